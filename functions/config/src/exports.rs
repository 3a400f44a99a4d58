//! The routes under `/v1/exports`.

mod archive;
mod change;
mod create;
mod credentials;
mod read;

use axum::Router;
use axum::routing::{get, post};
use serde_json::{Value, json};
use uam_exports::{Export, ExportName, Progress};
use uam_http::Problem;
use uam_store::{Change, Store, Stored};
use utoipa::OpenApi;

use crate::Config;

pub(crate) const ID_BYTES: usize = 8;
const MAX_NAME_CHARACTERS: usize = 200;

pub(crate) fn routes() -> Router<Config> {
    let all = get(read::list_exports).post(create::create_export);
    let one = get(read::get_export)
        .patch(change::update_export)
        .delete(change::delete_export);
    Router::new()
        .route("/v1/exports", all)
        .route("/v1/exports/{id}", one)
        .route("/v1/exports/{id}/jobs", get(read::list_jobs))
        .route("/v1/exports/{id}/run", post(change::run_export))
        .route("/v1/exports/{id}/rebind", post(change::rebind_export))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(
        create::create_export,
        read::list_exports,
        read::get_export,
        read::list_jobs,
        change::update_export,
        change::delete_export,
        change::run_export,
        change::rebind_export,
    ))]
    struct Api;
    Api::openapi()
}

async fn load(
    store: &Store,
    name: ExportName<'_>,
) -> Result<(Stored<Export>, Stored<Progress>), Problem> {
    let found = match is_id(name.id) {
        true => name.load(store).await?,
        false => None,
    };
    found.ok_or_else(|| Problem::not_found("export"))
}

/// Other text must not become a key.
pub(crate) fn is_id(text: &str) -> bool {
    text.len() == 2 * ID_BYTES && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// An empty name is no name.
pub(crate) fn checked_name(name: Option<String>) -> Result<Option<String>, Problem> {
    if name.iter().flat_map(|name| name.chars()).count() > MAX_NAME_CHARACTERS {
        let detail = format!("`name` holds at most {MAX_NAME_CHARACTERS} characters");
        return Err(Problem::invalid("invalid_request", detail));
    }
    Ok(name.filter(|name| !name.is_empty()))
}

/// The audit event of a change: the export as it then is, and `extra`.
fn audit(event_type: &'static str, action: &'static str, export: &Export, extra: Value) -> Change {
    let mut details = json!({
        "name": export.name,
        "enabled": export.enabled,
        "interval": export.interval,
        "format": export.format,
        "start": export.start,
        "destination": export.location,
    });
    for (key, value) in extra.as_object().into_iter().flatten() {
        details[key] = value.clone();
    }
    Change {
        event_type,
        action,
        target_type: "EXPORT",
        target_id: export.id.clone(),
        details,
    }
}
