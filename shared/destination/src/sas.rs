//! Azure's shared access signatures, which are query strings.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use url::form_urlencoded::{Serializer, parse};

/// Takes a token with or without its `?`, a whole SAS URL, or a connection string that holds one.
pub(crate) fn normalise(pasted: &str) -> Option<String> {
    let mut parts = pasted.split(';');
    let token = parts.find_map(|part| part.strip_prefix("SharedAccessSignature="));
    let token = token.unwrap_or(pasted);
    let query = token.split_once('?').map_or(token, |(_, query)| query);
    // A bare `+` is base64's or a time zone's, never a space.
    let query = query.replace('+', "%2B");
    // These choose the operation: `comp=block` would answer 201 and store no file.
    let pairs = parse(query.as_bytes()).filter(|(name, _)| {
        !name.eq_ignore_ascii_case("comp") && !name.eq_ignore_ascii_case("restype")
    });
    let token = Serializer::new(String::new()).extend_pairs(pairs).finish();
    signature(&token).map(|_| token)
}

pub(crate) fn signature(token: &str) -> Option<String> {
    parameter(token, "sig")
}

/// A user delegation SAS also ends with the key that signed it.
pub(crate) fn expiry(token: &str) -> Option<Timestamp> {
    let ends = ["se", "ske"].map(|name| time(&parameter(token, name)?));
    ends.into_iter().flatten().min()
}

fn parameter(token: &str, wanted: &str) -> Option<String> {
    let mut pairs = parse(token.as_bytes());
    let (_, value) = pairs.find(|(name, value)| name == wanted && !value.is_empty())?;
    Some(value.into_owned())
}

fn time(text: &str) -> Option<Timestamp> {
    if let Ok(time) = text.parse() {
        return Some(time);
    }
    let day: Date = text.parse().ok()?;
    Offset::UTC.to_timestamp(day.into()).ok()
}
