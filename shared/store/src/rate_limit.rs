use std::collections::HashMap;
use std::sync::Mutex;

use jiff::Timestamp;

use crate::cache::lock;

/// The minute that each tenant last asked in, and how much it was granted then.
#[derive(Default)]
pub(crate) struct RateLimit(Mutex<HashMap<String, (i64, usize)>>);

impl RateLimit {
    pub fn take(&self, tenant: &str, now: Timestamp, wanted: usize, limit: usize) -> usize {
        let mut tenants = lock(&self.0);
        let (minute, kept) = tenants.entry(tenant.to_owned()).or_default();
        if *minute != now.as_second() / 60 {
            (*minute, *kept) = (now.as_second() / 60, 0);
        }
        let granted = wanted.min(limit - *kept);
        *kept += granted;
        granted
    }
}
