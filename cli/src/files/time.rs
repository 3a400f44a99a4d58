//! Respells a time as RFC 3339, where it can mean only one instant.

use jiff::Timestamp;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Unclear {
    NoZone,
    Unknown,
}

pub(super) fn respell(text: &str, assume_utc: bool) -> Result<String, Unclear> {
    if is_standard(text) {
        return Ok(text.to_owned());
    }
    let text = text.trim();
    if let Some(time) = from_epoch(text) {
        return Ok(write(time, Offset::UTC, text.len() > 10));
    }
    let text = with_numeric_zone(text);
    // Zone names such as CST mean different things in different countries.
    if text.ends_with(|last: char| last.is_ascii_digit())
        && let Ok(time) = jiff::fmt::rfc2822::parse(&text)
    {
        return Ok(write(time.timestamp(), time.offset(), false));
    }
    let text = as_iso_8601(&text);
    let pieces = Pieces::parse(&text).map_err(|_| Unclear::Unknown)?;
    let clock = pieces.time().ok_or(Unclear::Unknown)?;
    let assumed = (assume_utc && pieces.time_zone_annotation().is_none()).then_some(Offset::UTC);
    let offset = pieces
        .to_numeric_offset()
        .or(assumed)
        .ok_or(Unclear::NoZone)?;
    let time = offset.to_timestamp(pieces.date().to_datetime(clock));
    Ok(write(
        time.map_err(|_| Unclear::Unknown)?,
        offset,
        text.contains(['.', ',']),
    ))
}

/// Has the shape that the service asks for, whether or not such a time exists.
fn is_standard(text: &str) -> bool {
    let shape: String = text.replace(|it: char| it.is_ascii_digit(), "0");
    let Some(rest) = shape.strip_prefix("0000-00-00T00:00:00") else {
        return false;
    };
    let zone = rest
        .strip_prefix('.')
        .map_or(rest, |it| it.trim_start_matches('0'));
    matches!(zone, "Z" | "+00:00" | "-00:00")
}

/// From 2001 to 2033 the first digit is 1, and their number tells the unit. A first digit of 2
/// could as well begin a date, as in 2026010203.
fn from_epoch(text: &str) -> Option<Timestamp> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = format!("{whole}{fraction}");
    let is_number = digits.bytes().all(|byte| byte.is_ascii_digit());
    if !is_number || !matches!(whole.len(), 10 | 13 | 16 | 19) || !whole.starts_with('1') {
        return None;
    }
    let nanoseconds = format!("{digits:0<19}")[..19].parse().ok()?;
    Timestamp::from_nanosecond(nanoseconds).ok()
}

fn with_numeric_zone(text: &str) -> String {
    for name in ["UTC", "GMT", "Z"] {
        let start = text.len().saturating_sub(name.len());
        if let Some((rest, zone)) = text.split_at_checked(start)
            && zone.eq_ignore_ascii_case(name)
        {
            return format!("{} +0000", rest.trim_end());
        }
    }
    text.to_owned()
}

fn as_iso_8601(text: &str) -> String {
    let text = text.replace(" +", "+").replace(" -", "-");
    // Only with the year first is the order of month and day certain.
    match text.find('/') {
        Some(4) => text.replacen('/', "-", 2),
        _ => text,
    }
}

fn write(time: Timestamp, offset: Offset, has_fraction: bool) -> String {
    let digits = match time.subsec_nanosecond() {
        0 if !has_fraction => 0,
        nanoseconds if nanoseconds % 1_000_000 == 0 => 3,
        nanoseconds if nanoseconds % 1_000 == 0 => 6,
        _ => 9,
    };
    // RFC 3339 has no seconds in an offset.
    if offset.is_zero() || offset.seconds() % 60 != 0 {
        return format!("{time:.digits$}");
    }
    format!("{:.digits$}", time.display_with_offset(offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clear_spellings_give_the_right_instant() {
        let cases = [
            ("2026-01-02T03:04:05.6+00:00", "2026-01-02T03:04:05.6+00:00"),
            ("2026-01-02 03:04:05.678Z", "2026-01-02T03:04:05.678Z"),
            (" 2026-01-02t03:04:05z ", "2026-01-02T03:04:05Z"),
            (
                "2026-01-02 03:04:05.678000+00:00",
                "2026-01-02T03:04:05.678Z",
            ),
            (
                "2026-01-02 03:04:05,678901 -0800",
                "2026-01-02T03:04:05.678901-08:00",
            ),
            ("2026/01/02 03:04:05 UTC", "2026-01-02T03:04:05Z"),
            ("2026-01-02T03:04+01", "2026-01-02T03:04:00+01:00"),
            ("20260102T030405Z", "2026-01-02T03:04:05Z"),
            ("Fri, 02 Jan 2026 03:04:05 GMT", "2026-01-02T03:04:05Z"),
            ("1767323045", "2026-01-02T03:04:05Z"),
            ("1767323045.678", "2026-01-02T03:04:05.678Z"),
            ("1767323045000", "2026-01-02T03:04:05.000Z"),
            ("1767323045678901234", "2026-01-02T03:04:05.678901234Z"),
        ];
        for (text, expected) in cases {
            assert_eq!(respell(text, false).as_deref(), Ok(expected), "{text}");
        }
    }

    #[test]
    fn nothing_is_guessed() {
        let unclear = [
            "01/02/2026 03:04:05Z",
            "2026-01-02",
            "20260102",
            "2026010203",
            "46024.5",
            "",
            "é",
            "2026-01-02 03:04:05 CST",
            "Fri, 02 Jan 2026 03:04:05 CST",
            "2026-02-30 03:04:05Z",
        ];
        for text in unclear {
            assert_eq!(respell(text, true), Err(Unclear::Unknown), "{text}");
        }
        let local = "2026-01-02 03:04:05";
        assert_eq!(respell(local, false), Err(Unclear::NoZone));
        assert_eq!(respell(local, true).as_deref(), Ok("2026-01-02T03:04:05Z"));
    }
}
