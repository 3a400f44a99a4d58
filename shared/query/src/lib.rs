//! The search language: text to a [`Query`], the terms that queries and events are cut into, and
//! whether one event matches.

mod addresses;
mod comparison;
mod document;
mod escapes;
mod lexer;
mod parser;
mod pattern;
mod quantities;
mod query;
mod slips;
mod terms;
mod values;
pub mod words;

pub use comparison::start_of_day;
pub use document::Document;
pub use parser::{Parsed, Probe, parse, parse_in};
pub use pattern::Pattern;
pub use query::{Field, Query, QueryError, Scope};
pub use slips::odd_value;
pub use terms::{Term, for_each_term};
pub use values::for_each_value;
