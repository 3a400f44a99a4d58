//! Databricks' Statement Execution API and its OAuth token endpoint.

use std::collections::HashMap;

use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, header};
use axum::response::Response;
use axum::routing::{get, post};
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use sqlparser::dialect::DatabricksDialect;

use crate::rows::View;
use crate::state::{Bounds, answer, handle, number};
use crate::state::{Shared, Stage, Statement};

pub const CLIENT_ID: &str = "made-up-client";
pub const CLIENT_SECRET: &str = "made-up-client-secret";
/// A personal access token.
pub const TOKEN: &str = "made-up-personal-token";
pub const ISSUED_TOKEN_PREFIX: &str = "made-up-issued-token-";

const TOO_LARGE: &str = "Inline byte limit exceeded. Statements executed with disposition=INLINE \
                         can have a result size of at most 26214400 bytes.";

pub(crate) fn routes() -> Router<Shared> {
    Router::new()
        .route("/oidc/v1/token", post(sign_in))
        .route("/api/2.0/preview/scim/v2/Users", get(users))
        .route("/api/2.0/sql/statements", post(submit))
        .route("/api/2.0/sql/statements/{id}", get(poll))
        .route(
            "/api/2.0/sql/statements/{id}/result/chunks/{index}",
            get(fetch),
        )
        .route("/api/2.0/sql/statements/{id}/cancel", post(cancel))
}

async fn sign_in(State(shared): State<Shared>, headers: HeaderMap, form: String) -> Response {
    if let Some(fault) = shared.misbehave(Stage::SignIn, expired).await {
        return fault;
    }
    let basic = STANDARD.encode(format!("{CLIENT_ID}:{CLIENT_SECRET}"));
    if authorization(&headers) != format!("Basic {basic}")
        || form != "grant_type=client_credentials&scope=all-apis"
    {
        let description = "Client authentication failed";
        return answer(
            401,
            json!({"error": "invalid_client", "error_description": description}),
        );
    }
    let mut state = shared.lock();
    state.tokens_issued += 1;
    let token = format!("{ISSUED_TOKEN_PREFIX}{}", state.tokens_issued);
    answer(
        200,
        json!({"access_token": token, "token_type": "Bearer", "expires_in": 3600}),
    )
}

/// Gives fewer than are asked for, as the real one does past its limit.
async fn users(
    State(shared): State<Shared>,
    Query(query): Query<HashMap<String, String>>,
    headers: HeaderMap,
) -> Response {
    if let Some(refusal) = admit(&shared, Stage::Users, &headers).await {
        return refusal;
    }
    let first: usize = query["startIndex"].parse().expect("a number");
    let state = shared.lock();
    let users = state.users.iter().skip(first - 1).take(state.rows_a_part);
    let users: Vec<_> = users.collect();
    answer(
        200,
        json!({"totalResults": state.users.len(), "Resources": users}),
    )
}

async fn submit(
    State(shared): State<Shared>,
    headers: HeaderMap,
    Json(request): Json<Value>,
) -> Response {
    if let Some(refusal) = admit(&shared, Stage::Submit, &headers).await {
        return refusal;
    }
    if request["warehouse_id"] != "w1" {
        return answer(
            404,
            json!({"error_code": "NOT_FOUND", "message": "The warehouse was not found."}),
        );
    }
    let text = |name: &str| {
        let parameters = request["parameters"].as_array().expect("parameters");
        let parameter = parameters.iter().find(|it| it["name"] == name);
        parameter
            .and_then(|it| it["value"].as_str())
            .expect("a string")
            .to_owned()
    };
    let time = |name| text(name).parse().expect("a number");
    let sql = request["statement"].as_str().expect("a statement");
    let view = match () {
        () if sql.contains("information_schema") => View::Catalog,
        () if sql.contains("'accounts'") => View::Logins,
        () if sql.contains("system.access.audit") => View::Audit,
        () if sql.contains("system.query.history") => View::Queries,
        () => View::Outside,
    };
    let bounds = match view {
        View::Catalog => Bounds::of_listing(text("after_id")),
        _ => Bounds {
            after: (time("after_time"), text("after_id")),
            until: time("until_time"),
        },
    };
    let number = shared
        .lock()
        .submit(&DatabricksDialect, request, view, &bounds);
    answer(
        200,
        json!({"statement_id": handle(number), "status": {"state": "PENDING"}}),
    )
}

async fn poll(
    State(shared): State<Shared>,
    Path(id): Path<String>,
    headers: HeaderMap,
) -> Response {
    if let Some(refusal) = admit(&shared, Stage::Poll, &headers).await {
        return refusal;
    }
    let state = &mut *shared.lock();
    let statement = &mut state.statements[number(&id)];
    statement.polls += 1;
    let too_large = (statement.row_count() > state.inline_limit).then_some(TOO_LARGE);
    let mut body = json!({"statement_id": id});
    if let Some(message) = statement.error.as_deref().or(too_large) {
        let error = json!({"error_code": "BAD_REQUEST", "message": message});
        body["status"] = json!({"state": "FAILED", "error": error});
    } else if statement.polls <= state.polls_needed {
        body["status"] = json!({"state": if statement.polls == 1 { "PENDING" } else { "RUNNING" }});
    } else {
        let columns = statement.columns.iter().map(|name| json!({"name": name}));
        body["status"] = json!({"state": "SUCCEEDED"});
        body["manifest"] = json!({
            "format": "JSON_ARRAY", "schema": {"columns": columns.collect::<Value>()}, "truncated": false,
            "total_chunk_count": statement.parts.len(), "total_row_count": statement.row_count(),
        });
        body["result"] = chunk(statement, 0, &state.link);
    }
    answer(200, body)
}

async fn fetch(
    State(shared): State<Shared>,
    Path((id, index)): Path<(String, usize)>,
    headers: HeaderMap,
) -> Response {
    if let Some(refusal) = admit(&shared, Stage::Part, &headers).await {
        return refusal;
    }
    let mut state = shared.lock();
    state.parts_served += 1;
    answer(
        200,
        chunk(&state.statements[number(&id)], index, &state.link),
    )
}

async fn cancel(
    State(shared): State<Shared>,
    Path(id): Path<String>,
    headers: HeaderMap,
) -> Response {
    if !has_live_token(&shared, &headers) {
        return expired();
    }
    shared.lock().statements[number(&id)].is_cancelled = true;
    answer(200, json!({}))
}

fn chunk(statement: &Statement, index: usize, link: &str) -> Value {
    let Some(rows) = statement.parts.get(index) else {
        return json!({});
    };
    let mut chunk = json!({"chunk_index": index, "row_count": rows.len(), "data_array": rows});
    if index + 1 < statement.parts.len() {
        chunk["next_chunk_index"] = json!(index + 1);
        chunk["next_chunk_internal_link"] = link.into();
    }
    chunk
}

async fn admit(shared: &Shared, stage: Stage, headers: &HeaderMap) -> Option<Response> {
    if !has_live_token(shared, headers) {
        return Some(expired());
    }
    shared.misbehave(stage, expired).await
}

fn has_live_token(shared: &Shared, headers: &HeaderMap) -> bool {
    let token = authorization(headers)
        .strip_prefix("Bearer ")
        .unwrap_or_default();
    let serial = token
        .strip_prefix(ISSUED_TOKEN_PREFIX)
        .and_then(|it| it.parse().ok());
    token == TOKEN || serial.is_some_and(|serial: usize| serial > shared.lock().tokens_expired)
}

fn authorization(headers: &HeaderMap) -> &str {
    let value = headers.get(header::AUTHORIZATION);
    value.and_then(|it| it.to_str().ok()).unwrap_or_default()
}

fn expired() -> Response {
    answer(
        403,
        json!({"error_code": 403, "message": "Invalid access token."}),
    )
}
