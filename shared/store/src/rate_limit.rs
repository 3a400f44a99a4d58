use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;

use jiff::Timestamp;

use crate::cache::lock;

/// The minute that each tenant last asked in, and how much it was granted then.
#[derive(Default)]
pub(crate) struct RateLimit(Mutex<HashMap<String, (i64, usize)>>);

impl RateLimit {
    /// Up to `wanted` of this minute's `limit` places.
    pub fn take(&self, tenant: &str, now: Timestamp, wanted: usize, limit: usize) -> Range<usize> {
        let mut tenants = lock(&self.0);
        let (minute, taken) = tenants.entry(tenant.to_owned()).or_default();
        if *minute != now.as_second() / 60 {
            (*minute, *taken) = (now.as_second() / 60, 0);
        }
        let granted = *taken..limit.min(*taken + wanted);
        *taken = granted.end;
        granted
    }
}
