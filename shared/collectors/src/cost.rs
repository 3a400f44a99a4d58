//! What a collector costs in warehouse time.

use uam_platforms::Source;
use uam_tasks::Interval;

use crate::settings::Collector;

const MINUTES_A_MONTH: i64 = 30 * 24 * 60;

/// An assumption: it depends on the account, and on how much there is to read.
const MINUTES_OF_STATEMENTS: i64 = 1;

impl Collector {
    /// For a warehouse that nothing else uses, and that stops as soon as the set-up pages say.
    pub(crate) fn warehouse_hours_a_month(&self) -> i64 {
        let idle_minutes = match self.source {
            Source::Snowflake(_) => 1,
            Source::Databricks(_) => 5,
        };
        let interval = self.common.interval.length().as_mins();
        MINUTES_A_MONTH / interval * interval.min(MINUTES_OF_STATEMENTS + idle_minutes) / 60
    }

    pub(crate) fn cost_warning(&self) -> Option<String> {
        let is_frequent = self.common.interval.length() < Interval::FifteenMinutes.length();
        is_frequent.then(|| {
            format!(
                "this interval keeps the warehouse awake for about {} of a month's 720 hours, and \
                 events still wait for their delay: consider `EVERY_HOUR`",
                self.warehouse_hours_a_month()
            )
        })
    }
}
