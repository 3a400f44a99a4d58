//! Turns the bounds of `>5` or `[A TO B]` into a range of keys.

use std::ops::{Bound, Range};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::quantities::{self, Kind};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Bounds {
    pub low: Bound<String>,
    pub high: Bound<String>,
}

impl Bounds {
    /// The error is the reason.
    pub fn keys(&self, zone: &TimeZone) -> Result<(Kind, Range<Vec<u8>>), String> {
        let edge = |bound: &Bound<String>, is_low: bool| {
            let (text, is_included) = match bound {
                Bound::Unbounded => return Ok(None),
                Bound::Included(text) => (text, true),
                Bound::Excluded(text) => (text, false),
            };
            let (kind, own) = own_keys(text, zone).ok_or_else(|| {
                format!(
                    "only numbers, dates and times with an offset, such as 2026-01-02T03:04:05Z, \
                     can be compared, not `{text:.40}`,"
                )
            })?;
            Ok::<_, String>(Some((
                kind,
                if is_included == is_low {
                    own.start
                } else {
                    own.end
                },
            )))
        };
        match (edge(&self.low, true)?, edge(&self.high, false)?) {
            (Some((kind, low)), Some((same, high))) if kind == same => Ok((kind, low..high)),
            (Some((kind, low)), None) => Ok((kind, low..kind.all_keys().end)),
            (None, Some((kind, high))) => Ok((kind, kind.all_keys().start..high)),
            _ => Err("two numbers or two times are needed for the range".to_owned()),
        }
    }
}

fn own_keys(text: &str, zone: &TimeZone) -> Option<(Kind, Range<Vec<u8>>)> {
    if let Some((kind, key)) = quantities::key(text) {
        let next = [&key[..], &[0]].concat();
        return Some((kind, key..next));
    }
    Some((Kind::Time, day_keys(text, zone)?))
}

/// A date stands for all of its day.
pub(crate) fn day_keys(text: &str, zone: &TimeZone) -> Option<Range<Vec<u8>>> {
    let day = Date::strptime("%Y-%m-%d", text).ok()?;
    let key = |day| quantities::time_key(start_of_day(day, zone));
    let end = day.tomorrow().map_or(Kind::Time.all_keys().end, key);
    Some(key(day)..end)
}

/// Where that is past the last time that an event can have, it is that time.
pub fn start_of_day(day: Date, zone: &TimeZone) -> Timestamp {
    let limit = if day.year() > 0 {
        Timestamp::MAX
    } else {
        Timestamp::MIN
    };
    zone.to_timestamp(day.into()).unwrap_or(limit)
}
