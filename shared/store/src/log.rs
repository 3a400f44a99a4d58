//! A tenant's log: lanes of gapless, numbered, chained entries, and a marker for every event.

mod backlog;
mod chain;
mod chain_file;
mod check;
mod claim;
mod entry;
mod floor;
mod head;
mod heads;
mod lanes;
mod position;
mod reader;
mod retention;
mod writer;

pub use backlog::Backlog;
pub use chain::{ChainFiles, MemoryChainFiles};
pub(crate) use chain::{Chains, OPERATOR};
pub use check::{LogCheck, OrphanMarker};
pub use entry::Entry;
pub(crate) use lanes::LanePool;
pub use position::{Link, Offset, Position};
pub use reader::Found;
pub use retention::{Registration, Start};
pub use writer::Appended;

use crate::Store;

/// One tenant's log.
#[derive(Clone, Copy)]
pub struct Log<'a> {
    store: &'a Store,
    tenant: &'a str,
}

impl Store {
    pub fn log<'a>(&'a self, tenant: &'a str) -> Log<'a> {
        Log {
            store: self,
            tenant,
        }
    }
}
