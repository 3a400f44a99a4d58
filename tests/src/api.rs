//! A plain HTTP client for one key or one session.

use std::sync::{Arc, Mutex};

use reqwest::header::HeaderMap;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

#[derive(Clone)]
pub struct Api {
    pub url: String,
    pub key: String,
    /// A `Cookie` header, which is sent in place of the key.
    pub cookie: Option<String>,
    http: reqwest::Client,
    /// Every answer's body so far.
    pub heard: Arc<Mutex<String>>,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    /// Null if the body is not JSON.
    pub json: Value,
}

impl Answer {
    /// The JSON of an answer that must have this status.
    #[track_caller]
    pub fn expect(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        self.json
    }
}

impl Api {
    pub fn new(url: &str, key: &str) -> Self {
        Self::with_headers(url, key, HeaderMap::new())
    }

    pub fn with_headers(url: &str, key: &str, headers: HeaderMap) -> Self {
        let http = reqwest::Client::builder().no_proxy();
        let http = http.redirect(reqwest::redirect::Policy::none());
        Self {
            cookie: None,
            url: url.to_owned(),
            key: key.to_owned(),
            http: http.default_headers(headers).build().expect("a client"),
            heard: Arc::default(),
        }
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let request = self.anonymous(method, path);
        match &self.cookie {
            Some(cookie) => request
                .header("cookie", cookie)
                .header("x-requested-with", "uam"),
            None => request.bearer_auth(&self.key),
        }
    }

    pub fn anonymous(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{path}", self.url))
    }

    pub async fn answer(&self, request: RequestBuilder) -> Answer {
        let response = request.send().await.expect("the service answers");
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let text = response.text().await.expect("the answer has a body");
        self.heard.lock().expect("no panic").push_str(&text);
        Answer {
            status,
            headers,
            json: serde_json::from_str(&text).unwrap_or_default(),
            text,
        }
    }

    pub async fn get(&self, path: &str) -> Answer {
        self.answer(self.request(Method::GET, path)).await
    }

    pub async fn delete(&self, path: &str) -> Answer {
        self.answer(self.request(Method::DELETE, path)).await
    }

    pub async fn post(&self, path: &str, body: &Value) -> Answer {
        self.post_bytes(path, body.to_string()).await
    }

    pub async fn post_bytes(&self, path: &str, body: impl Into<Vec<u8>>) -> Answer {
        let request = self.request(Method::POST, path).body(body.into());
        self.answer(request).await
    }

    pub async fn patch(&self, path: &str, body: &Value) -> Answer {
        self.answer(self.request(Method::PATCH, path).json(body))
            .await
    }

    pub async fn put(&self, path: &str, body: &Value) -> Answer {
        self.answer(self.request(Method::PUT, path).json(body))
            .await
    }

    /// Posts to `/v1/events`.
    pub async fn send(&self, body: impl Into<Vec<u8>>) -> Answer {
        self.post_bytes("/v1/events", body).await
    }

    /// Makes an NDJSON export and gives its id.
    pub async fn create_export(&self, destination: Value) -> String {
        let body = json!({"interval": "EVERY_MINUTE", "destination": destination});
        let export = self.post("/v1/exports", &body).await.expect(201);
        export["id"].as_str().expect("an id").to_owned()
    }

    pub async fn export(&self, id: &str) -> Value {
        self.get(&format!("/v1/exports/{id}")).await.expect(200)
    }

    /// Runs an export now, and waits until it has delivered everything acknowledged so far.
    pub async fn drain(&self, id: &str) -> Value {
        let (asked, run) = (jiff::Timestamp::now(), format!("/v1/exports/{id}/run"));
        self.post(&run, &json!({})).await.expect(202);
        crate::eventually("the export is delivered", async || {
            let export = self.export(id).await;
            let through: jiff::Timestamp = export["deliveredThrough"].as_str()?.parse().ok()?;
            (through >= asked && export["pendingEvents"] == 0).then_some(export)
        })
        .await
    }

    pub async fn public_key(&self) -> String {
        let tenant = self.get("/v1/tenant").await.expect(200);
        tenant["publicKey"].as_str().expect("a key").to_owned()
    }
}
