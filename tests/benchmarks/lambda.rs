//! Runs a function's real binary for one invocation, against a local Lambda runtime API.

use std::process::Stdio;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::routing::{get, post};
use serde_json::Value;
use tokio::process::Command;
use tokio::sync::mpsc;
use uam_tests::{binary, proxy};

use crate::{cpu_seconds, peak_megabytes};

pub struct Invocation {
    pub until_it_asks: Duration,
    pub until_it_answers: Duration,
    pub answer: Value,
    pub peak_megabytes: f64,
    pub cpu_seconds: f64,
}

pub async fn invoke(name: &str, settings: &[(&str, &str)], payload: &Value) -> Invocation {
    let (asked, (answers, mut answered)) = (Arc::new(OnceLock::new()), mpsc::unbounded_channel());
    let (first_ask, payload) = (asked.clone(), payload.to_string());
    let next = async move || {
        if first_ask.set(Instant::now()).is_err() {
            std::future::pending::<()>().await;
        }
        let deadline = jiff::Timestamp::now().as_millisecond() + 900_000;
        let headers = [
            ("lambda-runtime-aws-request-id", "1".to_owned()),
            ("lambda-runtime-deadline-ms", deadline.to_string()),
        ];
        (headers, payload)
    };
    let answer = async move |Path(kind): Path<String>, body: String| {
        answers
            .send((Instant::now(), kind, body))
            .expect("a receiver");
        StatusCode::ACCEPTED
    };
    let api = Router::new()
        .route("/2018-06-01/runtime/invocation/next", get(next))
        .route("/2018-06-01/runtime/invocation/1/{kind}", post(answer));
    let url = proxy::serve(api).await;

    let mut command = Command::new(binary(name));
    command.envs(settings.iter().copied()).envs([
        ("AWS_LAMBDA_RUNTIME_API", url.trim_start_matches("http://")),
        ("AWS_LAMBDA_FUNCTION_NAME", "bench"),
        ("AWS_LAMBDA_FUNCTION_VERSION", "1"),
        ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "128"),
    ]);
    let command = command.stdout(Stdio::null()).kill_on_drop(true);
    let started = Instant::now();
    let mut function = command.spawn().expect("the function starts");
    let (answered_at, kind, body) = tokio::select! {
        answer = answered.recv() => answer.expect("an answer"),
        status = function.wait() => panic!("{name} ended: {status:?}"),
    };
    assert_eq!(kind, "response", "{body}");
    let process = function.id().expect("it is running");
    Invocation {
        until_it_asks: *asked.get().expect("it asked") - started,
        until_it_answers: answered_at - started,
        answer: serde_json::from_str(&body).expect("JSON"),
        peak_megabytes: peak_megabytes(process),
        cpu_seconds: cpu_seconds(process),
    }
}
