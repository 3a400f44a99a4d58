//! How `uam send` meets the limits and the moods of what stands in front of the service.

use std::process::Stdio;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use bytes::Bytes;
use tokio::io::AsyncWriteExt;
use uam_tests::api::Api;
use uam_tests::events::{ndjson, noisy_event};
use uam_tests::service::{Service, uam_as};
use uam_tests::{eventually, proxy};

use super::Folder;

/// A gateway that answers with the status that `refusal` gives for a request's number and size, and
/// otherwise passes it on. Also gives the sizes of the requests so far.
async fn gateway(
    api: &Api,
    refusal: fn(usize, usize) -> Option<u16>,
) -> (Api, Arc<Mutex<Vec<usize>>>) {
    let sizes = Arc::new(Mutex::new(Vec::new()));
    let (service, seen) = (api.clone(), sizes.clone());
    let handle = move |body: Bytes| async move {
        let number = {
            let mut seen = seen.lock().expect("no panic");
            seen.push(body.len());
            seen.len()
        };
        let (status, text) = match refusal(number, body.len()) {
            Some(status) => (status, r#"{"message":"refused"}"#.to_owned()),
            None => {
                let answer = service.send(body).await;
                (answer.status, answer.text)
            }
        };
        (StatusCode::from_u16(status).expect("a status"), text).into_response()
    };
    let router = Router::new()
        .fallback(handle)
        .layer(axum::extract::DefaultBodyLimit::disable());
    (Api::new(&proxy::serve(router).await, &api.key), sizes)
}

#[tokio::test]
async fn requests_fit_lambda_even_when_nothing_compresses() {
    let service = Service::start().await;
    let (api, sizes) = gateway(&service.tenant("acme").await, |_, _| None).await;
    let events = (0..9).map(|number| noisy_event("a", "acme", 1_040_000 + number));
    let folder = Folder::new();
    folder.write("a", events.collect::<String>());
    folder
        .run(uam_as(&api, &["send", "a"]))
        .await
        .assert_stored(9, 0, "noise");
    let sizes = sizes.lock().unwrap();
    assert!(
        sizes.iter().all(|size| size * 4 / 3 < 5_900_000),
        "{sizes:?}"
    );
}

#[tokio::test]
async fn what_is_too_large_is_halved_until_one_record_is_to_blame() {
    let service = Service::start().await;
    let (api, _) = gateway(&service.tenant("acme").await, |_, size| {
        (size > 5000).then_some(413)
    })
    .await;
    let (folder, large) = (Folder::new(), noisy_event("large", "acme", 20_000));
    folder.write(
        "a",
        format!(
            "{}{large}\n{{}}\n{}",
            ndjson(["a", "b", "c"]),
            ndjson(["d"])
        ),
    );
    let sent = folder.run(uam_as(&api, &["send", "a"])).await;
    sent.assert_messages(&[
        "a:4: error: the record is too large to send",
        "a:5: error: `action` is missing",
    ]);
    assert_eq!(
        sent.totals,
        "4 accepted, 0 duplicates, 0 ignored, 2 rejected"
    );
}

#[tokio::test]
async fn passing_trouble_is_retried_and_lasting_trouble_stops_it() {
    let (service, folder) = (Service::start().await, Folder::new());
    let direct = service.tenant("acme").await;
    folder.write("a", ndjson(["a"]));

    let (api, _) = gateway(&direct, |number, _| [429, 503].get(number - 1).copied()).await;
    let sent = folder.run(uam_as(&api, &["send", "a"])).await;
    sent.assert_stored(1, 0, "after two refusals");
    sent.assert_messages(&["refused (429", "refused (503"]);

    for (refusal, requests) in [
        ((|_, _| Some(503)) as fn(_, _) -> _, 2),
        (|_, _| Some(403), 1),
    ] {
        let (api, sizes) = gateway(&direct, refusal).await;
        let sent = folder
            .run(uam_as(&api, &["send", "--retries", "1", "a"]))
            .await;
        assert!(!sent.succeeded);
        assert!(
            sent.messages[requests - 1].starts_with("uam: stopped at a:1"),
            "{sent:#?}"
        );
        assert_eq!(sizes.lock().unwrap().len(), requests);
    }
}

#[tokio::test]
async fn a_pipe_that_stays_open_is_sent_as_it_comes() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut send = uam_as(&api, &["send", "-"]);
    let mut child = send
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut pipe = child.stdin.take().unwrap();
    for id in ["first", "second"] {
        pipe.write_all(ndjson([id]).as_bytes()).await.unwrap();
        let path = format!("/v1/events/{id}");
        eventually("it arrives", async || {
            (api.get(&path).await.status == 200).then_some(())
        })
        .await;
    }
    drop(pipe);
    assert!(child.wait().await.unwrap().success());
}
