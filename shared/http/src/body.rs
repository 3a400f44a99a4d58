//! Reads a request's body within the process's budget.

use std::ops::Deref;
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::http::StatusCode;
use bytes::Bytes;
use http_body_util::BodyExt;
use tokio::time::timeout;

use crate::Problem;
use crate::budget::{BodyRoom, Budget};

/// The start of a body needs no room, so that small requests never wait for a slow upload.
const FREE_BYTES: usize = 64 * 1024;

/// The longest pause within a body.
const READ_TIMEOUT: Duration = Duration::from_secs(10);

/// A whole body, which counts against the budget until it is dropped.
pub struct BodyBytes {
    bytes: Vec<u8>,
    room: BodyRoom,
}

impl Deref for BodyBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Takes room as bytes arrive, not as they are announced, so a sender holds only what it has sent.
pub async fn read_body(request: Request, limit: usize) -> Result<BodyBytes, Problem> {
    let budget = Budget::of(&request);
    let mut body = request.into_body();
    let mut read = BodyBytes {
        bytes: Vec::new(),
        room: BodyRoom::default(),
    };
    while let Some(chunk) = next_chunk(&mut body).await? {
        let length = read.bytes.len() + chunk.len();
        if length > limit {
            let detail = format!("the body is longer than {limit} bytes");
            return Err(Problem::too_large(detail));
        }
        if length > FREE_BYTES
            && let Err(busy) = budget.extend(&mut read.room, chunk.len()).await
        {
            drop(read);
            // A client that is still sending would see a reset, not the answer.
            while let Ok(Some(_)) = next_chunk(&mut body).await {}
            return Err(busy);
        }
        if length > FREE_BYTES {
            // Growing in steps would leave copies behind. Pages never written take no memory.
            read.bytes.reserve_exact(limit - read.bytes.len());
        }
        read.bytes.extend_from_slice(&chunk);
    }
    Ok(read)
}

async fn next_chunk(body: &mut Body) -> Result<Option<Bytes>, Problem> {
    match timeout(READ_TIMEOUT, body.frame()).await {
        Ok(None) => Ok(None),
        Ok(Some(Ok(frame))) => Ok(Some(frame.into_data().unwrap_or_default())),
        Ok(Some(Err(_))) => Err(Problem::bad_request("invalid_body", "the body broke off")),
        // Not 408, on which some log shippers drop the batch.
        Err(_) => Err(Problem::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "body_timeout",
            format!("the body paused for {READ_TIMEOUT:?}; send the same request again"),
        )),
    }
}
