use std::process::ExitCode;

use anyhow::bail;
use serde_json::{Value, json};
use utoipa::openapi::OpenApi;

use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  uam openapi > openapi.json")]
pub struct Args {}

const DESCRIPTION: &str = "An audit service for the universal audit model (UAM). The key or the \
    session alone decides the tenant. Errors are RFC 9457 problem documents with a stable `code`. Events are \
    described by the JSON Schema that `uam schema` prints.";

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        output::json(&document()?)?;
        Ok(ExitCode::SUCCESS)
    }
}

fn document() -> anyhow::Result<Value> {
    let mut merged = uam_config::openapi();
    for function in [
        uam_ingest::openapi(),
        uam_search::openapi(),
        uam_dashboard::openapi(),
    ] {
        check_no_clash(&merged, &function)?;
        merged.merge(function);
    }
    let mut document = serde_json::to_value(merged)?;
    document["info"] = json!({
        "title": "uam",
        "version": env!("CARGO_PKG_VERSION"),
        "description": DESCRIPTION,
        "license": {"name": env!("CARGO_PKG_LICENSE"), "identifier": env!("CARGO_PKG_LICENSE")},
    });
    document["components"]["securitySchemes"]["key"] = json!({
        "type": "http",
        "scheme": "bearer",
        "description": "A key from `uam keys create`. Sending needs the scope `ingest`, searching \
            `read`, and the rest `admin`.",
    });
    document["components"]["securitySchemes"]["session"] = json!({
        "type": "apiKey",
        "in": "cookie",
        "name": uam_http::SESSION_COOKIE,
        "description": "Set by signing in at `/auth/login`. It serves wherever a key does. Any request \
            but a GET also needs the header `X-Requested-With: uam`.",
    });
    let events = &mut document["paths"]["/v1/events"]["post"]["requestBody"];
    events["content"]["application/json"]["example"] = example_event();
    for operation in members(&mut document["paths"]).flat_map(members) {
        if let Some(Value::Array(ways)) = operation.get_mut("security") {
            ways.push(json!({"session": []}));
        }
        operation["responses"]["429"] =
            json!({"description": "On AWS, the gateway is throttling. Send it again later."});
    }
    Ok(document)
}

fn example_event() -> Value {
    json!({
        "id": "example", "action": "CREATE", "actionStatus": "SUCCESS", "targetType": "GROUP",
        "actor": {"type": "USER_ACTOR", "id": "ada@example.com"},
        "eventTimestamp": "2026-01-02T03:04:05.678Z",
        "auditPayload": {"type": "GroupCreatedAuditPayload", "name": "Auditors"},
    })
}

/// A merge would silently keep the first of two schemas with one name.
fn check_no_clash(first: &OpenApi, second: &OpenApi) -> anyhow::Result<()> {
    let (Some(first), Some(second)) = (&first.components, &second.components) else {
        return Ok(());
    };
    for (name, schema) in &second.schemas {
        if first.schemas.get(name).is_some_and(|other| other != schema) {
            bail!("two functions have different schemas named {name}");
        }
    }
    Ok(())
}

fn members(object: &mut Value) -> impl Iterator<Item = &mut Value> {
    object
        .as_object_mut()
        .into_iter()
        .flat_map(|it| it.values_mut())
}
