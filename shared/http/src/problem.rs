//! Errors as RFC 9457 problem documents.

use std::collections::BTreeMap;
use std::time::Duration;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use uam_backoff::Backoff;
use uam_store::StoreError;
use utoipa::openapi::{Content, Ref, RefOr, ResponseBuilder};

const CONTENT_TYPE: &str = "application/problem+json";

/// An RFC 9457 problem document.
#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct Problem {
    /// Always `about:blank`: go by `code`.
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    /// A stable name for the kind of problem.
    pub code: &'static str,
    pub detail: String,
}

impl Problem {
    pub fn new(status: StatusCode, code: &'static str, detail: impl Into<String>) -> Self {
        Self {
            kind: "about:blank",
            title: status.canonical_reason().unwrap_or("Error"),
            status: status.as_u16(),
            code,
            detail: detail.into(),
        }
    }

    /// Whether the request itself is at fault, so that sending it again would not help.
    pub fn is_client_error(&self) -> bool {
        self.status < 500
    }

    /// 400: the request cannot be read.
    pub fn bad_request(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, code, detail)
    }

    /// 422: the request can be read, but not done.
    pub fn invalid(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, code, detail)
    }

    /// 403: the caller is known, but may not do this.
    pub fn forbidden(code: &'static str, detail: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, code, detail)
    }

    /// 404, which is also the answer for what belongs to another tenant.
    pub fn not_found(what: &str) -> Self {
        let detail = format!("there is no such {what}");
        Self::new(StatusCode::NOT_FOUND, "not_found", detail)
    }

    pub fn too_large(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", detail)
    }

    /// 503. The cause goes to the log only.
    pub fn unavailable(cause: impl std::fmt::Display) -> Self {
        tracing::warn!(%cause, "a request met a temporary failure");
        let detail = "the service is busy; send the same request again";
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "unavailable", detail)
    }

    /// 500. The cause goes to the log only.
    pub fn internal(cause: impl std::fmt::Display) -> Self {
        tracing::error!(%cause, "a request failed");
        let detail = "the service failed; its log has the cause";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", detail)
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Invalid(detail) => Self::invalid("invalid_request", detail),
            StoreError::Broken(_) => Self::internal(error),
            StoreError::Damaged(_) => {
                tracing::error!(%error, "a request met a damaged log");
                let detail = format!("{error}; the operator can run `uam check`");
                Self::new(StatusCode::INTERNAL_SERVER_ERROR, "log_damaged", detail)
            }
            // Not 507: log shippers keep their batch only on a status that they know.
            StoreError::Disk(_) => {
                tracing::error!(%error, "a request could not be stored");
                let detail = "the service's disk is full or failing; once the operator has made \
                              room, send the same request again";
                Self::new(StatusCode::SERVICE_UNAVAILABLE, "disk_full", detail)
            }
            StoreError::Changed => Self::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "contended",
                "something else was changing the same thing; send the same request again",
            ),
            StoreError::Unavailable(_) | StoreError::Trimmed { .. } => Self::unavailable(error),
        }
    }
}

/// Repeats a read, change and commit while another writer gets in between.
pub async fn retry_if_changed<T, F>(attempt: impl Fn() -> F) -> Result<T, Problem>
where
    F: Future<Output = Result<T, Problem>>,
{
    let at_once = Backoff {
        pause: Duration::ZERO,
        retries: 10,
        ..Backoff::REMOTE
    };
    at_once.retry(attempt, |it| it.code == "contended").await
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let content_type = [(header::CONTENT_TYPE, CONTENT_TYPE)];
        let mut response = (status, content_type, axum::Json(self)).into_response();
        let (name, value) = match status {
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, "1"),
            _ => return response,
        };
        let headers = response.headers_mut();
        headers.insert(name, HeaderValue::from_static(value));
        response
    }
}

/// For `#[utoipa::path(responses(.., CommonProblems))]`: what any route with a key can answer.
pub struct CommonProblems;

impl utoipa::IntoResponses for CommonProblems {
    fn responses() -> BTreeMap<String, RefOr<utoipa::openapi::Response>> {
        let problems = [
            ("400", "The request cannot be read."),
            ("401", "No key or session, or a bad one."),
            ("403", "The caller may not do this."),
            ("404", "There is no such thing for this tenant."),
            ("413", "The request is past a limit."),
            ("422", "The request can be read, but not done."),
            ("500", "The service failed."),
            (
                "503",
                "A temporary failure. Send it again after `Retry-After`.",
            ),
        ];
        let response = |(status, description): (&str, &str)| {
            let content = Content::new(Some(Ref::from_schema_name("Problem")));
            let response = ResponseBuilder::new().description(description);
            let response = response.content(CONTENT_TYPE, content).build();
            (status.to_owned(), response.into())
        };
        problems.into_iter().map(response).collect()
    }
}
