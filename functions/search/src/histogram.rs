//! Lays a histogram's buckets over time.

use jiff::Timestamp;

use crate::time_range::TimeRange;

const SECOND: i64 = 1_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

const MAX_BUCKETS: usize = 1000;
const MAX_AUTOMATIC_BUCKETS: usize = 100;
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
}

impl Interval {
    pub fn parse(text: &str) -> Option<Self> {
        if text == "auto" {
            return Some(Self::Automatic);
        }
        let units = [('s', SECOND), ('m', MINUTE), ('h', HOUR), ('d', DAY)];
        let (count, unit) = units
            .into_iter()
            .find_map(|(letter, unit)| Some((text.strip_suffix(letter)?, unit)))?;
        let count: i64 = count.parse().ok()?;
        let step = count.checked_mul(unit)?;
        (1..=LONGEST_STEP)
            .contains(&step)
            .then_some(Self::Microseconds(step))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Grid {
    origin: i64,
    step: i64,
    pub buckets: usize,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "gives {0} buckets, and the limit is {MAX_BUCKETS}: lengthen it, or narrow `from` and `to`"
)]
pub(crate) struct TooManyBuckets(usize);

impl Grid {
    /// Covers `from` to `to`. Where one is not given, `kept` stands in: the span of all events.
    pub fn new(
        interval: Interval,
        from: Option<i64>,
        to: Option<i64>,
        kept: Option<TimeRange>,
    ) -> Result<Self, TooManyBuckets> {
        let earliest = from.or(kept.map(|kept| kept.earliest));
        let latest = to.map(|to| to - 1).or(kept.map(|kept| kept.latest));
        let (earliest, latest) = earliest.zip(latest).unwrap_or((0, -1));
        let with_step = |step: i64| {
            let origin = from.unwrap_or(earliest - earliest.rem_euclid(step));
            let buckets = if latest < earliest {
                0
            } else {
                (latest - origin) / step + 1
            };
            let buckets = buckets as usize;
            Self {
                origin,
                step,
                buckets,
            }
        };
        let grid = match interval {
            Interval::Microseconds(step) => with_step(step),
            Interval::Automatic => AUTOMATIC_STEPS
                .iter()
                .flat_map(|(unit, counts)| counts.iter().map(move |count| unit * count))
                .map(with_step)
                .find(|grid| grid.buckets <= MAX_AUTOMATIC_BUCKETS)
                .unwrap_or_else(|| with_step(LONGEST_STEP)),
        };
        if grid.buckets > MAX_BUCKETS {
            return Err(TooManyBuckets(grid.buckets));
        }
        Ok(grid)
    }

    /// The bucket of a time that the grid covers.
    pub fn bucket(&self, time: i64) -> usize {
        ((time - self.origin) / self.step) as usize
    }

    pub fn start(&self, bucket: usize) -> Timestamp {
        let start = self.origin + self.step * bucket as i64;
        Timestamp::from_microsecond(start).unwrap_or(Timestamp::MIN)
    }

    pub fn interval_seconds(&self) -> i64 {
        self.step / SECOND
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_start_at_from_and_stop_before_to() {
        let grid = Grid::new(Interval::Automatic, Some(7), Some(7 + DAY), None).unwrap();
        assert_eq!((grid.interval_seconds(), grid.buckets), (900, 96));
        assert_eq!((grid.bucket(7), grid.bucket(6 + DAY)), (0, 95));
    }

    #[test]
    fn without_bounds_buckets_are_aligned_and_span_the_events() {
        let (earliest, latest) = (-HOUR, DAY);
        let kept = Some(TimeRange { earliest, latest });
        let grid = Grid::new(Interval::parse("1d").unwrap(), None, None, kept).unwrap();
        assert_eq!(grid.start(0).to_string(), "1969-12-31T00:00:00Z");
        assert_eq!(grid.buckets, 3);
        assert_eq!(
            Grid::new(Interval::Automatic, None, None, None)
                .unwrap()
                .buckets,
            0
        );
    }

    #[test]
    fn the_widest_range_fits_an_automatic_interval_but_not_a_short_one() {
        let from = Some(Timestamp::MIN.as_microsecond());
        let to = Some(Timestamp::MAX.as_microsecond());
        assert_eq!(
            Grid::new(Interval::Automatic, from, to, None)
                .unwrap()
                .buckets,
            74
        );
        assert!(Grid::new(Interval::parse("1s").unwrap(), from, to, None).is_err());
    }

    #[test]
    fn bad_intervals_are_refused() {
        for text in ["", "h", "0s", "-1h", "1w", "1.5h", "é", "9999999999999999d"] {
            assert_eq!(Interval::parse(text), None, "{text}");
        }
    }
}
