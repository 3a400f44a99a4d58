//! Parts of a request, with faults that are problem documents.

use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use serde::de::DeserializeOwned;

use crate::{Problem, read_body};

pub(crate) const JSON_BODY_BYTES: usize = 256 * 1024;

/// Reads JSON, naming the place of a fault.
pub fn parse_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Problem> {
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let value: serde_json::Value = serde_json::from_slice(bytes).map_err(|error| {
        Problem::bad_request("invalid_json", format!("the body is not JSON: {error}"))
    })?;
    if let Some(text) = value.as_str() {
        let detail = format!(
            "the body is a string of {} bytes, not an object",
            text.len()
        );
        return Err(Problem::invalid("invalid_request", detail));
    }
    serde_path_to_error::deserialize(value).map_err(|error| {
        let cause = without_found_string(&error.inner().to_string());
        let detail = match error.path().to_string().as_str() {
            "." => cause,
            path => format!("`{path}`: {cause}"),
        };
        Problem::invalid("invalid_request", detail)
    })
}

/// serde quotes a string that it did not expect, which may be a secret in the wrong place.
fn without_found_string(message: &str) -> String {
    let found = message.split_once("string \"");
    match found.and_then(|(start, rest)| Some((start, rest.rsplit_once("\", expected")?.1))) {
        Some((start, expected)) => format!("{start}a string, expected{expected}"),
        None => message.to_owned(),
    }
}

/// A JSON body of up to 256 KiB, whatever its `Content-Type`.
pub struct JsonBody<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for JsonBody<T> {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let bytes = read_body(request, JSON_BODY_BYTES).await?;
        parse_json(&bytes).map(Self)
    }
}

/// Query parameters, none of them repeated.
pub struct Query<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        match axum::extract::Query::try_from_uri(&parts.uri) {
            Ok(query) => Ok(Self(query.0)),
            Err(error) => Err(Problem::bad_request("invalid_parameter", error.body_text())),
        }
    }
}

/// A route's path parameter, or a tuple of them. It is the caller's text: bound or hash it before it is a key.
pub struct PathText<T = String>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for PathText<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        match Path::from_request_parts(parts, state).await {
            Ok(Path(text)) => Ok(Self(text)),
            Err(error) => Err(Problem::bad_request("invalid_parameter", error.body_text())),
        }
    }
}
