//! A split: an immutable tantivy index of one segment, packed into one file.

mod bundle;
mod counts;
mod matcher;
mod reader;
mod result;
mod scan;
mod schema;
mod terms;
mod writer;

pub(crate) use bundle::FORMAT;
pub(crate) use reader::Split;
pub(crate) use result::{Counts, Plan, ScanResult};
pub(crate) use writer::{NewSplit, SplitWriter, merge};
