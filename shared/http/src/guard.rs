//! What holds for every route.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};

use crate::Problem;
use crate::budget::{Budget, Pools};

/// API Gateway gives up after 30 seconds, with an answer that says nothing of trying again.
const DEADLINE: Duration = Duration::from_secs(25);

/// Finishes a router: a deadline, a budget of memory, safe headers, and problem documents for
/// unknown routes. Call it once, on all that a process serves.
pub fn guarded(router: Router) -> Router {
    let wrong_method = async || {
        let detail = "this route does not take that method";
        Problem::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", detail)
    };
    router
        .fallback(async || Problem::not_found("route"))
        .method_not_allowed_fallback(wrong_method)
        .layer(from_fn_with_state(Pools::new(), guard))
}

async fn guard(State(pools): State<Arc<Pools>>, mut request: Request, next: Next) -> Response {
    request.extensions_mut().insert(Budget::new(pools));
    let mut response = match tokio::time::timeout(DEADLINE, next.run(request)).await {
        Ok(response) => response,
        Err(_) => Problem::unavailable("the request ran out of time").into_response(),
    };
    for (name, value) in [
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        let header = response.headers_mut().entry(name);
        header.or_insert(HeaderValue::from_static(value));
    }
    response
}
