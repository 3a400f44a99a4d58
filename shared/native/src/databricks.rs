//! Databricks' query history and audit logs.

mod audit;
pub(crate) mod fields;
mod history;
mod lineage;
pub(crate) mod logins;

use crate::json::Fields;
use crate::outcome::Rejection;
use crate::reading::Reading;

pub(crate) fn read(record: &Fields) -> Result<Reading, Rejection> {
    if record.has("action_name") {
        return audit::read(record, record);
    }
    let properties = record.object("properties");
    if properties.has("actionName") {
        return audit::read(record, &properties);
    }
    let history_columns = ["statement_id", "statement_text", "execution_status"];
    if history_columns.iter().any(|key| record.has(key)) {
        return history::read(record);
    }
    if record.has("event_id") && record.has("lineage") {
        return lineage::read(record);
    }
    Err(Rejection::unrecognized(
        "a row of Databricks' system.query.history or an audit record: \
         it has no `statement_id` or `action_name`",
    ))
}
