//! Snowflake's SQL API, version 2.

use std::collections::HashMap;
use std::io::Write;

use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use flate2::write::GzEncoder;
use ring::signature::{RSA_PKCS1_2048_8192_SHA256, UnparsedPublicKey};
use serde_json::{Value, json};
use sqlparser::dialect::SnowflakeDialect;

use crate::keys;
use crate::rows::View;
use crate::state::{Bounds, answer, handle, number};
use crate::state::{Shared, Stage};

const SUBJECT: &str = "ACME-PROD.UAM";
const WAREHOUSE: &str = "UAM_AUDIT";

type Parameters = Query<HashMap<String, String>>;

pub(crate) fn routes() -> Router<Shared> {
    Router::new()
        .route("/api/v2/statements", post(submit))
        .route("/api/v2/statements/{handle}", get(fetch))
        .route("/api/v2/statements/{handle}/cancel", post(cancel))
}

async fn submit(
    State(shared): State<Shared>,
    Query(query): Parameters,
    headers: HeaderMap,
    Json(mut request): Json<Value>,
) -> Response {
    if let Some(refusal) = admit(&shared, Stage::Submit, &headers).await {
        return refusal;
    }
    if request["warehouse"] != WAREHOUSE {
        return sql_error(
            "000606",
            "No active warehouse selected in the current session.",
        );
    }
    let sql = request["statement"].as_str().expect("a statement");
    let bindings = request["bindings"].as_object().expect("bindings");
    if sql.matches('?').count() != bindings.len() {
        return sql_error("002049", "Bind variable ? not set.");
    }
    let text = |place: &str| bindings[place]["value"].as_str().expect("a string");
    let time = |place| text(place).parse().expect("a number");
    let view = match () {
        () if sql.contains("tag_references") => View::Catalog,
        () if sql.contains("grants_to_users") => View::Users,
        () if sql.contains("= 'SUCCESS'") => View::Queries,
        () if sql.contains("query_history") => View::Failures,
        () if sql.contains("login_history") => View::Logins,
        () if sql.contains("horizon_irc") => View::Outside,
        () => View::Access,
    };
    let bounds = match view {
        View::Catalog | View::Users => Bounds::of_listing(text("1").to_owned()),
        View::Access => Bounds {
            after: (time("1"), String::new()),
            until: i64::MAX,
        },
        _ => Bounds {
            after: (time("1"), text("4").to_owned()),
            until: time("2"),
        },
    };
    request["query"] = json!(query);
    let mut state = shared.lock();
    let number = state.submit(&SnowflakeDialect, request, view, &bounds);
    running(number, &state.link)
}

async fn fetch(
    State(shared): State<Shared>,
    Path(name): Path<String>,
    Query(query): Parameters,
    headers: HeaderMap,
) -> Response {
    let partition = query
        .get("partition")
        .map_or(0, |it| it.parse().expect("a number"));
    let stage = if partition == 0 {
        Stage::Poll
    } else {
        Stage::Part
    };
    if let Some(refusal) = admit(&shared, stage, &headers).await {
        return refusal;
    }
    let state = &mut *shared.lock();
    let statement = &mut state.statements[number(&name)];
    if partition > 0 {
        state.parts_served += 1;
        return gzipped(&json!({"data": statement.parts[partition]}));
    }
    if let Some(message) = &statement.error {
        return sql_error("002003", message);
    }
    statement.polls += 1;
    if statement.polls <= state.polls_needed {
        return running(number(&name), &state.link);
    }
    let column = |name: &String| json!({"name": name.to_uppercase(), "type": "text"});
    let partition = |rows: &Vec<_>| json!({"rowCount": rows.len(), "uncompressedSize": 1});
    let result = json!({
        "code": "090001", "sqlState": "00000", "message": "Statement executed successfully.",
        "statementHandle": name, "statementStatusUrl": state.link,
        "resultSetMetaData": {
            "numRows": statement.row_count(), "format": "jsonv2",
            "rowType": statement.columns.iter().map(column).collect::<Value>(),
            "partitionInfo": statement.parts.iter().map(partition).collect::<Value>(),
        },
        "data": statement.parts.first().cloned().unwrap_or_default(),
    });
    answer(200, result)
}

async fn cancel(
    State(shared): State<Shared>,
    Path(name): Path<String>,
    headers: HeaderMap,
) -> Response {
    if check_token(&headers).is_none() {
        return invalid_token();
    }
    shared.lock().statements[number(&name)].is_cancelled = true;
    answer(
        200,
        json!({"code": "000604", "message": "SQL execution canceled", "statementHandle": name}),
    )
}

async fn admit(shared: &Shared, stage: Stage, headers: &HeaderMap) -> Option<Response> {
    if !headers.contains_key(header::USER_AGENT) {
        let message = "Invalid or empty User-Agent header set";
        return Some(answer(400, json!({"code": "391903", "message": message})));
    }
    match check_token(headers) {
        Some(()) => shared.misbehave(stage, invalid_token).await,
        None => Some(invalid_token()),
    }
}

fn check_token(headers: &HeaderMap) -> Option<()> {
    let token = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (message, signature) = token.strip_prefix("Bearer ")?.rsplit_once('.')?;
    let (key, signature) = (keys::registered(), URL_SAFE_NO_PAD.decode(signature).ok()?);
    let public = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, &key.public_der);
    public.verify(message.as_bytes(), &signature).ok()?;

    let decode = |part| serde_json::from_slice::<Value>(&URL_SAFE_NO_PAD.decode(part).ok()?).ok();
    let (head, claims) = message.split_once('.')?;
    let (head, claims) = (decode(head)?, decode(claims)?);
    let lifetime = claims["iat"].as_i64()?..claims["exp"].as_i64()?;
    let is_valid = head["alg"] == "RS256"
        && headers.get("X-Snowflake-Authorization-Token-Type")? == "KEYPAIR_JWT"
        && claims["sub"] == SUBJECT
        && claims["iss"] == format!("{SUBJECT}.{}", key.fingerprint)
        && lifetime.contains(&jiff::Timestamp::now().as_second())
        && lifetime.end - lifetime.start <= 3600;
    is_valid.then_some(())
}

fn invalid_token() -> Response {
    answer(
        401,
        json!({"code": "390144", "message": "JWT token is invalid."}),
    )
}

fn sql_error(code: &str, message: &str) -> Response {
    answer(
        422,
        json!({"code": code, "sqlState": "02000", "message": message}),
    )
}

fn running(number: usize, link: &str) -> Response {
    let status = json!({
        "code": "333334", "message": "Asynchronous execution in progress.",
        "statementHandle": handle(number), "statementStatusUrl": link,
    });
    answer(202, status)
}

fn gzipped(body: &Value) -> Response {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder
        .write_all(body.to_string().as_bytes())
        .expect("memory takes it");
    let bytes = encoder.finish().expect("memory takes it");
    ([(header::CONTENT_ENCODING, "gzip")], bytes).into_response()
}
