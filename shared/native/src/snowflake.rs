//! Rows of Snowflake's QUERY_HISTORY, with or without the ACCESS_HISTORY columns, and of LOGIN_HISTORY.

use crate::json::Fields;
use crate::name::Technology::Snowflake;
use crate::object::Object;
use crate::outcome::{Ignored, Rejection};
use crate::query::{AppliedPolicy, MASKING, Query, ROW_RESTRICTION, SignIn, Status};
use crate::reading::Reading;
use crate::{message, time};

const DIRECT: &str = "DIRECT_OBJECTS_ACCESSED";
const BASE: &str = "BASE_OBJECTS_ACCESSED";
const MODIFIED: &str = "OBJECTS_MODIFIED";
const DDL: &str = "OBJECT_MODIFIED_BY_DDL";
const POLICIES: &str = "POLICIES_REFERENCED";
const ACCESS_COLUMNS: [&str; 5] = [DIRECT, BASE, MODIFIED, DDL, POLICIES];

/// What Snowflake puts in place of the strings of an oversized row.
const TRUNCATED: &str = "TRUNCATED";

/// What it shows for a query that does not parse, unless the reader may see such text.
const REDACTED: &str = "<redacted>";

/// A timestamp, boolean, number, date, JSON text, variant or string that is not valid.
const VALUE_ERRORS: [&str; 7] = [
    "100035", "100037", "100038", "100040", "100069", "100071", "100078",
];

/// Snowflake keeps this many characters of a query, and does not say when there were more.
const MAX_TEXT: usize = 100_000;

pub(crate) fn read(row: &Fields) -> Result<Reading, Rejection> {
    let known = ["QUERY_ID", "QUERY_TEXT", "EXECUTION_STATUS", DIRECT];
    if !known.iter().any(|key| row.has(key)) {
        if row.has("FIRST_AUTHENTICATION_FACTOR") || row.has("IS_SUCCESS") {
            return Ok(Reading::Ignored(Ignored::NotAQuery));
        }
        let expected = "a row of Snowflake's QUERY_HISTORY: it has no `QUERY_ID` or `QUERY_TEXT`";
        return Err(Rejection::unrecognized(expected));
    }
    let (code, message) = (error_code(row), row.text("ERROR_MESSAGE"));
    let Some(status) = status(row, code.as_deref(), message.as_deref())? else {
        return Ok(Reading::Ignored(Ignored::NotFinished));
    };
    let mut warnings = Vec::new();
    let start = time::field(row, "START_TIME", &mut warnings)
        .or_else(|| time::field(row, "QUERY_START_TIME", &mut warnings));
    let end = time::field(row, "END_TIME", &mut warnings);
    let time = start
        .or(end)
        .ok_or_else(|| time::unusable(row, "START_TIME"))?;

    let mut query = Query::new(Snowflake, time, status);
    query.id = row.text("QUERY_ID");
    query.user = row.verbatim("USER_NAME");
    query.text = row.verbatim("QUERY_TEXT");
    let details = &mut query.details;
    (details.start, details.end, details.warnings) = (start, end, warnings);
    (details.error_code, details.reason) = (code, message);
    details.seconds = row.decimal("TOTAL_ELAPSED_TIME").map(|ms| ms / 1000.0);
    details.statement_type = row.text("QUERY_TYPE");
    details.session_id = row.text("SESSION_ID");
    details.address = address(row);
    details.user_agent = row.text("CLIENT_APPLICATION_ID");
    details.database = row.text("DATABASE_NAME");
    details.schema = row.text("SCHEMA_NAME");
    details.roles.extend(row.text("ROLE_NAME"));
    describe(row, &mut query);
    read_access(row, &mut query);
    if query.text.as_deref().is_some_and(fills_the_column) {
        query.mark_text_cut();
    }
    if query.text.as_deref() == Some(REDACTED) {
        // Earlier releases stored the marker as the text, and such a row is still a repeat.
        (query.identity, query.text) = (Some(query.identity()), None);
        query.warn("Snowflake redacted the query text");
    }
    if row.text("EVENT_SOURCE").as_deref() == Some("horizon_irc") {
        let properties = row.object("ADDITIONAL_PROPERTIES");
        query.details.statement_type = properties.text("irc_event_type");
        query.mark_incomplete("an outside engine does not say which columns it uses");
    }
    Ok(query.into())
}

/// A row of LOGIN_HISTORY.
pub(crate) fn read_login(row: &Fields) -> Result<Reading, Rejection> {
    let success = row.text("IS_SUCCESS");
    let success = success.ok_or_else(|| Rejection::missing("IS_SUCCESS"))?;
    let status = match success.to_ascii_uppercase().as_str() {
        "YES" | "TRUE" => Status::Success,
        "NO" | "FALSE" => Status::Failure,
        _ => return Err(Rejection::invalid("IS_SUCCESS", "YES or NO", &success)),
    };
    let time = time::field(row, "EVENT_TIMESTAMP", &mut Vec::new());
    let time = time.ok_or_else(|| time::unusable(row, "EVENT_TIMESTAMP"))?;
    let mut login = Query::new(Snowflake, time, status);
    login.id = row.text("EVENT_ID").map(|id| format!("login-{id}"));
    login.user = row.verbatim("USER_NAME");
    let details = &mut login.details;
    (details.error_code, details.reason) = (error_code(row), row.text("ERROR_MESSAGE"));
    (details.address, details.user_agent) = (address(row), row.text("REPORTED_CLIENT_TYPE"));
    details.sign_in = Some(SignIn {
        is_sign_out: false,
        first_factor: row.text("FIRST_AUTHENTICATION_FACTOR"),
        second_factor: row.text("SECOND_AUTHENTICATION_FACTOR"),
    });
    describe(row, &mut login);
    Ok(login.into())
}

/// Snowflake's own services have a stand-in for an address.
fn address(row: &Fields) -> Option<String> {
    let address = row.text("CLIENT_IP");
    address.filter(|it| !it.starts_with("INTERNAL_SNOWFLAKE_IP") && it != "0.0.0.0")
}

/// However the characters were counted.
fn fills_the_column(text: &str) -> bool {
    let bytes = text.len();
    bytes >= MAX_TEXT
        && [bytes, text.chars().count(), text.encode_utf16().count()].contains(&MAX_TEXT)
}

/// Snowflake's own spelling has six digits, which some exports shorten to a number.
fn error_code(row: &Fields) -> Option<String> {
    match row.count("ERROR_CODE") {
        Some(0) => None,
        Some(number) => Some(format!("{number:06}")),
        None => row.text("ERROR_CODE"),
    }
}

/// Gives nothing for a query that has not finished.
fn status(
    row: &Fields,
    code: Option<&str>,
    message: Option<&str>,
) -> Result<Option<Status>, Rejection> {
    let failure = Some(failure_kind(code, message.unwrap_or_default()));
    let Some(status) = row.text("EXECUTION_STATUS") else {
        if code.is_some() || message.is_some() {
            return Ok(failure);
        }
        // ACCESS_HISTORY has no status, and lists only queries that succeeded.
        if ACCESS_COLUMNS.iter().any(|key| row.has(key)) {
            return Ok(Some(Status::Success));
        }
        return Err(Rejection::missing("EXECUTION_STATUS"));
    };
    match status.to_ascii_uppercase().as_str() {
        "SUCCESS" => Ok(Some(Status::Success)),
        "RUNNING" | "QUEUED" | "BLOCKED" | "RESUMING_WAREHOUSE" | "ABORTING" => Ok(None),
        "INCIDENT" | "ABORTED" | "CANCELED" | "CANCELLED" | "DISCONNECTED" => Ok(failure),
        other if other.starts_with("FAIL") => Ok(failure),
        _ => {
            let expected = "SUCCESS, FAIL or INCIDENT";
            Err(Rejection::invalid("EXECUTION_STATUS", expected, &status))
        }
    }
}

/// 002003, "does not exist or not authorized", is as often a typo as a denial: it is a failure.
fn failure_kind(code: Option<&str>, message: &str) -> Status {
    let denials = [
        "sql access control error",
        "insufficient privileges",
        "current role has no privileges on it",
        "restricted by a projection policy",
        "aggregation policy violation",
        "join policy violation",
        "is not authorized to",
        "not authorized to perform",
        "is not assigned to the executing user",
        "is not granted to this user",
    ];
    let words = message::own_words(message).to_lowercase();
    let is_denial_code = matches!(code, Some("003001" | "003041" | "003102"));
    // An error in a value repeats it, with whatever quotes and line breaks it holds.
    let repeats = code.is_some_and(|it| VALUE_ERRORS.contains(&it))
        || message.trim_end().ends_with("' is not recognized");
    if is_denial_code || (!repeats && denials.iter().any(|denial| words.contains(denial))) {
        return Status::Unauthorized;
    }
    Status::Failure
}

fn describe(row: &Fields, query: &mut Query) {
    query.describe("snowflakeUsername", query.user.clone());
    for (field, column) in [
        ("host", "HOST"),
        ("roleName", "ROLE_NAME"),
        ("warehouseName", "WAREHOUSE_NAME"),
        ("queryTag", "QUERY_TAG"),
        ("parentQueryId", "PARENT_QUERY_ID"),
        ("rootQueryId", "ROOT_QUERY_ID"),
        ("clientApplication", "CLIENT_APPLICATION_ID"),
    ] {
        query.describe(field, row.text(column));
    }
    let kind = row.text("QUERY_TYPE").unwrap_or_default().to_uppercase();
    let writes = ["INSERT", "UPDATE", "DELETE", "MERGE", "COPY", "UNLOAD"];
    let is_write = kind.ends_with("AS_SELECT") || writes.iter().any(|it| kind.ends_with(it));
    // A write's result is one row of counts, and ROWS_PRODUCED is not the logical count.
    let rows = if is_write {
        let counts = [
            "ROWS_INSERTED",
            "ROWS_UPDATED",
            "ROWS_DELETED",
            "ROWS_UNLOADED",
        ];
        let counts = counts.iter().filter_map(|key| row.count(key));
        let written = counts.reduce(u64::saturating_add);
        query.describe("rowsWritten", written);
        written
    } else {
        row.count("ROWS_WRITTEN_TO_RESULT")
    };
    query.describe("rowsProduced", rows.or_else(|| row.count("ROWS_PRODUCED")));
}

fn read_access(row: &Fields, query: &mut Query) {
    for column in ACCESS_COLUMNS {
        if row.is_broken_json(column) || row.texts(column).iter().any(|it| it == TRUNCATED) {
            mark_partial(query, column);
        }
    }
    for column in [DIRECT, BASE, MODIFIED, DDL] {
        for element in row.objects(column) {
            for mut object in objects_of(&element, column, query) {
                object.is_direct = Some(column != BASE);
                object.is_modified = matches!(column, MODIFIED | DDL);
                query.details.reads_are_listed |= column == DIRECT;
                query.add(object);
            }
        }
    }
    for element in row.objects(POLICIES) {
        let object = uncut(&element, "objectName", POLICIES, query);
        add_policies(&element, object.as_deref(), None, query);
        for column in element.objects("columns") {
            let name = uncut(&column, "columnName", POLICIES, query);
            add_policies(&column, object.as_deref(), name.as_deref(), query);
        }
    }
}

fn objects_of(element: &Fields, column: &str, query: &mut Query) -> Vec<Object> {
    let mut locations = element.texts("locations");
    locations.extend(element.text("location"));
    let mut objects: Vec<Object> = locations.iter().map(|it| Object::location(it)).collect();
    let Some(name) = uncut(element, "objectName", column, query) else {
        query.details.objects_are_partial |= objects.is_empty();
        return objects;
    };
    let mut object = Object::named(Snowflake, name.trim());
    object.set_kind(uncut(element, "objectDomain", column, query));
    let stage_kind = element.text("stageKind");
    if stage_kind.is_some_and(|it| it.eq_ignore_ascii_case("table")) {
        object.stage_of = Some(object.parts.clone());
    }
    for entry in element.objects("columns") {
        if let Some(name) = uncut(&entry, "columnName", column, query) {
            object.add_column(Snowflake, name);
        }
    }
    // A swap or a rename changes a second table. Older bundles wrap each property in `value`.
    let properties = element.object("properties");
    for key in ["swapTargetName", "objectName"] {
        let other = properties.text(key);
        if let Some(name) = other.or_else(|| properties.object(key).text("value")) {
            let mut other = Object::named(Snowflake, &name);
            other.kind.clone_from(&object.kind);
            objects.push(other);
        }
    }
    let altered = properties.object("columns");
    if altered.keys().next().is_some() {
        let mut object = Object {
            is_modified: true,
            ..object.clone()
        };
        for name in altered
            .keys()
            .filter(|it| !it.trim().is_empty() && *it != TRUNCATED)
        {
            object.add_column(Snowflake, name.to_owned());
        }
        query.details.further_objects.push(object.with_uses());
    }
    objects.push(object);
    objects
}

fn add_policies(holder: &Fields, object: Option<&str>, column: Option<&str>, query: &mut Query) {
    for policy in holder.objects("policies") {
        let kind = uncut(&policy, "policyKind", POLICIES, query).map(|kind| {
            match kind.to_uppercase().as_str() {
                "ROW_ACCESS_POLICY" => ROW_RESTRICTION.to_owned(),
                "MASKING_POLICY" => MASKING.to_owned(),
                _ => kind,
            }
        });
        let name = uncut(&policy, "policyName", POLICIES, query);
        let id = policy.text("policyId").filter(|id| id != "-1");
        query.apply(
            object,
            column,
            AppliedPolicy {
                kind,
                id,
                name,
                ..AppliedPolicy::default()
            },
        );
    }
}

/// A string of an access column, unless Snowflake cut it.
fn uncut(fields: &Fields, key: &str, column: &str, query: &mut Query) -> Option<String> {
    let text = fields.verbatim(key)?;
    if text == TRUNCATED {
        mark_partial(query, column);
        return None;
    }
    Some(text)
}

fn mark_partial(query: &mut Query, column: &str) {
    query.details.objects_are_partial = true;
    query.details.is_truncated = true;
    query.warn(format!("`{column}` arrived cut short"));
}
