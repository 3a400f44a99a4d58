//! Routes that show events: each keeps to the reader's limit, and leaves a record of who asked what.

use axum::body::Body;
use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use percent_encoding::percent_decode_str;
use serde_json::{Map, Value, json};
use uam_store::{Principal, Scope, Store};

use crate::auth::{AnyCaller, require_scope};
use crate::body::read_body;
use crate::extract::JSON_BODY_BYTES;
use crate::problem::Problem;

/// The query strings of searches that are sent together, with spaces between.
const TOGETHER: &str = "x-uam-searches";
/// The format in which the answer is to be saved.
const DOWNLOAD: &str = "x-uam-download";

/// Keeps the record well within the size of an event.
const MAX_ASKED_BYTES: usize = 64 * 1024;

/// A caller with `read`, who may be limited to some events. By taking one, a route promises to keep
/// to [`Principal::limits`]. It is to be had only behind [`recorded`].
#[derive(Clone)]
pub struct LimitedReader {
    pub principal: Principal,
}

impl LimitedReader {
    pub fn tenant(&self) -> &str {
        &self.principal.tenant
    }
}

impl<S: Sync> FromRequestParts<S> for LimitedReader {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let reader = parts.extensions.get().cloned();
        reader.ok_or_else(|| Problem::internal("a route that shows events is not recorded"))
    }
}

/// Middleware that holds an answer back until the read is on record. The record comes after the
/// search, which would otherwise find it.
pub async fn recorded(
    State(store): State<Store>,
    AnyCaller(principal): AnyCaller,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    require_scope(&principal, Scope::Read)?;
    let reader = LimitedReader { principal };
    request.extensions_mut().insert(reader.clone());
    if !is_recorded(&store, &reader.principal).await? {
        return Ok(next.run(request).await);
    }
    let (parts, mut body) = request.into_parts();
    let (mut asked, is_shared) = asked(&parts)?;
    if parts.method == Method::POST {
        let bytes = read_body(Request::from_parts(parts.clone(), body), JSON_BODY_BYTES).await?;
        asked["body"] = String::from_utf8_lossy(&bytes).into();
        body = Body::from(bytes.to_vec());
    }
    let response = next.run(Request::from_parts(parts, body)).await;
    // That there is no such event is an answer too.
    if response.status().is_success() || response.status() == StatusCode::NOT_FOUND {
        store
            .record_read(&reader.principal, asked, is_shared)
            .await?;
    }
    Ok(response)
}

/// For a route outside [`recorded`] whose answer is drawn from events.
pub async fn record_post(
    store: &Store,
    reader: &Principal,
    path: &str,
    body: &Value,
) -> Result<(), Problem> {
    if is_recorded(store, reader).await? {
        let asked = json!({"path": path, "searches": [], "body": body.to_string()});
        store.record_read(reader, asked, false).await?;
    }
    Ok(())
}

async fn is_recorded(store: &Store, reader: &Principal) -> Result<bool, Problem> {
    Ok(reader.is_person() || store.audits_reads(&reader.tenant).await?)
}

/// What to record, and whether other requests record the very same. A caller can so make a record
/// say more than was asked, but never less.
fn asked(parts: &Parts) -> Result<(Value, bool), Problem> {
    let header = |name| parts.headers.get(name).and_then(|it| it.to_str().ok());
    let (path, query) = (parts.uri.path(), parts.uri.query().unwrap_or_default());
    if path.len() + query.len() > MAX_ASKED_BYTES {
        let detail = format!("the address is longer than {MAX_ASKED_BYTES} bytes");
        return Err(Problem::too_large(detail));
    }
    let own = parameters(query);
    let mut any_page = own.clone();
    any_page.remove("cursor");
    let listed = header(TOGETHER).filter(|list| list.len() <= MAX_ASKED_BYTES);
    let together = listed.map(|list| list.split(' ').take(100).map(parameters).collect());
    let together = together.filter(|list: &Vec<_>| list.contains(&any_page));

    let is_shared = together.is_some();
    let mut asked = json!({
        "path": percent_decode_str(path).decode_utf8_lossy(),
        "searches": together.unwrap_or_else(|| vec![own]),
    });
    if let Some(format) = header(DOWNLOAD) {
        asked["download"] = format!("{format:.20}").into();
    }
    Ok((asked, is_shared))
}

/// A parameter that is repeated becomes a list.
fn parameters(query: &str) -> Map<String, Value> {
    let mut parameters = Map::new();
    for (name, value) in url::form_urlencoded::parse(query.as_bytes()) {
        let value = Value::from(value);
        match parameters.entry(name).or_insert(Value::Null) {
            place @ Value::Null => *place = value,
            Value::Array(values) => values.push(value),
            first => *first = json!([first, value]),
        }
    }
    parameters
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recorded(query: &str, together: &str) -> (Value, bool) {
        let request = Request::get(format!("/v1/events?{query}")).header(TOGETHER, together);
        let (asked, is_shared) = asked(&request.body(()).unwrap().into_parts().0).unwrap();
        (asked["searches"].clone(), is_shared)
    }

    #[test]
    fn a_list_of_searches_stands_for_a_request_only_if_it_holds_it() {
        let both = json!([{"q": "a b"}, {"tag": ["x", "y", "z"]}]);
        let list = "q=a+b tag=x&tag=y&tag=z";
        assert_eq!(recorded("q=a%20b", list), (both.clone(), true));
        assert_eq!(recorded("q=a+b&cursor=next", list), (both, true));
        let own = json!([{"q": "a b", "actor": "ada"}]);
        assert_eq!(recorded("q=a+b&actor=ada", list), (own, false));
    }
}
