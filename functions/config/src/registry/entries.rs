//! What the routes for data sources and for users have in common.

use axum::Json;
use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use uam_http::{Admin, Problem, parse_json, retry_if_changed};
use uam_registry::{Entry, Kind, Layer, Listing, Page, Registry, RegistryError};
use uam_store::Store;

use uam_http::Paging;

/// Any of an entry's fields.
#[derive(Deserialize, utoipa::ToSchema)]
#[schema(as = RegistryPatch, value_type = Object)]
pub(super) struct Patch(Map<String, Value>);

/// API Gateway decodes a path once and cuts it at `?`, but leaves a query as it is.
#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct IdInQuery {
    /// The entry's id. Unlike a path, this is safe for any character.
    pub id: String,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Filter {
    /// List only the entry with this id, if there is one.
    id: Option<String>,
    /// Text that a name, tag or group must hold. A page can then be short or empty, and still have a `next`.
    q: Option<String>,
    /// Give only what was entered, or only what was loaded from a platform's list in a file.
    only: Option<Layer>,
}

/// The entry, or one of its accounts, is already registered.
#[derive(utoipa::IntoResponses)]
#[response(status = 409, content_type = "application/problem+json")]
#[expect(dead_code, reason = "it only describes an answer")]
pub(super) struct Conflict(Problem);

pub(super) fn problem(error: RegistryError) -> Problem {
    match error {
        RegistryError::Invalid(detail) => Problem::invalid("invalid_request", detail),
        RegistryError::Conflict(detail) => {
            Problem::new(StatusCode::CONFLICT, "already_registered", detail)
        }
        RegistryError::NotFound(what) => Problem::not_found(what),
        RegistryError::Store(error) => error.into(),
    }
}

pub(super) async fn list(
    store: &Store,
    admin: &Admin,
    kind: Kind,
    paging: &Paging,
    filter: &Filter,
) -> Result<Page, Problem> {
    let registry = Registry::new(store, admin.tenant());
    let (cursor, limit) = (paging.cursor()?, paging.limit()?);
    let Some(id) = &filter.id else {
        let listing = Listing {
            cursor,
            limit,
            search: filter.q.clone(),
            only: filter.only,
        };
        return registry.list(kind, listing).await.map_err(problem);
    };
    let entries = match registry.get(kind, id, filter.only).await {
        Ok(entry) => vec![entry],
        Err(RegistryError::NotFound(_)) => Vec::new(),
        Err(error) => return Err(problem(error)),
    };
    let next = None;
    Ok(Page { entries, next })
}

pub(super) async fn get(
    store: &Store,
    admin: &Admin,
    kind: Kind,
    id: &str,
) -> Result<Json<Entry>, Problem> {
    let entry = Registry::new(store, admin.tenant())
        .get(kind, id, None)
        .await;
    entry.map(Json).map_err(problem)
}

pub(super) async fn create(
    store: &Store,
    admin: &Admin,
    entry: Entry,
) -> Result<(StatusCode, Json<Entry>), Problem> {
    let (registry, author) = (Registry::new(store, admin.tenant()), admin.author());
    let attempt = || async {
        registry
            .create(&author, entry.clone())
            .await
            .map_err(problem)
    };
    Ok((StatusCode::CREATED, Json(retry_if_changed(attempt).await?)))
}

pub(super) async fn update(
    store: &Store,
    admin: &Admin,
    kind: Kind,
    id: &str,
    patch: &Patch,
) -> Result<Json<Entry>, Problem> {
    let (registry, author) = (Registry::new(store, admin.tenant()), admin.author());
    let edit = |entry| {
        patch
            .apply(&entry)
            .map_err(|it| RegistryError::Invalid(it.detail))
    };
    let attempt = || async {
        registry
            .update(&author, kind, id, edit)
            .await
            .map_err(problem)
    };
    retry_if_changed(attempt).await.map(Json)
}

pub(super) async fn delete(
    store: &Store,
    admin: &Admin,
    kind: Kind,
    id: &str,
) -> Result<StatusCode, Problem> {
    let (registry, author) = (Registry::new(store, admin.tenant()), admin.author());
    retry_if_changed(|| async { registry.delete(&author, kind, id).await.map_err(problem) })
        .await?;
    Ok(StatusCode::NO_CONTENT)
}

impl Patch {
    fn apply(&self, entry: &Entry) -> Result<Entry, Problem> {
        let mut fields: Map<String, Value> = parse_json(json!(entry).to_string().as_bytes())?;
        fields.extend(self.0.clone());
        fields.retain(|_, value| !value.is_null());
        let json = Value::Object(fields).to_string();
        match entry.kind() {
            Kind::DataSource => parse_json(json.as_bytes()).map(Entry::DataSource),
            Kind::User => parse_json(json.as_bytes()).map(Entry::User),
        }
    }
}
