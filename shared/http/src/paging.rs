use serde::Deserialize;

use crate::problem::Problem;

const DEFAULT_LIMIT: usize = 50;
const MAX_LIMIT: usize = 200;
const MAX_CURSOR_BYTES: usize = 200;

/// The query parameters of a list.
#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    /// The most items to give: 50 unless told.
    #[param(minimum = 1, maximum = 200)]
    limit: Option<usize>,
    /// The `next` of the page before.
    cursor: Option<String>,
}

impl Paging {
    pub fn limit(&self) -> Result<usize, Problem> {
        let limit = self.limit.unwrap_or(DEFAULT_LIMIT);
        if (1..=MAX_LIMIT).contains(&limit) {
            return Ok(limit);
        }
        let detail = format!("`limit` must be from 1 to {MAX_LIMIT}");
        Err(Problem::bad_request("invalid_parameter", detail))
    }

    /// Fit to be a sort key.
    pub fn cursor(&self) -> Result<Option<String>, Problem> {
        let cursor = self.cursor.clone().filter(|cursor| !cursor.is_empty());
        if cursor.as_ref().map_or(0, String::len) <= MAX_CURSOR_BYTES {
            return Ok(cursor);
        }
        let detail = "`cursor` must be the `next` of an earlier page";
        Err(Problem::bad_request("invalid_parameter", detail))
    }
}
