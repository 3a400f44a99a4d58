//! Lays a histogram's buckets over time.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::error::SearchError;
use crate::time_range::{TimeRange, timestamp};

const SECOND: i64 = 1_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;
const WEEK: i64 = 7 * DAY;
/// RFC 3339 cannot write an earlier time.
const YEAR_ZERO: i64 = -719_528 * DAY;
const A_MONDAY: i64 = 4 * DAY;

const MAX_AUTOMATIC_BUCKETS: i64 = 100;
const AUTOMATIC_STEPS: [(i64, &[i64]); 4] = [
    (SECOND, &[1, 5, 15, 30]),
    (MINUTE, &[1, 5, 15, 30]),
    (HOUR, &[1, 3, 6, 12]),
    (DAY, &[1, 7, 30, 90, 365, 3650, 36_500]),
];
/// A hundred of these cover all the years that a time can be in.
const LONGEST_STEP: i64 = 99_999 * DAY;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Interval {
    Automatic,
    Microseconds(i64),
    /// Of whole weeks, from Monday on.
    Weeks(i64),
}

impl Interval {
    pub const HOUR: Self = Self::Microseconds(HOUR);
    pub const DAY: Self = Self::Microseconds(DAY);
    pub const WEEK: Self = Self::Weeks(WEEK);

    pub fn parse(text: &str) -> Option<Self> {
        if text == "auto" {
            return Some(Self::Automatic);
        }
        let units = [
            ('s', SECOND),
            ('m', MINUTE),
            ('h', HOUR),
            ('d', DAY),
            ('w', WEEK),
        ];
        let (count, unit) = units
            .into_iter()
            .find_map(|(letter, unit)| Some((text.strip_suffix(letter)?, unit)))?;
        let step = count.parse::<i64>().ok()?.checked_mul(unit)?;
        let interval = if unit == WEEK {
            Self::Weeks
        } else {
            Self::Microseconds
        };
        (1..=LONGEST_STEP).contains(&step).then(|| interval(step))
    }
}

/// What a grid has to cover.
pub(crate) struct Extent<'a> {
    pub from: Option<i64>,
    pub to: Option<i64>,
    /// The times of the matches, which stand in for a bound that is not given.
    pub matches: Option<TimeRange>,
    pub zone: Option<&'a TimeZone>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Grid {
    starts: Vec<i64>,
    step: i64,
}

impl Grid {
    pub fn new(interval: Interval, extent: &Extent, max_buckets: i64) -> Result<Self, SearchError> {
        let earliest = extent.from.or(extent.matches.map(|times| times.earliest));
        let latest = extent
            .to
            .map(|to| to - 1)
            .or(extent.matches.map(|times| times.latest));
        let (earliest, latest) = earliest.zip(latest).unwrap_or((0, -1));
        // Buckets are laid out on the zone's wall clock, read as if it were UTC.
        let zone = extent.zone.cloned().unwrap_or(TimeZone::UTC);
        let offset = |time| i64::from(zone.to_offset(timestamp(time)).seconds()) * SECOND;
        let layout = |step: i64| {
            let (local, is_days) = (earliest + offset(earliest), step % DAY == 0);
            let origin = match interval {
                Interval::Weeks(_) => local - (local - A_MONDAY).rem_euclid(WEEK),
                _ if extent.from.is_none() => local - local.rem_euclid(step),
                _ if is_days && extent.zone.is_some() => local - local.rem_euclid(DAY),
                _ => local,
            };
            let end = latest + offset(if is_days { latest } else { earliest });
            let buckets = if latest < earliest {
                0
            } else {
                (end - origin).max(0) / step + 1
            };
            (step, origin, buckets)
        };
        let (step, origin, buckets) = match interval {
            Interval::Microseconds(step) | Interval::Weeks(step) => layout(step),
            Interval::Automatic => AUTOMATIC_STEPS
                .iter()
                .flat_map(|(unit, counts)| counts.iter().map(move |count| unit * count))
                .map(layout)
                .find(|(_, _, buckets)| *buckets <= MAX_AUTOMATIC_BUCKETS)
                .unwrap_or_else(|| layout(LONGEST_STEP)),
        };
        if buckets > max_buckets {
            return Err(SearchError::TooManyBuckets(buckets, max_buckets));
        }
        let start = |bucket| {
            let local = origin + step * bucket;
            // A day can have 23 or 25 hours. Shorter buckets are all of one length.
            let wall_clock = Timestamp::from_microsecond(local)
                .ok()
                .filter(|_| step % DAY == 0);
            let instant =
                wall_clock.and_then(|time| zone.to_timestamp(TimeZone::UTC.to_datetime(time)).ok());
            instant.map_or(local - offset(earliest), Timestamp::as_microsecond)
        };
        Ok(Self {
            starts: (0..buckets).map(start).collect(),
            step,
        })
    }

    pub fn buckets(&self) -> usize {
        self.starts.len()
    }

    /// A time outside the grid gets the nearest.
    pub fn bucket(&self, time: i64) -> usize {
        self.starts
            .partition_point(|start| *start <= time)
            .saturating_sub(1)
    }

    pub fn only_bucket(&self, times: TimeRange) -> Option<usize> {
        Some(self.bucket(times.earliest)).filter(|first| *first == self.bucket(times.latest))
    }

    pub fn start(&self, bucket: usize) -> Timestamp {
        timestamp(self.starts[bucket].max(YEAR_ZERO))
    }

    pub fn interval_seconds(&self) -> i64 {
        self.step / SECOND
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(
        interval: &str,
        from: Option<i64>,
        to: Option<i64>,
        matches: Option<TimeRange>,
    ) -> Result<Grid, SearchError> {
        Grid::new(
            Interval::parse(interval).unwrap(),
            &Extent {
                from,
                to,
                matches,
                zone: None,
            },
            1000,
        )
    }

    #[test]
    fn buckets_start_at_from_and_stop_before_to() {
        let grid = grid("auto", Some(7), Some(7 + DAY), None).unwrap();
        assert_eq!((grid.interval_seconds(), grid.buckets()), (900, 96));
        assert_eq!((grid.bucket(7), grid.bucket(6 + DAY)), (0, 95));
    }

    #[test]
    fn without_bounds_buckets_are_aligned_and_span_the_events() {
        let (earliest, latest) = (-HOUR, DAY);
        let days = grid("1d", None, None, Some(TimeRange { earliest, latest })).unwrap();
        assert_eq!(days.start(0).to_string(), "1969-12-31T00:00:00Z");
        assert_eq!(days.buckets(), 3);
        assert_eq!(grid("auto", None, None, None).unwrap().buckets(), 0);
    }

    #[test]
    fn days_and_weeks_start_at_local_midnight() {
        let time = |text: &str| text.parse::<Timestamp>().unwrap().as_microsecond();
        for (zone, interval, from, to, expected) in [
            (
                "Europe/Berlin",
                "1d",
                "2026-03-29T12:00Z",
                "2026-03-30T22:00Z",
                "03-28T23:00 03-29T22:00",
            ),
            (
                "Europe/Berlin",
                "1w",
                "2026-10-25T12:00Z",
                "2026-10-26T00:00Z",
                "10-18T22:00 10-25T23:00",
            ),
            // That day has no midnight there.
            (
                "America/Santiago",
                "1d",
                "2026-09-06T12:00Z",
                "2026-09-07T04:00Z",
                "09-06T04:00 09-07T03:00",
            ),
            (
                "Asia/Kolkata",
                "12h",
                "2026-01-01T00:00Z",
                "2026-01-01T13:00Z",
                "01-01T00:00 01-01T12:00",
            ),
        ] {
            let zone = TimeZone::get(zone).unwrap();
            let extent = Extent {
                from: Some(time(from)),
                to: Some(time(to)),
                matches: None,
                zone: Some(&zone),
            };
            let grid = Grid::new(Interval::parse(interval).unwrap(), &extent, 9).unwrap();
            let starts = (0..grid.buckets())
                .map(|bucket| grid.start(bucket).strftime("%m-%dT%R").to_string());
            assert_eq!(Vec::from_iter(starts).join(" "), expected);
        }
    }

    #[test]
    fn the_widest_range_fits_an_automatic_interval_but_not_a_short_one() {
        let from = Some(Timestamp::MIN.as_microsecond());
        let to = Some(Timestamp::MAX.as_microsecond());
        assert_eq!(grid("auto", from, to, None).unwrap().buckets(), 74);
        assert!(grid("1s", from, to, None).is_err());
    }

    #[test]
    fn bad_intervals_are_refused() {
        for text in ["", "h", "0s", "-1h", "1y", "1.5h", "é", "9999999999999999d"] {
            assert_eq!(Interval::parse(text), None, "{text}");
        }
    }
}
