//! What monitors remember at the most. docs/monitors.md states these.

use jiff::SignedDuration;

/// How long after its `eventTimestamp` an event is sure to meet the rest of its window.
pub const LATENESS: SignedDuration = SignedDuration::from_hours(3 * 24);
pub(super) const LATENESS_MICROS: i64 = LATENESS.as_secs() * 1_000_000;

pub(super) const GROUPS_A_MONITOR: usize = 100_000;

/// Of groups, and of distinct values, that one event adds to.
pub(super) const VALUES_AN_EVENT: usize = 1000;

/// For all of a tenant's monitors, by estimate.
pub(super) const TENANT_BYTES: usize = 192 << 20;
/// What a monitor may use whatever the others do.
pub(super) const OWN_BYTES: usize = 1 << 20;
