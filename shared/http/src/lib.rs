//! Authentication, request bodies and problem documents, as axum extractors and answers.
//!
//! A router's state gives the extractors its store through `axum::extract::FromRef`.

mod auth;
mod body;
mod budget;
mod extract;
mod gateway;
mod guard;
mod paging;
mod problem;

pub use auth::{Admin, AnyCaller, Caller, Reader, Sender};
pub use body::{BodyBytes, read_body};
pub use budget::{Budget, Reservation};
pub use extract::{JsonBody, PathText, Query, parse_json};
pub use gateway::serve_gateway;
pub use guard::guarded;
pub use paging::Paging;
pub use problem::{CommonProblems, Problem, retry_if_changed};
