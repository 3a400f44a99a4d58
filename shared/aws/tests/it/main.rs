use std::sync::{Arc, Mutex};
use std::time::Duration;

use aws_credential_types::Credentials;
use aws_credential_types::provider::SharedCredentialsProvider;
use aws_smithy_types::retry::RetryConfig;
use aws_smithy_types::timeout::TimeoutConfig;
use aws_types::SdkConfig;
use aws_types::region::Region;
use axum::http::{HeaderMap, StatusCode};
use serde_json::{Value, json};
use uam_aws::{Client, Error, ProvideErrorMetadata};

/// Posts once to a server that gives `answers` in turn. Also gives the headers of each try.
async fn post(answers: &'static [(u16, &str)]) -> (Result<Value, Error>, Vec<HeaderMap>) {
    let tries = Arc::new(Mutex::new(Vec::new()));
    let noted = tries.clone();
    let answer = move |headers: HeaderMap, body: String| async move {
        assert_eq!(body, r#"{"a":1}"#);
        let mut noted = noted.lock().expect("no panic");
        let (status, body) = answers[noted.len()];
        noted.push(headers);
        (StatusCode::from_u16(status).expect("a status"), body)
    };
    let app = axum::Router::new().route("/call", axum::routing::post(answer));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await;
    let listener = listener.expect("a port");
    let keys = Credentials::new("id", "made-up", Some("session".into()), None, "test");
    let aws = SdkConfig::builder()
        .region(Region::new("eu-west-1"))
        .endpoint_url(format!("http://{}", listener.local_addr().expect("a port")))
        .credentials_provider(SharedCredentialsProvider::new(keys))
        .retry_config(RetryConfig::standard().with_initial_backoff(Duration::from_millis(1)))
        .http_client(aws_smithy_http_client::Builder::new().build_http())
        .build();
    tokio::spawn(axum::serve(listener, app).into_future());
    let client = Client::new(&aws, "kms", TimeoutConfig::disabled());
    let headers = [("x-amz-target", "Call")];
    let outcome = client.post("/call", &headers, &json!({"a": 1})).await;
    (outcome, tries.lock().expect("no panic").clone())
}

#[tokio::test]
async fn a_call_is_signed_and_repeated_after_throttling_and_server_errors() {
    let throttled = r#"{"__type":"ThrottlingException"}"#;
    let answers = vec![(400, throttled), (503, ""), (200, r#"{"b":2}"#)];
    let (outcome, tries) = post(answers.leak()).await;
    assert_eq!(outcome.unwrap(), json!({"b": 2}));
    assert_eq!(tries.len(), 3);
    for headers in tries {
        let signature = headers["authorization"].to_str().unwrap();
        assert!(signature.contains("/eu-west-1/kms/aws4_request"));
        assert!(signature.contains("x-amz-target"));
        assert_eq!(headers["x-amz-security-token"], "session");
    }
}

#[tokio::test]
async fn a_refusal_gives_its_code_and_is_not_repeated() {
    let (outcome, tries) = post(&[(400, r#"{"__type":"kms#NotFoundException:x"}"#)]).await;
    assert_eq!(outcome.unwrap_err().code(), Some("NotFoundException"));
    assert_eq!(tries.len(), 1);
}
