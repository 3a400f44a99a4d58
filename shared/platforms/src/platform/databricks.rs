//! Databricks' Statement Execution API, with results inline: external links lead to other hosts.

mod sign_in;
pub(super) mod sql;
mod users;

use async_trait::async_trait;
use reqwest::{Method, RequestBuilder, StatusCode};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;

use super::api::{Api, Bound, Cells, Finished, Handle, Statement, Status};
use super::error::{PlatformError, Result};
use super::http::{Answer, Http, Throttling};
use crate::source::DatabricksWorkspace;
use crate::{Credentials, Page};
use sign_in::SignIn;

const STATEMENTS: &str = "/api/2.0/sql/statements";

/// Databricks has no error code for these.
const TOO_LARGE: [&str; 3] = [
    "Inline byte limit exceeded",
    "disposition=INLINE can have a result size of at most",
    "returned too much data",
];

pub(super) struct Client {
    http: Http,
    warehouse_id: String,
    sign_in: SignIn,
}

#[derive(Deserialize)]
struct Body {
    statement_id: Option<String>,
    status: State,
    manifest: Option<Manifest>,
    result: Option<Chunk>,
}

#[derive(Deserialize)]
struct State {
    state: String,
    error: Option<StateError>,
}

#[derive(Deserialize)]
struct StateError {
    message: Option<String>,
}

#[derive(Deserialize)]
struct Manifest {
    schema: Schema,
    #[serde(default)]
    total_chunk_count: usize,
    #[serde(default)]
    total_row_count: u64,
    #[serde(default)]
    truncated: bool,
}

#[derive(Deserialize)]
struct Schema {
    columns: Vec<Column>,
}

#[derive(Deserialize)]
struct Column {
    name: String,
}

#[derive(Deserialize)]
struct Chunk {
    /// Absent when there are no rows.
    data_array: Option<Cells>,
}

impl Client {
    pub fn new(base: Url, workspace: &DatabricksWorkspace, secrets: Credentials) -> Result<Self> {
        let sign_in = SignIn::new(secrets)?;
        Ok(Self {
            http: Http::new(base, "Databricks", sign_in.secrets())?,
            warehouse_id: workspace.warehouse_id.clone(),
            sign_in,
        })
    }

    /// A GET, or a POST of `body`, under the statements' path.
    async fn call(&self, path: &str, body: Option<&Value>, end: Instant) -> Result<Answer> {
        let path = format!("{STATEMENTS}{path}");
        let build = || match body {
            Some(body) => self.http.request(Method::POST, &path).json(body),
            None => self.http.request(Method::GET, &path),
        };
        self.send(build, Throttling::Retry, end).await
    }

    /// A token that is refused is replaced once.
    async fn send(
        &self,
        build: impl Fn() -> RequestBuilder,
        throttling: Throttling,
        end: Instant,
    ) -> Result<Answer> {
        let mut may_renew = true;
        loop {
            let token = self.sign_in.token(&self.http, end).await?;
            let signed = |_| build().bearer_auth(&token);
            let answer = self.http.send(signed, throttling, end).await?;
            match answer.status {
                StatusCode::OK | StatusCode::TOO_MANY_REQUESTS => return Ok(answer),
                // An expired token gets either.
                StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN if may_renew => {
                    self.sign_in.forget().await;
                    may_renew = false;
                }
                _ => return Err(failure(answer.describe())),
            }
        }
    }
}

#[async_trait]
impl Api for Client {
    async fn submit(&self, statement: &Statement, end: Instant) -> Result<(Handle, Status)> {
        let parameters = statement.values.iter().map(|(name, value)| {
            let (kind, text) = match value {
                Bound::Time(time) => ("BIGINT", time.as_microsecond().to_string()),
                Bound::Text(text) => ("STRING", text.clone()),
            };
            json!({"name": name, "type": kind, "value": text})
        });
        let body = json!({
            "statement": statement.sql,
            "parameters": parameters.collect::<Vec<_>>(),
            "warehouse_id": self.warehouse_id,
            "disposition": "INLINE",
            "format": "JSON_ARRAY",
            "wait_timeout": "0s",
        });
        let answer = self.call("", Some(&body), end).await?;
        let mut body: Body = answer.json()?;
        let id = body.statement_id.take();
        let status = status_of(&answer, body)?;
        Ok((Handle::new(id)?, status))
    }

    async fn status(&self, handle: &Handle, end: Instant) -> Result<Status> {
        let path = format!("{STATEMENTS}/{}", handle.0);
        let build = || self.http.request(Method::GET, &path);
        let answer = self.send(build, Throttling::Report, end).await?;
        match answer.throttled() {
            Some(status) => Ok(status),
            None => status_of(&answer, answer.json()?),
        }
    }

    async fn part(&self, handle: &Handle, index: usize, end: Instant) -> Result<Cells> {
        let path = format!("/{}/result/chunks/{index}", handle.0);
        let chunk: Chunk = self.call(&path, None, end).await?.json()?;
        Ok(chunk.data_array.unwrap_or_default())
    }

    async fn cancel(&self, handle: &Handle, end: Instant) -> Result<()> {
        let path = format!("/{}/cancel", handle.0);
        self.call(&path, Some(&json!({})), end).await.map(drop)
    }

    async fn list(&self, page: &Page, end: Instant) -> Result<Finished> {
        let fetch = |query: users::Query| async move {
            let build = || self.http.request(Method::GET, users::PATH).query(&query);
            self.send(build, Throttling::Retry, end).await?.json()
        };
        users::list(page, fetch).await
    }
}

fn status_of(answer: &Answer, body: Body) -> Result<Status> {
    match body.status.state.as_str() {
        "PENDING" => return Ok(Status::Queued),
        "RUNNING" => return Ok(Status::Running),
        "SUCCEEDED" => {}
        state => {
            let message = body.status.error.and_then(|error| error.message);
            let message = message.as_deref().unwrap_or("no cause was given");
            let said = answer.quote(&format!("{state}: {message}"));
            return Err(failure(format!("the statement ended as {said}")));
        }
    }
    let manifest = body.manifest;
    let manifest = manifest.ok_or_else(|| PlatformError::unexpected("it has no manifest"))?;
    if manifest.truncated {
        return Err(PlatformError::TooLarge("Databricks cut it short".into()));
    }
    let first_part = body.result.and_then(|chunk| chunk.data_array);
    let columns = manifest.schema.columns.into_iter();
    Ok(Status::Done(Finished {
        columns: columns.map(|column| column.name).collect(),
        rows: manifest.total_row_count,
        parts: manifest.total_chunk_count,
        first_part: first_part.unwrap_or_default(),
    }))
}

fn failure(message: String) -> PlatformError {
    if TOO_LARGE.iter().any(|words| message.contains(words)) {
        return PlatformError::TooLarge(message);
    }
    PlatformError::Failed(message)
}
