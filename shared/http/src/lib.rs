//! Authentication, request bodies and problem documents, as axum extractors and answers.
//!
//! A router's state gives the extractors its store through `axum::extract::FromRef`.

mod auth;
mod extract;
mod gateway;
mod guard;
mod paging;
mod problem;

pub use auth::{Admin, AnyCaller, Caller, Reader, Sender};
pub use extract::{JsonBody, PathText, Query, parse_json, read_body};
pub use gateway::serve_gateway;
pub use guard::guarded;
pub use paging::Paging;
pub use problem::{CommonProblems, Problem, retry_if_changed};
