//! Audit records: rows of `system.access.audit`, delivered JSON, and Azure diagnostic logs.

use super::fields::{failure_kind, is_nobody, set_account, set_error, set_executed_as, set_text};
use crate::json::Fields;
use crate::name::Technology::Databricks;
use crate::object::Object;
use crate::outcome::{Ignored, Rejection};
use crate::query::{Query, Status};
use crate::reading::Reading;
use crate::time;

/// Azure keeps the time and the user in `record` and the rest in `body`. Elsewhere they are one.
pub(super) fn read(record: &Fields, body: &Fields) -> Result<Reading, Rejection> {
    let service = body
        .text("service_name")
        .or_else(|| record.text("category"));
    let action = body.text("action_name").unwrap_or_default();
    let (parameters, response) = (body.object("request_params"), body.object("response"));
    let is_command = action == "runCommand";
    let status = match (service.as_deref(), action.as_str()) {
        _ if is_command => command_status(&parameters, &response),
        (Some("databrickssql"), "commandSubmit" | "commandFinish") => {
            Err(Ignored::CoveredByQueryHistory)
        }
        (Some("unityCatalog"), _) if is_refusal(&response) => Ok(Status::Unauthorized),
        (Some("unityCatalog"), _) if is_outside_access(&action, &parameters) => {
            match response.count("status_code") {
                Some(200..300) => Ok(Status::Success),
                Some(_) => Ok(Status::Failure),
                None => Err(Ignored::NotFinished),
            }
        }
        _ => Err(Ignored::NotAQuery),
    };
    let mut query = match status {
        Ok(status) => read_common(record, body, status)?,
        Err(reason) => return Ok(Reading::Ignored(reason)),
    };
    if query.status != Status::Success {
        let message = response.text("error_message");
        set_error(&mut query, message.or_else(|| parameters.text("status")));
        let code = &mut query.details.error_code;
        *code = code
            .take()
            .or_else(|| response.text("status_code").filter(|it| it != "200"));
    }
    if parameters.keys().any(|key| key == "TRUNCATED") {
        query.details.is_truncated = true;
        query.warn("the request's parameters arrived cut short");
    }
    if is_command {
        read_command(&parameters, &mut query);
    } else {
        read_sharing(&parameters, &response, &mut query);
        read_call(&parameters, &response, action, &mut query);
    }
    Ok(query.into())
}

pub(super) fn is_refusal(response: &Fields) -> bool {
    matches!(response.count("status_code"), Some(401 | 403))
        || failure_kind(response.text("error_message").as_deref()) == Status::Unauthorized
}

/// A share's recipient, or an engine outside Databricks, leaves no other trace of what it read.
/// Databricks' own engines ask for credentials too, and say that they enforce permissions.
fn is_outside_access(action: &str, parameters: &Fields) -> bool {
    let is_own_engine = parameters.flag("is_permissions_enforcing_client") == Some(true);
    let is_credential = action.starts_with("generateTemporary")
        && ["Table", "Volume", "Path"]
            .iter()
            .any(|it| action.contains(it));
    action.starts_with("deltaSharingQuer")
        || (is_credential && (!is_own_engine || parameters.text("recipient_name").is_some()))
}

/// A command's `statusCode` is not always an HTTP code, so its own `status` comes first.
fn command_status(parameters: &Fields, response: &Fields) -> Result<Status, Ignored> {
    let failure = match is_refusal(response) {
        true => Status::Unauthorized,
        false => Status::Failure,
    };
    let status = parameters.text("status").unwrap_or_default().to_lowercase();
    match (status.as_str(), response.count("status_code")) {
        ("finished", _) => Ok(Status::Success),
        ("failed" | "cancelled" | "canceled", _) => Ok(failure),
        ("skipped", _) | (_, None) => Err(Ignored::NotFinished),
        (_, Some(200)) => Ok(Status::Success),
        (_, Some(_)) => Ok(failure),
    }
}

pub(super) fn read_common(
    record: &Fields,
    body: &Fields,
    status: Status,
) -> Result<Query, Rejection> {
    let mut time_keys = ["event_time", "timestamp", "time"].into_iter();
    let key = time_keys
        .find(|key| record.has(key))
        .unwrap_or("event_time");
    let mut warnings = Vec::new();
    let time = time::field(record, key, &mut warnings);
    let time = time.ok_or_else(|| time::unusable(record, key))?;

    let mut query = Query::new(Databricks, time, status);
    query.id = body.first_text(&["request_id", "event_id", "logId"]);
    let details = &mut query.details;
    details.warnings = warnings;
    details.request_id = body.text("request_id");
    details.session_id = body.text("session_id");
    details.address = body.text("source_ip_address");
    details.user_agent = body.text("user_agent");
    let username = ["user_identity", "identity"]
        .iter()
        .find_map(|key| record.object(key).first_text(&["email", "subject_name"]));
    set_account(&mut query, username, None);
    set_executed_as(&mut query, body.object("identity_metadata").text("run_as"));
    // Account-level records have the workspace 0.
    let workspace = record.first_text(&["workspace_id", "orgId"]);
    query.describe("workspaceId", workspace.filter(|id| id != "0"));
    query.describe("resourceId", record.text("resourceId"));
    Ok(query)
}

fn read_command(parameters: &Fields, query: &mut Query) {
    query.id = parameters.text("commandId").or(query.id.take());
    set_text(query, parameters.verbatim("commandText"));
    query.details.seconds = parameters.decimal("executionTime");
    query.describe("queryLanguage", parameters.text("commandLanguage"));
    query.describe("service", Some("CLUSTER"));
    for key in ["clusterId", "notebookId", "jobId", "runId"] {
        query.describe(key, parameters.text(key));
    }
}

fn read_sharing(parameters: &Fields, response: &Fields, query: &mut Query) {
    let result = response.object("result");
    let recipient = parameters
        .text("recipient_name")
        .or_else(|| result.text("recipientName"));
    let share = parameters
        .first_text(&["share", "share_name"])
        .or_else(|| result.text("shareName"));
    // A recipient is no user of the account, so the record has a stand-in for one, or nobody.
    if is_nobody(query.user.as_deref()) {
        query.details.actor.clone_from(&recipient);
    }
    query.describe("recipient", recipient);
    query.describe("share", share);
    query.describe("rowsProduced", result.count("numRecords"));
}

/// A call to Unity Catalog, which names one object.
fn read_call(parameters: &Fields, response: &Fields, action: String, query: &mut Query) {
    query.describe("service", Some("UNITY_CATALOG"));
    query.describe("workspaceId", parameters.text("workspace_id"));
    let named = parameters.first_text(&[
        "table_full_name",
        "full_name_arg",
        "volume_full_name",
        "securable_full_name",
        "name_arg",
        "url",
    ]);
    let parts = ["catalog_name", "schema_name", "name"].map(|key| parameters.text(key));
    let parts: Vec<String> = parts.iter().flatten().map(|it| it.to_lowercase()).collect();
    query.details.statement_type = Some(action.clone());
    let is_refused = query.status == Status::Unauthorized;
    query.details.reads_are_listed = is_refused && !query.details.is_truncated;
    // A share has its own names for tables, and only the result has the table's real one.
    let result = response.object("result");
    let in_share = || {
        Some(format!(
            "{}.{}",
            parameters.text("schema")?,
            parameters.text("name")?
        ))
    };
    let named = named.or_else(|| {
        result
            .text("tableFullName")
            .or_else(in_share)
            .filter(|_| !is_refused)
    });
    let is_shared = action.starts_with("deltaSharingQuer");
    let mut object = match named {
        Some(name) => Object::named(Databricks, &name),
        None if parts.is_empty() => return,
        None => Object::from_parts(Databricks, parts),
    };
    // Unity Catalog's names are always whole, so their length tells what they name.
    let kind = match object.parts.len() {
        1 if action.contains("Catalog") || action.contains("Schema") => Some("CATALOG"),
        _ if is_shared => Some("TABLE"),
        2 => Some("SCHEMA"),
        3 if action.contains("Table") => Some("TABLE"),
        3 if action.contains("Volume") => Some("VOLUME"),
        _ => None,
    };
    object.set_kind(kind.map(str::to_owned));
    let operation = parameters
        .text("operation")
        .unwrap_or_default()
        .to_uppercase();
    let changes = [
        "create", "delete", "update", "alter", "rename", "restore", "undelete", "commit",
    ];
    object.is_modified = operation.contains("WRITE")
        || operation.contains("CREATE")
        || (changes.iter().any(|it| action.starts_with(it)) && !action.contains("Permission"));
    (object.is_read, object.is_refused) = (operation.contains("READ"), is_refused);
    query.add(object);
}
