use axum::extract::{FromRequestParts, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::routing::{delete, get};
use axum::{Json, Router};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uam_http::{AnyCaller, CommonProblems, JsonBody, PathText, Problem};
use uam_http::{require_scope, retry_if_changed};
use uam_store::{ApiKey, Author, Credential, KeySettings, Only, Principal, Scope, Store};
use utoipa::{OpenApi, ToSchema};

use crate::state::Config;

pub(crate) fn routes() -> Router<Config> {
    Router::new()
        .route("/v1/keys", get(list_keys).post(create_key))
        .route("/v1/keys/{id}", delete(revoke_key))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(create_key, list_keys, revoke_key))]
    struct Api;
    Api::openapi()
}

/// An admin, who manages all of the tenant's keys, or a person, who manages their own.
struct KeyManager(Principal);

impl FromRequestParts<Config> for KeyManager {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, config: &Config) -> Result<Self, Problem> {
        let AnyCaller(caller) = AnyCaller::from_request_parts(parts, config).await?;
        if !caller.is_person() {
            require_scope(&caller, Scope::Admin)?;
        }
        Ok(Self(caller))
    }
}

impl KeyManager {
    fn is_admin(&self) -> bool {
        self.0.scopes.contains(&Scope::Admin)
    }

    async fn keys(&self, store: &Store) -> Result<Vec<ApiKey>, Problem> {
        let mut keys = store.keys(&self.0.tenant).await?;
        let is_own = |key: &ApiKey| key.person.iter().any(|it| it.id == self.0.actor.id);
        keys.retain(|key| self.is_admin() || is_own(key));
        Ok(keys)
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct NewKey {
    #[schema(max_length = 200)]
    name: Option<String>,
    #[schema(min_items = 1)]
    scopes: Vec<Scope>,
    /// When it stops working. A personal key lasts 8 hours unless told, and at most 24.
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
    /// For a key whose one scope is `read`.
    only: Option<Only>,
    /// Whether it acts in the name of the signed-in person, with no more than their rights. Unless
    /// told, it is true for a person who lacks `admin`.
    personal: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct CreatedKey {
    #[serde(flatten)]
    about: ApiKey,
    /// The key itself, shown only here.
    key: String,
}

#[derive(Serialize, ToSchema)]
struct KeyList {
    keys: Vec<ApiKey>,
}

/// Create a key
///
/// Any signed-in person can make a personal key. Other keys need `admin`.
#[utoipa::path(
    post, path = "/v1/keys", tag = "Keys", security(("key" = [])), request_body = NewKey,
    responses(CommonProblems, (status = 201, description = "The new key.", body = CreatedKey)),
)]
async fn create_key(
    State(store): State<Store>,
    manager: KeyManager,
    JsonBody(new): JsonBody<NewKey>,
) -> Result<(StatusCode, Json<CreatedKey>), Problem> {
    let (is_personal, caller) = (new.personal.unwrap_or(!manager.is_admin()), &manager.0);
    let settings = KeySettings {
        name: new.name,
        scopes: new.scopes,
        expires_at: new.expires_at,
        only: new.only,
    };
    let refusal = match caller.credential {
        // Otherwise one key after another could outlast the person's place at their provider.
        Credential::PersonalKey(_) => {
            Some("a personal key cannot make a key; sign in to the dashboard to make one")
        }
        Credential::Key(_) if is_personal => {
            Some("a key cannot make a personal key; sign in to the dashboard to make one")
        }
        _ if !is_personal && !manager.is_admin() => {
            Some("a key that is not personal needs the scope `admin`")
        }
        _ => None,
    };
    if let Some(detail) = refusal {
        return Err(Problem::forbidden("forbidden", detail));
    }
    let (about, key) = if is_personal {
        for scope in &settings.scopes {
            require_scope(caller, *scope)?;
        }
        store.create_personal_key(caller, settings).await?
    } else {
        store.create_key_with(&Author::of(caller), settings).await?
    };
    Ok((StatusCode::CREATED, Json(CreatedKey { about, key })))
}

/// List keys
///
/// A person who lacks `admin` gets their personal keys.
#[utoipa::path(
    get, path = "/v1/keys", tag = "Keys", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "The tenant's keys.", body = KeyList)),
)]
async fn list_keys(
    State(store): State<Store>,
    manager: KeyManager,
) -> Result<Json<KeyList>, Problem> {
    let keys = manager.keys(&store).await?;
    Ok(Json(KeyList { keys }))
}

/// Revoke a key
///
/// A person who lacks `admin` can revoke their personal keys.
#[utoipa::path(
    delete, path = "/v1/keys/{id}", tag = "Keys", security(("key" = [])),
    params(("id" = String, Path)),
    responses(CommonProblems, (status = 204, description = "It stops working within 30 seconds.")),
)]
async fn revoke_key(
    State(store): State<Store>,
    manager: KeyManager,
    PathText(id): PathText,
) -> Result<StatusCode, Problem> {
    let author = Author::of(&manager.0);
    let may = manager.is_admin() || manager.keys(&store).await?.iter().any(|key| key.id == id);
    let revoke = || async { Ok(store.revoke_key(&author, &id).await?) };
    match may && retry_if_changed(revoke).await? {
        true => Ok(StatusCode::NO_CONTENT),
        false => Err(Problem::not_found("key")),
    }
}
