//! A loopback server that answers from a script and records what it was asked.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::{HeaderMap, Response, Uri};
use bytes::Bytes;
use tokio::net::TcpListener;

pub type Answer = Response<String>;

#[derive(Debug, Clone)]
pub struct Asked {
    pub uri: String,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Asked {
    /// Empty if absent.
    pub fn header(&self, name: &str) -> &str {
        let value = self.headers.get(name);
        value.map_or("", |value| value.to_str().expect("text"))
    }

    pub fn form(&self) -> HashMap<String, String> {
        url::form_urlencoded::parse(&self.body)
            .into_owned()
            .collect()
    }
}

pub struct Mock {
    pub url: String,
    asked: Arc<Mutex<Vec<Asked>>>,
}

impl Mock {
    /// Once the script has run out, requests hang.
    pub async fn start(script: impl IntoIterator<Item = Answer>) -> Self {
        let script = Arc::new(Mutex::new(VecDeque::from_iter(script)));
        let asked = Arc::new(Mutex::new(Vec::new()));
        let record = asked.clone();
        let handler = move |uri: Uri, headers: HeaderMap, body: Bytes| async move {
            let uri = uri.to_string();
            let request = Asked { uri, headers, body };
            record.lock().expect("a lock").push(request);
            let answer = script.lock().expect("a lock").pop_front();
            match answer {
                Some(answer) => answer,
                None => std::future::pending().await,
            }
        };
        let listener = TcpListener::bind("127.0.0.1:0").await.expect("a port");
        let url = format!("http://{}", listener.local_addr().expect("an address"));
        tokio::spawn(axum::serve(listener, Router::new().fallback(handler)).into_future());
        Self { url, asked }
    }

    pub fn asked(&self) -> Vec<Asked> {
        self.asked.lock().expect("a lock").clone()
    }
}

pub fn answer(status: u16, headers: &[(&str, &str)], body: impl ToString) -> Answer {
    let mut answer = Response::builder().status(status);
    for (name, value) in headers {
        answer = answer.header(*name, *value);
    }
    answer.body(body.to_string()).expect("an answer")
}

/// A loopback port that is ours while the socket lives, and refuses connections.
pub fn refusing() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().expect("a socket");
    socket.bind(([127, 0, 0, 1], 0).into()).expect("a port");
    let url = format!("http://{}", socket.local_addr().expect("an address"));
    (socket, url)
}
