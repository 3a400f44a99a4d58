//! Events of Trino's and Starburst's HTTP event listener.

use jiff::Timestamp;

use crate::json::Fields;
use crate::name::Technology::StarburstTrino as Trino;
use crate::object::Object;
use crate::outcome::{Ignored, Rejection};
use crate::query::{AppliedPolicy, MASKING, Query, ROW_RESTRICTION, Status};
use crate::reading::Reading;
use crate::time;

pub(crate) fn read(event: &Fields) -> Result<Reading, Rejection> {
    if !event.has("metadata") {
        if event.has("stageId") {
            return Ok(Reading::Ignored(Ignored::NotAQuery));
        }
        let expected = "an event of Trino's event listener: it has no `metadata`";
        return Err(Rejection::unrecognized(expected));
    }
    let metadata = event.object("metadata");
    let failure = event.object("failureInfo");
    let Some(status) = status(event, &metadata, &failure) else {
        return Ok(Reading::Ignored(Ignored::NotFinished));
    };
    let id = metadata.text("queryId");
    let mut warnings = Vec::new();
    let start = time::field(event, "createTime", &mut warnings);
    let end = time::field(event, "endTime", &mut warnings);
    let time = start.or(end).or_else(|| {
        warnings.push("the event has no time, so it was taken from the query id".to_owned());
        time_in_id(id.as_deref()?)
    });
    let time = time.ok_or_else(|| time::unusable(event, "createTime"))?;

    let mut query = Query::new(Trino, time, status);
    query.id = id;
    query.text = metadata.verbatim("query");
    let details = &mut query.details;
    (details.start, details.end, details.warnings) = (start, end, warnings);
    details.reason = failure.text("failureMessage");
    details.error_code = failure.object("errorCode").first_text(&["name", "code"]);
    read_context(&event.object("context"), &mut query);
    let statistics = event.object("statistics");
    query.describe("rowsProduced", statistics.count("outputRows"));
    let written = statistics.count("writtenRows");
    query.describe("rowsWritten", written.filter(|rows| *rows > 0));
    query.describe("preparedQuery", metadata.verbatim("preparedQuery"));
    for table in metadata.objects("tables") {
        query.details.reads_are_listed = true;
        read_table(&table, &mut query);
    }
    read_io(&event.object("ioMetadata"), &mut query);
    Ok(query.into())
}

/// Gives nothing for the event that announces a new query.
fn status(event: &Fields, metadata: &Fields, failure: &Fields) -> Option<Status> {
    let code = failure.object("errorCode").first_text(&["name", "code"]);
    let message = failure.text("failureMessage").unwrap_or_default();
    // A storage system's error, or a user's own `fail()`, can start with the same words.
    if matches!(code.as_deref(), Some("PERMISSION_DENIED" | "4"))
        || (code.is_none() && message.starts_with("Access Denied"))
    {
        return Some(Status::Unauthorized);
    }
    let state = metadata.text("queryState").unwrap_or_default();
    if failure.keys().next().is_some() || state.eq_ignore_ascii_case("FAILED") {
        return Some(Status::Failure);
    }
    let has_ended = state.eq_ignore_ascii_case("FINISHED") || event.text("endTime").is_some();
    has_ended.then_some(Status::Success)
}

/// A query id starts with the second, in UTC, at which it was issued: `20260102_030405_00001_abcde`.
fn time_in_id(id: &str) -> Option<Timestamp> {
    time::parse(&format!("{}Z", id.get(..15)?.replace('_', "T")))
}

fn read_context(context: &Fields, query: &mut Query) {
    query.user = context.verbatim("user");
    read_impersonation(context, query);
    let details = &mut query.details;
    details.statement_type = context.text("queryType");
    let address = context.text("remoteClientAddress");
    details.address = address.map(|it| it.trim_matches(['[', ']']).to_owned());
    details.user_agent = context.text("userAgent");
    details.groups = context.texts("groups");
    details.roles = context.texts("enabledRoles");
    details.database = context.text("catalog").map(|it| Trino.fold(&it, true));
    details.schema = context.text("schema").map(|it| Trino.fold(&it, true));
    query.describe("trinoUsername", query.user.clone());
    for key in ["principal", "serverVersion", "environment"] {
        query.describe(key, context.text(key));
    }
    query.describe("clientApplication", context.text("source"));
}

/// One user can act as another by `SET SESSION AUTHORIZATION`, or by naming them after logging in.
fn read_impersonation(context: &Fields, query: &mut Query) {
    let Some(user) = &query.user else { return };
    let original = context.verbatim("originalUser").filter(|name| name != user);
    let login = context
        .verbatim("principal")
        .filter(|it| !is_login_of(it, user));
    let details = &mut query.details;
    details.other_users.extend(original.clone());
    let names = login.iter().flat_map(|it| login_names(it));
    details.other_users.extend(names.map(str::to_owned));
    let refusal = details
        .reason
        .as_deref()
        .and_then(|it| it.strip_prefix("Access Denied: "));
    let refused = refusal.and_then(|refusal| {
        let forms = [
            ("User ", " cannot impersonate user "),
            ("Principal ", " cannot become user "),
        ];
        forms
            .iter()
            .find_map(|(start, end)| Some(refusal.strip_prefix(start)?.split_once(end)?.0))
    });
    match refused.filter(|_| query.status == Status::Unauthorized) {
        // The user that was asked for did nothing.
        Some(name) if name != user => details.actor = Some(name.to_owned()),
        _ => details.impersonated_by = original.or(login),
    }
}

/// Trino maps logins such as `ada@EXAMPLE.COM`, `ada/host@REALM` and `CN=ada,O=x` to the user `ada`.
fn login_names(principal: &str) -> [&str; 3] {
    let first = principal.split(',').next().unwrap_or(principal);
    let name = first.rsplit(['=', '\\']).next().unwrap_or(first);
    let short = name.split(['@', '/']).next().unwrap_or(name);
    [principal, name, short]
}

fn is_login_of(principal: &str, user: &str) -> bool {
    login_names(principal)
        .iter()
        .any(|it| it.eq_ignore_ascii_case(user))
}

fn object_of(table: &Fields) -> Option<Object> {
    let catalog = table.first_text(&["catalog", "catalogName"]);
    let parts = [
        catalog,
        table.verbatim("schema"),
        Some(table.verbatim("table")?),
    ];
    let parts = parts.iter().flatten().map(|part| Trino.fold(part, true));
    Some(Object::from_parts(Trino, parts.collect()))
}

fn read_table(table: &Fields, query: &mut Query) {
    let Some(mut object) = object_of(table) else {
        query.details.objects_are_partial = true;
        return;
    };
    object.is_direct = table.flag("directlyReferenced");
    object.set_kind(table.has("viewText").then(|| "VIEW".to_owned()));
    let object_name = object.name.clone();
    let mut apply = |kind: &str, column: Option<&str>, expression: String| {
        let policy = AppliedPolicy {
            kind: Some(kind.to_owned()),
            expression: Some(expression),
            ..AppliedPolicy::default()
        };
        query.apply(Some(&object_name), column, policy);
    };
    for filter in table.texts("filters") {
        apply(ROW_RESTRICTION, None, filter);
    }
    for column in table.objects("columns") {
        let name = column.verbatim("column");
        // Before version 406 a column could have several masks.
        for mask in column
            .texts("masks")
            .into_iter()
            .chain(column.verbatim("mask"))
        {
            apply(MASKING, name.as_deref(), mask);
        }
        if let Some(name) = name {
            object.add_column(Trino, name);
        }
    }
    query.add(object);
}

fn read_io(io: &Fields, query: &mut Query) {
    let inputs = io.objects("inputs").into_iter().map(|it| (it, false));
    let output = io.objects("output").into_iter().map(|it| (it, true));
    for (table, is_modified) in inputs.chain(output) {
        let Some(mut object) = object_of(&table) else {
            continue;
        };
        object.is_modified = is_modified;
        // Columns are plain names before version 475.
        let mut names = table.texts("columns");
        for column in table.objects("columns") {
            names.extend(
                column
                    .verbatim("name")
                    .or_else(|| column.verbatim("columnName")),
            );
        }
        for name in names {
            object.add_column(Trino, name);
        }
        query.add(object);
    }
}
