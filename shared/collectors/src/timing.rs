//! A request's `start` and `delayMinutes`.

use jiff::{SignedDuration, Timestamp};
use uam_http::Problem;

/// Both platforms keep their history for a year.
const PLATFORM_HISTORY: SignedDuration = SignedDuration::from_hours(365 * 24);
const DEFAULT_HISTORY: SignedDuration = SignedDuration::from_hours(24);

/// The second reading, at a day, is what catches anything later.
const LONGEST_DELAY_MINUTES: u16 = 720;

pub(super) fn parse_start(text: Option<&str>, now: Timestamp) -> Result<Timestamp, Problem> {
    let invalid = |fault| Problem::invalid("invalid_request", format!("`start` {fault}"));
    let start = match text {
        None => now - DEFAULT_HISTORY,
        Some("now") => now,
        Some("beginning") => now - PLATFORM_HISTORY,
        Some(time) => time.parse().map_err(|_| {
            invalid("must be `now`, `beginning`, or a time such as 2026-01-31T00:00:00Z")
        })?,
    };
    if start > now + DEFAULT_HISTORY {
        return Err(invalid("is more than a day in the future"));
    }
    Ok(uam_platforms::Cursor::before(start).time)
}

/// The `from` of a request to read again.
pub(super) fn checked_from(from: Timestamp, now: Timestamp) -> Result<Timestamp, Problem> {
    if from > now || check_kept(from, now).is_err() {
        let detail = "`from` must be in the past, and within the year that the platforms keep";
        return Err(Problem::invalid("invalid_request", detail));
    }
    Ok(from)
}

/// Years of nothing would take hours of a warehouse to read.
pub(super) fn check_kept(start: Timestamp, now: Timestamp) -> Result<Timestamp, Problem> {
    if start < now - PLATFORM_HISTORY - DEFAULT_HISTORY {
        let detail =
            "`start` is more than a year ago, and the platforms keep no more; use `beginning`";
        return Err(Problem::invalid("invalid_request", detail));
    }
    Ok(start)
}

pub(super) fn checked_delay(minutes: Option<u16>) -> Result<Option<u16>, Problem> {
    if minutes > Some(LONGEST_DELAY_MINUTES) {
        let detail = format!("`delayMinutes` must be from 0 to {LONGEST_DELAY_MINUTES}");
        return Err(Problem::invalid("invalid_request", detail));
    }
    Ok(minutes)
}
