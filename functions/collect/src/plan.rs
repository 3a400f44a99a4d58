//! Which rows of a stream to read next.
//!
//! A row is read when it is older than its view's delay, by when it and its objects should have
//! arrived. It is read again when it is a day old, in case they had not: the log drops what it
//! already has. A row that is already a day old when it is reached is read only once.

use jiff::{SignedDuration, Timestamp};
use uam_collectors::StreamProgress;
use uam_platforms::{Cursor, Page, Stream};

const SETTLED_AFTER: SignedDuration = SignedDuration::from_hours(24);

/// A second reading waits until it has this much to read, since each statement costs the tenant.
const SHORTEST_SECOND_READING: SignedDuration = SignedDuration::from_mins(55);

/// Allows for the time between planning a page and storing it.
const RETENTION_MARGIN: SignedDuration = SignedDuration::from_hours(1);

const WIDEST_WINDOW: SignedDuration = SignedDuration::from_hours(24);
const NARROWEST_WINDOW: SignedDuration = SignedDuration::from_mins(5);

/// A page that is too much is cut to a quarter, and doubles again after every four that succeed.
const SHRINKAGE_A_HALVING: u8 = 4;

/// Brings every stream's page down to one row.
const MOST_HALVINGS: u8 = 15;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    First,
    Second,
    /// The rows are old enough for one reading to do.
    Only,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Step {
    pub reading: Reading,
    pub page: Page,
}

/// The times before which a stream's rows are fit to read.
#[derive(Clone, Copy)]
pub(crate) struct Horizons {
    ready: Timestamp,
    settled: Timestamp,
    /// The log may have forgotten that it holds rows older than this.
    remembered: Timestamp,
}

impl Horizons {
    pub fn new(now: Timestamp, delay: SignedDuration, retention: SignedDuration) -> Self {
        let ago = |age| Cursor::before(now - age).time;
        Self {
            ready: ago(delay),
            settled: ago(SETTLED_AFTER.min(retention / 2).max(delay)),
            remembered: ago(retention - RETENTION_MARGIN),
        }
    }
}

/// None when the stream is up to date.
pub(crate) fn next_step(stream: Stream, at: &StreamProgress, horizons: Horizons) -> Option<Step> {
    // Reading again what the log has forgotten would store it twice.
    let remembered = Cursor::before(horizons.remembered).min(at.position.clone());
    let settled = at.settled.clone().max(remembered);
    let is_behind = at.position.time < horizons.settled;
    let (reading, after, end) = if is_behind && settled.time < at.position.time {
        (Reading::Second, settled, at.position.time)
    } else if is_behind {
        (Reading::Only, settled, horizons.settled)
    } else if at.position.time < horizons.ready {
        (Reading::First, at.position.clone(), horizons.ready)
    } else if horizons.settled.duration_since(settled.time) >= SHORTEST_SECOND_READING {
        (Reading::Second, settled, horizons.settled)
    } else {
        return None;
    };
    let divisor: u16 = 1 << halvings(at.shrinkage);
    let window = NARROWEST_WINDOW.max(WIDEST_WINDOW / i32::from(divisor));
    let page = Page {
        stream,
        until: end.min(Cursor::before(after.time + window).time),
        after,
        rows: page_rows(stream, at.shrinkage),
    };
    Some(Step { reading, page })
}

/// A listing's page keeps two rows, since its last is left to the next.
pub(crate) fn page_rows(stream: Stream, shrinkage: u8) -> u32 {
    let fewest = if stream.is_listing() { 2 } else { 1 };
    (stream.most_rows() >> halvings(shrinkage)).max(fewest)
}

impl Step {
    /// Notes that every row of the page up to `cursor` is in the log.
    pub fn advance(&self, at: &mut StreamProgress, cursor: Cursor) {
        if self.reading != Reading::First {
            at.settled = at.settled.clone().max(cursor.clone());
        }
        at.position = at.position.clone().max(cursor);
    }
}

/// Makes the next pages smaller. False if they cannot be.
pub(crate) fn shrink(shrinkage: &mut u8) -> bool {
    let before = halvings(*shrinkage);
    *shrinkage = MOST_HALVINGS.min(before + 2) * SHRINKAGE_A_HALVING;
    before < MOST_HALVINGS
}

fn halvings(shrinkage: u8) -> u8 {
    shrinkage.div_ceil(SHRINKAGE_A_HALVING).min(MOST_HALVINGS)
}

#[cfg(test)]
mod tests {
    use super::*;

    const STREAM: Stream = Stream::SnowflakeQueries;

    fn hour(count: i64) -> Timestamp {
        Timestamp::UNIX_EPOCH + SignedDuration::from_hours(count)
    }

    fn standing(settled: i64, position: i64) -> StreamProgress {
        StreamProgress {
            position: Cursor::before(hour(position)),
            settled: Cursor::before(hour(settled)),
            shrinkage: 0,
        }
    }

    fn horizons(now: i64, retention_days: i64) -> Horizons {
        let retention = SignedDuration::from_hours(24 * retention_days);
        Horizons::new(hour(now), SignedDuration::from_hours(3), retention)
    }

    /// Every step until the stream is up to date, as hours.
    fn steps(mut at: StreamProgress, horizons: Horizons) -> Vec<(Reading, i64, i64)> {
        let next = || {
            let step = next_step(STREAM, &at, horizons)?;
            step.advance(&mut at, Cursor::before(step.page.until));
            let [from, until] =
                [step.page.after.time, step.page.until].map(|it| it.as_second() / 3600);
            Some((step.reading, from, until))
        };
        std::iter::from_fn(next).take(100).collect()
    }

    #[test]
    fn a_usual_run_reads_the_newest_hour_and_the_one_of_a_day_ago() {
        let expected = [(Reading::First, 96, 97), (Reading::Second, 75, 76)];
        assert_eq!(steps(standing(75, 96), horizons(100, 90)), expected);
    }

    #[test]
    fn old_rows_are_read_once_a_day_at_a_time() {
        let expected = [
            (Reading::Second, 20, 40),
            (Reading::Only, 40, 64),
            (Reading::Only, 64, 76),
            (Reading::First, 76, 97),
        ];
        assert_eq!(steps(standing(20, 40), horizons(100, 90)), expected);
    }

    #[test]
    fn after_a_pause_past_retention_nothing_is_read_twice_and_nothing_is_skipped() {
        let steps = steps(standing(20, 40), horizons(100, 2));
        assert_eq!(steps[0], (Reading::Only, 40, 64));
    }

    #[test]
    fn a_clock_that_is_behind_the_position_reads_nothing() {
        assert_eq!(steps(standing(75, 96), horizons(50, 90)), []);
    }

    #[test]
    fn pages_shrink_to_one_row_and_no_further() {
        let mut at = standing(0, 0);
        let mut sizes = Vec::new();
        while shrink(&mut at.shrinkage) {
            let page = next_step(STREAM, &at, horizons(100, 90)).unwrap().page;
            sizes.push((page.rows, page.until.as_second() / 60));
        }
        assert_eq!(sizes[..2], [(8192, 360), (2048, 90)]);
        assert_eq!(sizes.last(), Some(&(1, 5)));
    }
}
