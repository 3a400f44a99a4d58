use axum::http::{HeaderMap, header};

/// With this prefix a browser takes it only from this very host, over a secure connection.
pub const SESSION_COOKIE: &str = "__Host-uam-session";

/// The value of a request's cookie, unless it is empty.
pub fn cookie<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    // Another application's cookie on this host need not be text.
    let lines = headers.get_all(header::COOKIE).into_iter();
    let pairs = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let pairs = pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().split_once('='));
    let mut values = pairs.filter(|pair| pair.0 == name).map(|pair| pair.1);
    values.find(|value| !value.is_empty())
}
