//! A tenant's sign-in settings.

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::get;
use axum::{Json, Router};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uam_http::{Admin, CommonProblems, JsonBody, Problem, retry_if_changed};
use uam_keyring::{KeyringError, Sealed, Secret, Vault};
use uam_outbound::EndpointPolicy;
use uam_store::table::{Condition, Write};
use uam_store::{Change, Grant, Grants, Store, StoreError, Stored, sign_in_key};
use url::Url;
use utoipa::{OpenApi, ToSchema};

use crate::oidc::{DOWN, Provider};
use crate::refusal::Refusal;
use crate::state::Dashboard;

const USUAL_SESSION_MINUTES: u16 = 60;
const MAX_SESSION_MINUTES: u16 = 12 * 60;
const MAX_TEXT_BYTES: usize = 500;

pub(crate) fn routes() -> Router<Dashboard> {
    let methods = get(get_sign_in).put(set_sign_in).delete(delete_sign_in);
    Router::new().route("/v1/sign-in", methods)
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(get_sign_in, set_sign_in, delete_sign_in))]
    struct Api;
    Api::openapi()
}

/// As it is stored.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct SignIn {
    pub issuer: String,
    pub client_id: String,
    sealed_secret: Sealed,
    pub groups_claim: String,
    pub request_scopes: Option<Vec<String>>,
    session_minutes: u16,
    #[serde(flatten)]
    pub grants: Grants,
    updated_at: Timestamp,
}

impl SignIn {
    pub async fn load(store: &Store, tenant: &str) -> Result<Option<Stored<Self>>, StoreError> {
        match sign_in_key(tenant) {
            Some(key) => store.get(&key).await,
            None => Ok(None),
        }
    }

    pub fn session_length(&self) -> SignedDuration {
        SignedDuration::from_mins(self.session_minutes.into())
    }

    pub async fn secret(&self, vault: &dyn Vault, tenant: &str) -> Result<Secret, Refusal> {
        let label = seal_label(&self.issuer, &self.client_id);
        match vault.open(tenant, &label, &self.sealed_secret).await {
            Ok(plain) => Ok(Secret::new(String::from_utf8_lossy(&plain))),
            Err(KeyringError::DoesNotOpen) => {
                let reason = "the stored client secret does not open; an admin must set it again";
                Err(Refusal::unavailable("secret_lost", reason))
            }
            Err(error) => Err(Problem::unavailable(error).into()),
        }
    }

    fn shown(self) -> SignInSettings {
        SignInSettings {
            issuer: self.issuer,
            client_id: self.client_id,
            groups_claim: self.groups_claim,
            request_scopes: self.request_scopes,
            session_minutes: self.session_minutes,
            grants: self.grants.grants,
            updated_at: self.updated_at,
        }
    }
}

/// The secret opens for no other issuer, even if the table is edited.
fn seal_label(issuer: &str, client_id: &str) -> String {
    format!("sign-in/{issuer} {client_id}")
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct NewSignIn {
    /// Exactly as the provider's tokens name it: a public HTTPS host, or one that the operator allows.
    issuer: String,
    client_id: String,
    /// Write-only. If it is left out, the stored one is kept, unless the issuer or the client changes.
    client_secret: Option<Secret>,
    /// The claim that holds groups or roles: `groups` unless told.
    groups_claim: Option<String>,
    /// What to ask the provider for, beside `openid`. Unless told: `profile`, `email` and the groups
    /// claim's name, as far as the provider offers them.
    request_scopes: Option<Vec<String>>,
    /// How long a session lasts: 60 unless told.
    #[schema(minimum = 1, maximum = 720)]
    session_minutes: Option<u16>,
    grants: Vec<Grant>,
    /// Ignored, as are the next three, so that what a GET gave can be changed and sent back.
    #[serde(rename = "updatedAt")]
    _updated_at: Option<Value>,
    #[serde(rename = "redirectUri")]
    _redirect_uri: Option<Value>,
    #[serde(rename = "loginUrl")]
    _login_url: Option<Value>,
    #[serde(rename = "warnings")]
    _warnings: Option<Value>,
}

impl NewSignIn {
    fn groups_claim(&self) -> &str {
        self.groups_claim.as_deref().unwrap_or("groups")
    }

    fn check(&self, endpoints: &EndpointPolicy) -> Result<(), Problem> {
        let secret = self
            .client_secret
            .iter()
            .map(|it| ("clientSecret", it.expose()));
        let scopes = self.request_scopes.iter().flatten();
        let texts = [
            ("issuer", &*self.issuer),
            ("clientId", &self.client_id),
            ("groupsClaim", self.groups_claim()),
        ];
        let scopes = scopes.map(|it| ("requestScopes", it.as_str()));
        for (field, text) in texts.into_iter().chain(secret).chain(scopes) {
            if text.is_empty() || text.len() > MAX_TEXT_BYTES {
                return Err(invalid(
                    field,
                    &format!("must hold from 1 to {MAX_TEXT_BYTES} bytes"),
                ));
            }
            if text.trim() != text || text.contains(char::is_control) {
                return Err(invalid(
                    field,
                    "has a control character, or a space at an end",
                ));
            }
        }
        if self.request_scopes.as_ref().is_some_and(|it| it.len() > 20) {
            return Err(invalid("requestScopes", "holds more than 20"));
        }
        if self
            .session_minutes
            .is_some_and(|it| !(1..=MAX_SESSION_MINUTES).contains(&it))
        {
            return Err(invalid(
                "sessionMinutes",
                &format!("must be from 1 to {MAX_SESSION_MINUTES}"),
            ));
        }
        let issuer = Url::parse(&self.issuer).ok();
        let issuer = issuer.filter(|url| url.query().or(url.fragment()).is_none());
        let issuer = issuer.filter(|url| !url.path().contains("/.well-known/")).ok_or_else(|| {
            invalid("issuer", "must be a URL such as https://example.okta.com, with no query or `/.well-known/`")
        })?;
        let allowed = endpoints.check_public(&issuer);
        allowed.map_err(|cause| invalid("issuer", &format!("is not allowed: {cause}")))
    }
}

fn invalid(field: &str, fault: &str) -> Problem {
    Problem::invalid("invalid_request", format!("`{field}` {fault}"))
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct SignInSettings {
    issuer: String,
    client_id: String,
    groups_claim: String,
    request_scopes: Option<Vec<String>>,
    session_minutes: u16,
    grants: Vec<Grant>,
    #[schema(value_type = String, format = DateTime)]
    updated_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct SignInView {
    #[serde(flatten)]
    settings: SignInSettings,
    /// What to register with the provider.
    redirect_uri: Option<String>,
    /// The link that signs people in.
    login_url: Option<String>,
    warnings: Vec<String>,
}

impl SignInView {
    fn new(
        settings: SignInSettings,
        dashboard: &Dashboard,
        tenant: &str,
        headers: &HeaderMap,
    ) -> Self {
        let home = dashboard.public_url.home(headers);
        let is_empty = settings.grants.is_empty();
        Self {
            settings,
            redirect_uri: home.as_ref().map(|home| home.redirect_uri()),
            login_url: home.map(|home| home.login_url(tenant)),
            warnings: Vec::from_iter(
                is_empty.then(|| "there is no grant, so nobody can sign in".into()),
            ),
        }
    }
}

/// Get the sign-in settings
#[utoipa::path(
    get, path = "/v1/sign-in", tag = "People", security(("key" = [])),
    responses(CommonProblems, (status = 200, description = "All but the secret.", body = SignInView)),
)]
async fn get_sign_in(
    State(dashboard): State<Dashboard>,
    admin: Admin,
    headers: HeaderMap,
) -> Result<Json<SignInView>, Problem> {
    let stored = SignIn::load(&dashboard.store, admin.tenant()).await?;
    let settings = stored.ok_or_else(not_set_up)?.value.shown();
    Ok(Json(SignInView::new(
        settings,
        &dashboard,
        admin.tenant(),
        &headers,
    )))
}

/// Set up or change single sign-on
///
/// Changed grants apply to sessions and personal keys at once. Another issuer, client or groups claim
/// ends them all.
#[utoipa::path(
    put, path = "/v1/sign-in", tag = "People", security(("key" = [])), request_body = NewSignIn,
    responses(CommonProblems, (status = 200, description = "The settings.", body = SignInView)),
)]
async fn set_sign_in(
    State(dashboard): State<Dashboard>,
    admin: Admin,
    headers: HeaderMap,
    JsonBody(new): JsonBody<NewSignIn>,
) -> Result<Json<SignInView>, Problem> {
    new.check(&dashboard.endpoints)?;
    let (settings, warning) = retry_if_changed(|| save(&dashboard, &admin, &new)).await?;
    let mut view = SignInView::new(settings, &dashboard, admin.tenant(), &headers);
    view.warnings.extend(warning);
    Ok(Json(view))
}

async fn save(
    dashboard: &Dashboard,
    admin: &Admin,
    new: &NewSignIn,
) -> Result<(SignInSettings, Option<String>), Problem> {
    let (store, tenant) = (&dashboard.store, admin.tenant());
    let stored = SignIn::load(store, tenant).await?;
    let same_issuer = stored
        .as_ref()
        .map(|it| &it.value)
        .filter(|it| it.issuer == new.issuer);
    let same_client = same_issuer.filter(|it| it.client_id == new.client_id);
    let same_groups = same_client.filter(|it| it.groups_claim == new.groups_claim());
    let grants = same_groups.map(|it| it.grants.clone()).unwrap_or_default();
    let grants = grants.changed_to(new.grants.clone())?;
    let sealed_secret = match (&new.client_secret, same_client) {
        (Some(secret), _) => {
            let label = seal_label(&new.issuer, &new.client_id);
            let sealing = dashboard
                .vault
                .seal(tenant, &label, secret.expose().as_bytes());
            sealing.await.map_err(Problem::unavailable)?
        }
        (None, Some(old)) => old.sealed_secret.clone(),
        (None, None) => {
            return Err(invalid(
                "clientSecret",
                "is needed for a new issuer or client",
            ));
        }
    };
    // Taking a grant away must not depend on the provider.
    let warning = match same_issuer {
        Some(_) => None,
        None => test(&dashboard.endpoints, &new.issuer).await?,
    };
    let sign_in = SignIn {
        issuer: new.issuer.clone(),
        client_id: new.client_id.clone(),
        sealed_secret,
        groups_claim: new.groups_claim().to_owned(),
        request_scopes: new.request_scopes.clone(),
        session_minutes: new.session_minutes.unwrap_or(USUAL_SESSION_MINUTES),
        grants,
        updated_at: store.now(),
    };
    let key = sign_in_key(tenant).ok_or_else(not_set_up)?;
    let unchanged = stored.map_or(Condition::Absent, |it| it.unchanged());
    let write = Write::document(key, &sign_in, unchanged)?;
    let settings = sign_in.shown();
    let mut details = json!(settings);
    details["secretChanged"] = new.client_secret.is_some().into();
    let change = change("ServiceSignInUpdated", "UPDATE", tenant, details);
    store
        .commit_audited(&admin.author(), change, &[write])
        .await?;
    Ok((settings, warning))
}

/// A provider that answers wrongly is refused. One that does not answer may only be down.
async fn test(endpoints: &EndpointPolicy, issuer: &str) -> Result<Option<String>, Problem> {
    match Provider::discover(endpoints, issuer).await {
        Ok(_) => Ok(None),
        Err(down) if down.code == DOWN => {
            Ok(Some(format!("saved but not tested: {}", down.reason)))
        }
        Err(refusal) => Err(Problem::invalid("connection_failed", refusal.reason)),
    }
}

/// Remove single sign-on
#[utoipa::path(
    delete, path = "/v1/sign-in", tag = "People", security(("key" = [])),
    responses(CommonProblems, (status = 204, description = "Every session and personal key has ended.")),
)]
async fn delete_sign_in(State(store): State<Store>, admin: Admin) -> Result<StatusCode, Problem> {
    retry_if_changed(|| async {
        let stored = SignIn::load(&store, admin.tenant()).await?;
        let stored = stored.ok_or_else(not_set_up)?;
        let details = json!({"issuer": stored.value.issuer, "clientId": stored.value.client_id});
        let change = change("ServiceSignInDeleted", "DELETE", admin.tenant(), details);
        store
            .commit_audited(&admin.author(), change, &[stored.delete()])
            .await?;
        Ok(StatusCode::NO_CONTENT)
    })
    .await
}

fn not_set_up() -> Problem {
    Problem::new(
        StatusCode::NOT_FOUND,
        "not_found",
        "single sign-on is not set up",
    )
}

fn change(event_type: &str, action: &'static str, tenant: &str, details: Value) -> Change {
    Change {
        event_type: event_type.into(),
        action,
        target_type: "SERVICE_SIGN_IN".into(),
        target_id: tenant.to_owned(),
        details,
    }
}
