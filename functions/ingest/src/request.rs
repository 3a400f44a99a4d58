//! Turns a request's body into records, within the limits on a request and the process's budget.

use std::io::{self, Read};
use std::sync::Arc;

use axum::extract::Request;
use axum::http::header::CONTENT_ENCODING;
use tokio_util::sync::CancellationToken;
use uam_http::{Budget, Problem};
use uam_model::limits::{MAX_REQUEST_BYTES, MAX_REQUEST_RECORDS};
use uam_records::{Compression, Records};

use crate::batch::{Batch, RecordList, Size};

/// Below this, handing the work to another thread costs more than doing it.
const QUICK_BYTES: usize = 16 * 1024;
/// Few bodies grow more than this many times as they are unpacked.
const USUAL_RATIO: usize = 24;
/// The decoders' buffers.
const FIXED_BYTES: usize = 256 * 1024;

/// The starts of gzip, zstd and zlib, once a gateway has read them as UTF-8.
const READ_AS_TEXT: [(&str, Compression); 3] = [
    ("\x1F\u{FFFD}", Compression::Gzip),
    ("(\u{FFFD}/\u{FFFD}", Compression::Zstd),
    ("x\u{FFFD}", Compression::Deflate),
];

/// The most memory that a route needs beside the records themselves.
pub(crate) type WorkingBytes = fn(Size) -> usize;

pub(crate) async fn read(request: Request, working: WorkingBytes) -> Result<Batch, Problem> {
    let (budget, declared) = (Budget::of(&request), declared_compression(&request)?);
    let body = Arc::new(uam_http::read_body(request, MAX_REQUEST_BYTES).await?);
    let compression = compression(&body, declared)?;
    // The size shows only in unpacking. If the guess was too small, give up the room and wait for
    // more: to wait while holding some could block others for good.
    let guess = body.len() * compression.map_or(1, |_| USUAL_RATIO);
    let mut size = Size {
        bytes: guess.min(MAX_REQUEST_BYTES),
        records: 1,
        longest: 0,
    };
    loop {
        let needed = move |size: Size| FIXED_BYTES + size.bytes + working(size);
        // While unpacking there is also the decoder's window.
        let room = budget.reserve(needed(size) + size.bytes).await?;
        let body = Arc::clone(&body);
        let attempt = compute(size.bytes, move |cancel| {
            let mut room = room;
            let Some((records, size)) = split(&body, compression, size.bytes, cancel)? else {
                let bytes = MAX_REQUEST_BYTES;
                return Ok(Err(Size { bytes, ..size }));
            };
            Ok::<_, Problem>(match room.try_resize(needed(size)) {
                true => Ok(Batch {
                    records,
                    _room: room,
                }),
                false => Err(size),
            })
        });
        match attempt.await?? {
            Ok(batch) => return Ok(batch),
            Err(larger) => size = larger,
        }
    }
}

/// Runs work on `bytes` of input without holding up other requests.
pub(crate) async fn compute<T: Send + 'static>(
    bytes: usize,
    work: impl FnOnce(&CancellationToken) -> T + Send + 'static,
) -> Result<T, Problem> {
    if bytes < QUICK_BYTES {
        return Ok(work(&CancellationToken::new()));
    }
    let done = uam_runtime::run_blocking(work).await;
    done.map_err(Problem::internal)
}

fn declared_compression(request: &Request) -> Result<Option<Compression>, Problem> {
    let name = request.headers().get(CONTENT_ENCODING);
    match name
        .map(|name| name.as_bytes().to_ascii_lowercase())
        .as_deref()
    {
        None | Some(b"identity" | b"") => Ok(None),
        Some(b"gzip" | b"x-gzip") => Ok(Some(Compression::Gzip)),
        Some(b"zstd") => Ok(Some(Compression::Zstd)),
        Some(b"deflate") => Ok(Some(Compression::Deflate)),
        Some(_) => {
            let detail = "send the body as it is, or with a `Content-Encoding` of `gzip`, `zstd` \
                          or `deflate`";
            Err(Problem::bad_request("unsupported_encoding", detail))
        }
    }
}

/// The content decides where it can, since a proxy may unpack a body and leave its header.
fn compression(body: &[u8], declared: Option<Compression>) -> Result<Option<Compression>, Problem> {
    let mut marks = READ_AS_TEXT.into_iter();
    if let Some((_, kind)) = marks.find(|(mark, _)| body.starts_with(mark.as_bytes())) {
        let cause = "a gateway has read it as text; send it with \
                     `Content-Type: application/x-ndjson`";
        return Err(unreadable(kind, cause));
    }
    let deflate = declared.filter(|kind| *kind == Compression::Deflate && !body.is_empty());
    Ok(Compression::detect(body).or(deflate))
}

fn unreadable(compression: Compression, cause: impl std::fmt::Display) -> Problem {
    let (code, name) = match compression {
        Compression::Gzip => ("invalid_gzip", "gzip"),
        Compression::Zstd => ("invalid_zstd", "zstd"),
        Compression::Deflate => ("invalid_deflate", "deflate"),
    };
    let detail = format!("the body's {name} cannot be unpacked ({cause}); nothing was stored");
    Problem::bad_request(code, detail)
}

/// Gives nothing if the text is longer than `room` but may be within the limit.
fn split(
    body: &[u8],
    compression: Option<Compression>,
    room: usize,
    cancel: &CancellationToken,
) -> Result<Option<(RecordList, Size)>, Problem> {
    let damaged = |error: io::Error| match compression {
        Some(compression) => unreadable(compression, error),
        None => Problem::internal(error),
    };
    let past_limit = |limit: String| {
        let advice = "nothing was stored; send it in smaller requests";
        Problem::too_large(format!("the request holds more than {limit}; {advice}"))
    };
    let text = uam_records::decode_as(compression, body).map_err(damaged)?;
    let mut text = text.take(room as u64 + 1);
    let mut records = RecordList::default();
    let found = Records::new(&mut text, MAX_REQUEST_BYTES).take(MAX_REQUEST_RECORDS + 1);
    for record in found.take_while(|_| !cancel.is_cancelled()) {
        records.push(record.map_err(damaged)?);
    }
    if text.limit() == 0 && room < MAX_REQUEST_BYTES {
        return Ok(None);
    }
    if text.limit() == 0 {
        return Err(past_limit(format!("{MAX_REQUEST_BYTES} bytes unpacked")));
    }
    if records.count() > MAX_REQUEST_RECORDS {
        return Err(past_limit(format!("{MAX_REQUEST_RECORDS} records")));
    }
    let mut size = records.size();
    size.bytes = size.bytes.max(room + 1 - text.limit() as usize);
    Ok(Some((records, size)))
}
