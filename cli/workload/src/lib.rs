//! Seeded, made-up activity: a stream of events for benchmarks, and a month for the demo.

mod month;
mod random;
mod stream;

pub use month::Month;
pub use stream::Workload;
