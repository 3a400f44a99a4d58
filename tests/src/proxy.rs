//! Loopback servers for tests, and a proxy that watches the calls to the AWS emulator.

use std::sync::Arc;

use axum::Router;
use axum::extract::Request;
use axum::http::request::Parts;
use axum::response::IntoResponse;

use crate::emulators::aws_endpoint;

/// Serves `router` on a free port until the test ends, and gives its URL.
pub async fn serve(router: Router) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await;
    let listener = listener.expect("a free port");
    let url = format!("http://{}", listener.local_addr().expect("an address"));
    tokio::spawn(async { axum::serve(listener, router).await });
    url
}

/// Gives the URL to use instead of the emulator's. `observe` sees each request's head and body.
pub async fn watch_aws(observe: impl Fn(&Parts, &[u8]) + Send + Sync + 'static) -> String {
    let client = reqwest::Client::builder().no_proxy().build();
    let (client, observe) = (client.expect("a client"), Arc::new(observe));
    let forward = move |request: Request| async move {
        let (mut head, body) = request.into_parts();
        let body = axum::body::to_bytes(body, usize::MAX).await;
        let body = body.expect("a body");
        observe(&head, &body);
        head.headers.remove("host");
        let request = client.request(head.method, format!("{}{}", aws_endpoint(), head.uri));
        let answer = request.headers(head.headers).body(body).send().await;
        let answer = answer.expect("the emulator answers");
        let (status, headers) = (answer.status(), answer.headers().clone());
        (status, headers, answer.bytes().await.expect("a body")).into_response()
    };
    serve(Router::new().fallback(forward)).await
}
