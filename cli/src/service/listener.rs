//! Serves HTTP to a limited number of connections, and closes those that do nothing.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

/// Half the usual limit on open files. More wait in the system's queue.
const MAX_CONNECTIONS: usize = 512;
/// For a request's whole head, from the connection's start or the last answer.
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
/// From one request to the next. Only a client that does not read its answer takes so long.
const EXCHANGE_TIMEOUT: Duration = Duration::from_secs(120);
/// A connection's buffer, and so the longest head.
const BUFFER_BYTES: usize = 128 * 1024;

/// Returns after `stop`, once the requests in hand are answered.
pub(super) async fn serve(listener: TcpListener, router: Router, stop: CancellationToken) {
    let mut connections = JoinSet::new();
    loop {
        tokio::select! {
            () = stop.cancelled() => break,
            Some(_) = connections.join_next() => {}
            accepted = listener.accept(), if connections.len() < MAX_CONNECTIONS => match accepted {
                Ok((stream, _)) => {
                    connections.spawn(serve_connection(stream, router.clone(), stop.clone()));
                }
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(Duration::from_millis(100)).await;
                }
            },
        }
    }
    drop(listener);
    while connections.join_next().await.is_some() {}
}

async fn serve_connection(stream: TcpStream, router: Router, stop: CancellationToken) {
    let (router, requested) = (TowerToHyperService::new(router), Arc::new(Notify::new()));
    let on_request = Arc::clone(&requested);
    let service = service_fn(move |request| {
        on_request.notify_one();
        router.call(request)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIMEOUT)
        .max_buf_size(BUFFER_BYTES)
        .serve_connection(TokioIo::new(stream), service);
    let mut connection = std::pin::pin!(connection);
    let stalled = async {
        while timeout(EXCHANGE_TIMEOUT, requested.notified())
            .await
            .is_ok()
        {}
    };
    // An error here is the client's doing, such as a timeout or a reset.
    tokio::select! {
        _ = connection.as_mut() => return,
        () = stalled => return,
        () = stop.cancelled() => connection.as_mut().graceful_shutdown(),
    }
    connection.await.unwrap_or_default();
}
