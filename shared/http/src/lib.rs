//! Authentication, request bodies and problem documents, as axum extractors and answers.
//!
//! A router's state gives the extractors its store through `axum::extract::FromRef`.

mod auth;
mod body;
mod budget;
mod cookie;
mod extract;
mod gateway;
mod guard;
mod paging;
mod problem;
mod reads;

pub use auth::{Admin, AnyCaller, Caller, Reader, Sender, require_own_page, require_scope};
pub use body::{BodyBytes, read_body};
pub use budget::{Budget, Reservation};
pub use cookie::{SESSION_COOKIE, cookie};
pub use extract::{JsonBody, PathText, Query, parse_json};
pub use gateway::serve_gateway;
pub use guard::guarded;
pub use paging::Paging;
pub use problem::{CommonProblems, Problem, retry_if_changed};
pub use reads::{LimitedReader, record_post, recorded};
