//! Connections that stall are closed, and hold up nobody meanwhile.

use std::time::Duration;

use futures::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use uam_tests::events::{ndjson, noisy_event};
use uam_tests::service::Service;

const HEALTH: &str = "GET /healthz HTTP/1.1\r\nhost: uam\r\n\r\n";

async fn open(service: &Service, start: &[u8]) -> TcpStream {
    let stream = TcpStream::connect(service.url.trim_start_matches("http://")).await;
    let mut stream = stream.expect("a connection");
    stream.write_all(start).await.expect("it is open");
    stream
}

/// All that the service says before it closes. The limit only ends a test that would hang.
async fn until_closed(mut stream: TcpStream) -> String {
    let mut said = String::new();
    let closed = timeout(Duration::from_secs(240), stream.read_to_string(&mut said));
    closed.await.expect("it is closed").expect("a clean end");
    said
}

#[tokio::test]
async fn a_connection_that_stalls_at_any_stage_is_closed() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let upload = format!(
        "POST /v1/events HTTP/1.1\r\nhost: uam\r\nauthorization: Bearer {}\r\n\
         content-length: 33000000\r\n\r\n{}",
        api.key,
        " ".repeat(200_000)
    );
    let mut stalled = Vec::new();
    for start in ["", "GET /hea", HEALTH, &upload, &upload, &upload] {
        stalled.push(open(&service, start.as_bytes()).await);
    }
    // What the stalled uploads announced is more than there is room for.
    api.send(noisy_event("large", "acme", 1 << 20))
        .await
        .expect(200);
    api.send(ndjson(["small"])).await.expect(200);

    let said = join_all(stalled.into_iter().map(until_closed)).await;
    assert_eq!(said[..2], ["", ""]);
    assert!(said[2].starts_with("HTTP/1.1 200"), "{}", said[2]);
    for answer in &said[3..] {
        for part in ["HTTP/1.1 503", "retry-after: 1", "body_timeout"] {
            assert!(answer.contains(part), "{answer}");
        }
    }
}

#[tokio::test]
async fn a_connection_past_the_cap_waits_for_another_to_close() {
    let service = Service::start().await;
    let mut silent = Vec::new();
    for _ in 0..512 {
        silent.push(open(&service, b"").await);
    }
    let mut last = open(&service, HEALTH.as_bytes()).await;
    let mut status = [0; 12];
    last.read_exact(&mut status).await.expect("an answer");
    assert_eq!(&status, b"HTTP/1.1 200");
    let is_closed = |stream: TcpStream| {
        let read = std::io::Read::read(&mut stream.into_std().expect("a socket"), &mut [0]);
        matches!(read, Ok(0))
    };
    assert!(silent.into_iter().any(is_closed));
}
