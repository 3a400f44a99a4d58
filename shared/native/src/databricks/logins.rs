//! The rows of `system.access.audit` that tell of sign-ins and downloads.

use super::audit::{is_refusal, read_common};
use super::fields::{is_nobody, set_account};
use crate::json::Fields;
use crate::object::Object;
use crate::outcome::{Ignored, Rejection};
use crate::query::{Query, SignIn, Status};
use crate::reading::Reading;

pub(crate) fn read(row: &Fields) -> Result<Reading, Rejection> {
    let action = row.text("action_name");
    let action = action.ok_or_else(|| Rejection::missing("action_name"))?;
    let (parameters, response) = (row.object("request_params"), row.object("response"));
    let is_sign_in = row.text("service_name").as_deref() == Some("accounts");
    let status = match response.count("status_code") {
        // A long action is logged once more, with its response.
        None if is_sign_in => return Ok(Reading::Ignored(Ignored::NotFinished)),
        _ if !is_sign_in && is_refusal(&response) => Status::Unauthorized,
        None | Some(200..400) => Status::Success,
        Some(_) => Status::Failure,
    };
    let mut query = read_common(row, row, status)?;
    // The steps of one sign-in share a request.
    query.id = row.text("event_id").or(query.id);
    if status != Status::Success {
        query.details.reason = response.text("error_message");
        query.details.error_code = response.text("status_code");
    }
    if is_sign_in {
        read_sign_in(&parameters, action, &mut query);
    } else {
        if !response.has("status_code") {
            query.warn("the record has no response, so the download may have failed");
        }
        read_download(&parameters, action, &mut query);
    }
    Ok(query.into())
}

fn read_sign_in(parameters: &Fields, action: String, query: &mut Query) {
    // Nobody is known until a sign-in has succeeded, but the request says who it was for.
    if is_nobody(query.user.as_deref())
        && let Some(user) = parameters.text("user")
    {
        set_account(query, Some(user), None);
    }
    let method = parameters.text("authenticationMethod");
    let is_sign_out = action == "logout";
    query.details.sign_in = Some(SignIn {
        is_sign_out,
        second_factor: (action == "mfaLogin").then(|| "MFA".to_owned()),
        first_factor: method.or(Some(action)).filter(|_| !is_sign_out),
    });
}

fn read_download(parameters: &Fields, action: String, query: &mut Query) {
    query.details.statement_type = Some(action);
    query.describe("service", Some("DOWNLOAD"));
    for (field, keys) in [
        ("notebookId", &["notebookId"][..]),
        ("notebookPath", &["notebookFullPath"]),
        ("warehouseId", &["warehouseId"]),
        (
            "originStatementId",
            &["statementId", "commandId", "queryId"],
        ),
    ] {
        query.describe(field, parameters.first_text(keys));
    }
    if let Some(path) = parameters.text("path") {
        let is_refused = query.status == Status::Unauthorized;
        query.add(Object {
            is_refused,
            ..Object::location(&path)
        });
    }
}
