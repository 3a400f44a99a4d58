//! Calls the service's HTTP API.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail};
use reqwest::{Method, RequestBuilder, Response};
use serde_json::Value;
use url::Url;

/// Where the service is. The key is taken only from `UAM_API_KEY`, since other users of a machine
/// can see a command's arguments.
#[derive(clap::Args)]
pub struct Connection {
    /// The service's address. The key is read from UAM_API_KEY
    #[arg(
        long,
        global = true,
        env = "UAM_URL",
        default_value = "http://127.0.0.1:8080"
    )]
    url: Url,
}

impl Connection {
    pub fn to(url: Url) -> Self {
        Self { url }
    }

    pub fn client(&self) -> anyhow::Result<Client> {
        let key = std::env::var("UAM_API_KEY")
            .ok()
            .filter(|key| !key.is_empty());
        let key = key.context("set UAM_API_KEY to a key from `uam keys create`")?;
        Client::new(self.url.clone(), key.trim())
    }
}

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base: Url,
    key: String,
    download: Option<&'static str>,
}

impl Client {
    pub fn new(base: Url, key: &str) -> anyhow::Result<Self> {
        if !matches!(base.scheme(), "http" | "https") {
            bail!("the service's address must start with http:// or https://, unlike {base}");
        }
        let http = uam_outbound::client_builder()?
            .timeout(Duration::from_secs(60))
            .build()?;
        let key = key.to_owned();
        Ok(Self {
            http,
            base,
            key,
            download: None,
        })
    }

    /// Its searches go on record as downloads in `format`.
    pub fn downloading(self, format: Option<&'static str>) -> Self {
        Self {
            download: format,
            ..self
        }
    }

    /// A request with the key. Each of `path` is one segment, and is escaped.
    pub fn request(&self, method: Method, path: &[&str]) -> RequestBuilder {
        let mut url = self.base.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        let request = self.http.request(method, url).bearer_auth(&self.key);
        match self.download {
            Some(format) => request.header("x-uam-download", format),
            None => request,
        }
    }

    pub async fn get(&self, path: &[&str]) -> anyhow::Result<Value> {
        self.answer(self.request(Method::GET, path)).await
    }

    /// The items of every page, from the field that is named like the path's last segment.
    pub async fn all_pages(
        &self,
        path: &[&str],
        query: &[(&str, &str)],
    ) -> anyhow::Result<Vec<Value>> {
        let field = path.last().copied().unwrap_or_default();
        let (mut items, mut cursor) = (Vec::new(), String::new());
        loop {
            let request = self.request(Method::GET, path).query(query);
            let page = self.answer(request.query(&[("cursor", &cursor)])).await?;
            items.extend(page[field].as_array().into_iter().flatten().cloned());
            match page["next"].as_str() {
                Some(next) => cursor = next.to_owned(),
                None => return Ok(items),
            }
        }
    }

    pub async fn call(&self, method: Method, path: &[&str], body: &Value) -> anyhow::Result<Value> {
        self.answer(self.request(method, path).json(body)).await
    }

    /// Sends a request and reads its JSON answer, which is null if it has none.
    pub async fn answer(&self, request: RequestBuilder) -> anyhow::Result<Value> {
        let body = self.send(request).await?.bytes().await?;
        if body.is_empty() {
            return Ok(Value::Null);
        }
        serde_json::from_slice(&body).with_context(|| format!("{} did not answer JSON", self.base))
    }

    /// Sends a request. Any answer but a success is an error that says why.
    pub async fn send(&self, request: RequestBuilder) -> anyhow::Result<Response> {
        let response = request.send().await.map_err(reqwest::Error::without_url);
        let response = response.with_context(|| format!("cannot reach {}", self.base))?;
        if response.status().is_success() {
            return Ok(response);
        }
        Err(refusal(response).await)
    }
}

/// What the service, or a gateway in front of it, said was wrong.
pub async fn refusal(response: Response) -> anyhow::Error {
    let status = response.status();
    let problem: Value = response.json().await.unwrap_or_default();
    match problem["detail"].as_str().or(problem["message"].as_str()) {
        Some(detail) => anyhow::anyhow!("{detail} ({status})"),
        None => anyhow::anyhow!("the service answered {status}"),
    }
}

/// A request's body from a JSON file, or from standard input for `-`.
pub fn json_file(path: &Path) -> anyhow::Result<Value> {
    let json = serde_json::from_str(&text_file(path)?);
    json.with_context(|| format!("cannot read {}", path.display()))
}

/// A small file's text in any encoding that it marks, or standard input's for `-`.
pub fn text_file(path: &Path) -> anyhow::Result<String> {
    let read = || {
        let source: Box<dyn Read + Send> = match path.to_str() {
            Some("-") => Box::new(std::io::stdin()),
            _ => Box::new(std::fs::File::open(path)?),
        };
        anyhow::Ok(std::io::read_to_string(uam_records::decode(source)?)?)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}
