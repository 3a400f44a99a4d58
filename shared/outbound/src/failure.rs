//! Reads a failed call. A library's own message can quote a signed URL, so none is passed on whole.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::iter::successors;
use std::time::Duration;

use reqwest::Response;
use reqwest::header::RETRY_AFTER;

/// Whether the same request may well succeed in a moment.
pub fn is_transient(status: u16) -> bool {
    matches!(status, 408 | 429 | 500 | 502..=504)
}

/// The pause that the server asked for.
pub fn retry_after(response: &Response) -> Option<Duration> {
    let seconds = response.headers().get(RETRY_AFTER)?.to_str().ok()?;
    seconds.parse().ok().map(Duration::from_secs)
}

/// The innermost cause, without the URL.
pub fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = successors(Some(&error as &dyn Error), |&error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}

/// Why a vendor's SDK got no answer, in our own words, and whether it is certain that nothing was sent.
pub fn network_cause(error: &(dyn Error + 'static)) -> (&'static str, bool) {
    let causes = successors(Some(error), |error| (*error).source());
    let known = causes.filter_map(|error| {
        let text = error.to_string();
        match error.downcast_ref::<io::Error>().map(io::Error::kind) {
            Some(ErrorKind::ConnectionRefused) => Some(("the connection was refused", true)),
            Some(ErrorKind::ConnectionReset) => Some(("the connection was reset", false)),
            Some(ErrorKind::TimedOut) => Some(("the connection timed out", false)),
            _ if text.starts_with("dns error") => Some(("its host name does not resolve", true)),
            _ if text.starts_with("invalid peer certificate") => {
                Some(("its certificate is not trusted", true))
            }
            _ => None,
        }
    });
    known.last().unwrap_or(("the connection failed", false))
}
