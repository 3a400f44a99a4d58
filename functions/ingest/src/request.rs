//! Turns a request's body into records, within the limits on a request.

use std::io::{self, Read};

use axum::extract::Request;
use axum::http::header::CONTENT_ENCODING;
use uam_http::Problem;
use uam_input::{Record, Records};
use uam_model::limits::{MAX_REQUEST_BYTES, MAX_REQUEST_RECORDS};

/// Below this, handing the work to another thread costs more than doing it.
const QUICK_BYTES: usize = 16 * 1024;

pub(crate) async fn records(request: Request) -> Result<Vec<Record>, Problem> {
    let encoding = request.headers().get(CONTENT_ENCODING);
    let is_known = |name: &[u8]| {
        let known = [&b"gzip"[..], b"x-gzip", b"identity"];
        known.iter().any(|known| name.eq_ignore_ascii_case(known))
    };
    if encoding.is_some_and(|name| !is_known(name.as_bytes())) {
        let detail = "send the body as it is, or with `Content-Encoding: gzip`";
        return Err(Problem::bad_request("unsupported_encoding", detail));
    }
    let body = uam_http::read_body(request.into_body(), MAX_REQUEST_BYTES).await?;
    if body.starts_with("\x1F\u{FFFD}".as_bytes()) {
        let detail = "a gateway has read this gzip as text and damaged it; send gzip with \
                      `Content-Type: application/x-ndjson`; nothing was stored";
        return Err(Problem::bad_request("invalid_gzip", detail));
    }
    let is_packed = body.first() == Some(&0x1F);
    let size = if is_packed { usize::MAX } else { body.len() };
    compute(size, move || split(&body)).await?
}

/// Runs work on `bytes` of input without holding up other requests.
pub(crate) async fn compute<T: Send + 'static>(
    bytes: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Problem> {
    if bytes < QUICK_BYTES {
        return Ok(work());
    }
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(Problem::internal)
}

fn split(body: &[u8]) -> Result<Vec<Record>, Problem> {
    let damaged = |error: io::Error| {
        let detail = format!("the body's gzip is damaged ({error}); nothing was stored");
        Problem::bad_request("invalid_gzip", detail)
    };
    let past_limit = |limit: String| {
        let advice = "nothing was stored; send it in smaller requests";
        Problem::too_large(format!("the request holds more than {limit}; {advice}"))
    };
    let text = uam_input::decode(body).map_err(damaged)?;
    let mut text = text.take(MAX_REQUEST_BYTES as u64 + 1);
    let records = Records::new(&mut text, MAX_REQUEST_BYTES).take(MAX_REQUEST_RECORDS + 1);
    let records: Vec<_> = records.collect::<Result<_, _>>().map_err(damaged)?;
    if text.limit() == 0 {
        return Err(past_limit(format!("{MAX_REQUEST_BYTES} bytes unpacked")));
    }
    if records.len() > MAX_REQUEST_RECORDS {
        return Err(past_limit(format!("{MAX_REQUEST_RECORDS} records")));
    }
    Ok(records)
}
