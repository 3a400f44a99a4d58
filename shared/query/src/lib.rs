//! The search language: text to a [`Query`], and the words that queries and events are cut into.

mod lexer;
mod parser;
mod query;
pub mod words;

pub use parser::parse;
pub use query::{MAX_PATH_BYTES, Query, QueryError, Scope};
