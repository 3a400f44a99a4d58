//! Snowflake's SQL API, version 2.

pub(super) mod listings;
pub(super) mod sql;

use async_trait::async_trait;
use jiff::Timestamp;
use reqwest::{Method, RequestBuilder, StatusCode};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, json};
use tokio::time::Instant;
use url::Url;

use super::api::{Api, Bound, Cells, Finished, Handle, Statement, Status};
use super::error::{PlatformError, Result};
use super::http::{Answer, Http, Throttling};
use crate::Credentials;
use crate::key_pair::KeyPair;
use crate::source::SnowflakeAccount;

const STATEMENTS: &str = "/api/v2/statements";
const STATEMENT_TIMED_OUT: &str = "000630";

/// Snowflake's own limit on a statement outlasts ours by this much. It ends the statement of a
/// collector that died.
const TIMEOUT_MARGIN_SECONDS: u64 = 30;

pub(super) struct Client {
    http: Http,
    account: SnowflakeAccount,
    key: KeyPair,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Body {
    code: Option<String>,
    statement_handle: Option<String>,
    result_set_meta_data: Option<Metadata>,
    data: Option<Cells>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Metadata {
    num_rows: u64,
    row_type: Vec<Column>,
    #[serde(default)]
    partition_info: Vec<IgnoredAny>,
}

#[derive(Deserialize)]
struct Column {
    name: String,
}

impl Client {
    pub fn new(base: Url, account: &SnowflakeAccount, credentials: &Credentials) -> Result<Self> {
        let Credentials::KeyPair { private_key } = credentials else {
            return Err(PlatformError::Failed("Snowflake needs a key pair".into()));
        };
        Ok(Self {
            http: Http::new(base, "Snowflake", Vec::new())?,
            account: account.clone(),
            key: KeyPair::parse(private_key.expose()).map_err(PlatformError::Failed)?,
        })
    }

    /// Signs a fresh token for each call, and once more if that is refused.
    async fn call(
        &self,
        build: impl Fn(bool) -> RequestBuilder,
        throttling: Throttling,
        end: Instant,
    ) -> Result<Answer> {
        let mut was_refused = false;
        loop {
            let token = self.key.token(&self.account.subject(), Timestamp::now());
            let token = token.map_err(PlatformError::Failed)?;
            let signed = |is_repeat| {
                let request = build(is_repeat).bearer_auth(&token);
                request.header("X-Snowflake-Authorization-Token-Type", "KEYPAIR_JWT")
            };
            let answer = self.http.send(signed, throttling, end).await?;
            match answer.status {
                StatusCode::OK | StatusCode::ACCEPTED | StatusCode::TOO_MANY_REQUESTS => {
                    return Ok(answer);
                }
                StatusCode::UNAUTHORIZED if !was_refused => was_refused = true,
                _ => return Err(self.refusal(&answer)),
            }
        }
    }

    fn refusal(&self, answer: &Answer) -> PlatformError {
        let code = answer.json::<Body>().ok().and_then(|body| body.code);
        match answer.status {
            StatusCode::REQUEST_TIMEOUT => PlatformError::TooSlow,
            _ if code.as_deref() == Some(STATEMENT_TIMED_OUT) => PlatformError::TooSlow,
            StatusCode::UNAUTHORIZED => PlatformError::Failed(format!(
                "{} (check that the user {} has the public key {})",
                answer.describe(),
                self.account.subject(),
                self.key.fingerprint()
            )),
            _ => PlatformError::Failed(answer.describe()),
        }
    }

    fn get(&self, handle: &Handle) -> RequestBuilder {
        let path = format!("{STATEMENTS}/{}", handle.0);
        self.http.request(Method::GET, &path)
    }
}

#[async_trait]
impl Api for Client {
    async fn submit(&self, statement: &Statement, end: Instant) -> Result<(Handle, Status)> {
        let bindings = (1_u32..).zip(&statement.values).map(|(place, (_, value))| {
            let (kind, text) = match value {
                Bound::Time(time) => ("FIXED", time.as_microsecond().to_string()),
                Bound::Text(text) => ("TEXT", text.clone()),
            };
            (place.to_string(), json!({"type": kind, "value": text}))
        });
        let seconds = end.saturating_duration_since(Instant::now()).as_secs();
        let mut body = json!({
            "statement": statement.sql,
            "bindings": bindings.collect::<Map<_, _>>(),
            "timeout": seconds + TIMEOUT_MARGIN_SECONDS,
            "warehouse": stored_name(&self.account.warehouse),
            // An account's own limit would cut a page short, and its own parts may be too large.
            "parameters": {
                "query_tag": "uam-collect", "rows_per_resultset": 0, "client_result_chunk_size": 16,
            },
        });
        if let Some(role) = &self.account.role {
            body["role"] = stored_name(role).into();
        }
        let request_id = uuid::Uuid::new_v4().to_string();
        // Asynchronous, so that there is a handle to cancel it by.
        let build = |is_repeat| {
            let mut query = vec![("requestId", request_id.as_str()), ("async", "true")];
            if is_repeat {
                query.push(("retry", "true"));
            }
            let request = self.http.request(Method::POST, STATEMENTS);
            request.query(&query).json(&body)
        };
        let answer = self.call(build, Throttling::Retry, end).await?;
        let mut body: Body = answer.json()?;
        let handle = Handle::new(body.statement_handle.take())?;
        Ok((handle, status_of(&answer, body)?))
    }

    async fn status(&self, handle: &Handle, end: Instant) -> Result<Status> {
        let answer = self
            .call(|_| self.get(handle), Throttling::Report, end)
            .await?;
        match answer.throttled() {
            Some(status) => Ok(status),
            None => status_of(&answer, answer.json()?),
        }
    }

    async fn part(&self, handle: &Handle, index: usize, end: Instant) -> Result<Cells> {
        let build = |_| self.get(handle).query(&[("partition", index)]);
        let body: Body = self.call(build, Throttling::Retry, end).await?.json()?;
        let missing = || PlatformError::unexpected(format!("partition {index} has no `data`"));
        body.data.ok_or_else(missing)
    }

    async fn cancel(&self, handle: &Handle, end: Instant) -> Result<()> {
        let path = format!("{STATEMENTS}/{}/cancel", handle.0);
        let build = |_| self.http.request(Method::POST, &path).json(&json!({}));
        self.call(build, Throttling::Retry, end).await.map(drop)
    }
}

fn status_of(answer: &Answer, body: Body) -> Result<Status> {
    if answer.status == StatusCode::ACCEPTED {
        return Ok(Status::Running);
    }
    let metadata = body.result_set_meta_data;
    let metadata = metadata.ok_or_else(|| PlatformError::unexpected("it has no result set"))?;
    Ok(Status::Done(Finished {
        columns: metadata.row_type.into_iter().map(|it| it.name).collect(),
        rows: metadata.num_rows,
        parts: metadata.partition_info.len(),
        first_part: body.data.unwrap_or_default(),
    }))
}

/// The API wants a name as Snowflake stores it, and people write it as SQL does.
fn stored_name(name: &str) -> String {
    match name.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
        Some(quoted) => quoted.replace("\"\"", "\""),
        None => name.to_uppercase(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_upper_case_unless_quoted() {
        assert_eq!(stored_name("uam_audit"), "UAM_AUDIT");
        assert_eq!(stored_name(r#""my ""small"" one""#), r#"my "small" one"#);
    }
}
