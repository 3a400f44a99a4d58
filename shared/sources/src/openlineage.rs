//! OpenLineage run events, as Spark's listener sends them. A run's facts are spread over its
//! events, and a [`Run`] gathers them.

mod datasets;
mod event;
mod facts;
mod run;

pub use event::RunEvent;
pub use run::{MAX_RUN_BYTES, Run};

use crate::Reading;
use crate::json::Fields;
use crate::outcome::{Ignored, Rejection};

/// Reads an event as if its run had no other.
pub(crate) fn read(record: &Fields) -> Result<Reading, Rejection> {
    let Some(event) = RunEvent::from_record(record)? else {
        return Ok(Reading::Ignored(Ignored::NotAQuery));
    };
    let mut run = Run::default();
    Ok(match run.advance(std::slice::from_ref(&event), &[]) {
        Ok(()) => run.query(event.run_id(), &[]),
        Err(reason) => Reading::Ignored(reason),
    })
}
