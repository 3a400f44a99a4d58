//! A split: one immutable file that indexes a stretch of the log, and is read by range.
//!
//! It is a run of compressed blocks, the last of which is the footer. Whoever points at a block
//! holds its checksum: the catalogue the footer's, the footer and the blocks of terms the rest.
//!
//! | Blocks | Hold |
//! |---|---|
//! | texts | the events, about 64 KiB at a time |
//! | terms, postings | each term and path with its events and positions; short lists lie among the terms |
//! | paths | the paths that terms refer to by number |
//! | cursors | a group's event times and places in the log |
//! | columns | a group's values of one facet, by number |
//! | dictionaries | one facet's values, and how often each occurs in each class of events |

mod bitmap;
mod block;
mod builder;
mod cache;
mod columns;
mod counts;
mod footer;
mod hits;
mod matcher;
mod merge;
mod postings;
mod reader;
mod row_filter;
mod term_table;
mod terms;
mod texts;
mod uses;

pub(crate) use builder::SplitBuilder;
pub(crate) use cache::BlockCache;
pub(crate) use counts::{Axis, Cells, Key};
pub(crate) use footer::{FORMAT, Summary};
pub(crate) use hits::Hit;
pub(crate) use matcher::SplitMatches;
pub(crate) use merge::merge;
pub(crate) use reader::{Source, Split};
pub(crate) use uses::{Uses, UsesWanted};
