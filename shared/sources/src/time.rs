//! The many ways in which platforms and their exports spell a time.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};

use crate::json::Fields;
use crate::outcome::Rejection;

/// Reads a time field, adding a warning for one that is unreadable or has no zone.
pub(crate) fn field(fields: &Fields, key: &str, warnings: &mut Vec<String>) -> Option<Timestamp> {
    let text = fields.text(key)?;
    if let Some(time) = parse(&text) {
        return Some(time);
    }
    let has_clock = text.contains(':') && text.parse::<DateTime>().is_ok();
    let assumed = has_clock.then(|| parse(&format!("{text}Z"))).flatten();
    warnings.push(match assumed {
        Some(_) => format!("`{key}` has no time zone and was read as UTC"),
        None => format!("`{key}` is not a time: {}", crate::outcome::quoted(&text)),
    });
    assumed
}

/// The rejection of a record whose `key` gave no time.
pub(crate) fn unusable(fields: &Fields, key: &str) -> Rejection {
    let expected = "a time such as 2026-01-02T03:04:05.678Z, or a number since the Unix epoch";
    match fields.text(key) {
        Some(text) => Rejection::invalid(key, expected, &text),
        None => Rejection::missing(key),
    }
}

pub(crate) fn parse(text: &str) -> Option<Timestamp> {
    let time = from_epoch(text).or_else(|| from_calendar(text))?;
    (time > Timestamp::UNIX_EPOCH).then_some(time)
}

pub(crate) fn format(time: Timestamp) -> String {
    match time.subsec_nanosecond() % 1_000_000 {
        0 => format!("{time:.3}"),
        _ => time.to_string(),
    }
}

fn from_epoch(text: &str) -> Option<Timestamp> {
    // Snowflake's SQL API follows a TIMESTAMP_TZ with its offset, which does not move the instant.
    let number = text.split(' ').next()?;
    let (number, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction}");
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    // A spreadsheet shows 1.77E+12, which is weeks off. Digits such as 202603040506 are a date.
    let is_rounded = exponent != "0" && digits.len() < 8;
    let is_date = matches!(digits.len(), 10 | 12)
        && fraction.is_empty()
        && digits.starts_with("20")
        && digits[..8].parse::<Date>().is_ok();
    if is_rounded || is_date {
        return None;
    }
    // The unit follows from the size. Fewer than nine digits would be before 1973: not a query.
    let whole_digits = whole.len() + usize::from(exponent.parse::<u8>().ok()?);
    let length_in_nanoseconds = match whole_digits {
        9..=10 => whole_digits + 9,
        12..=13 => whole_digits + 6,
        15..=16 => whole_digits + 3,
        18..=19 => whole_digits,
        _ => return None,
    };
    let nanoseconds = format!("{digits:0<length_in_nanoseconds$}");
    Timestamp::from_nanosecond(nanoseconds[..length_in_nanoseconds].parse().ok()?).ok()
}

fn from_calendar(text: &str) -> Option<Timestamp> {
    match text.rsplit_once(' ') {
        Some((local, "Z" | "UTC" | "GMT")) => format!("{local}Z").parse().ok(),
        Some((local, zone)) if zone.starts_with(['+', '-']) => {
            format!("{local}{zone}").parse().ok()
        }
        _ => text.parse().ok(),
    }
}
