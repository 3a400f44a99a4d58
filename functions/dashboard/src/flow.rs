//! The authorization code flow. The provider's tokens never leave the request that fetched them.

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use axum::routing::{get, post};
use serde::Deserialize;
use serde_json::json;
use uam_http::{Problem, Query, SESSION_COOKIE, retry_if_changed};
use uam_store::Store;
use utoipa::{IntoParams, OpenApi};

use crate::attempt::{Attempt, route_of, set_cookie};
use crate::oidc::{self, Claims, Expected, Provider};
use crate::public_url::Home;
use crate::refusal::Refusal;
use crate::settings::SignIn;
use crate::state::Dashboard;

/// Shorter codes than this could be the same at two providers by chance.
const UNIQUE_CODE_BYTES: usize = 16;

pub(crate) fn routes() -> Router<Dashboard> {
    Router::new()
        .route("/auth/login", get(login))
        .route("/auth/callback", get(callback))
        .route("/auth/logout", post(logout))
}

pub(crate) fn openapi() -> utoipa::openapi::OpenApi {
    #[derive(OpenApi)]
    #[openapi(paths(login, callback, logout))]
    struct Api;
    Api::openapi()
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(rename_all = "camelCase")]
struct Login {
    tenant: String,
    /// The dashboard's page to land on, such as `#/events?q=salaries`.
    return_to: Option<String>,
}

/// Begin to sign in, in a browser
#[utoipa::path(
    get, path = "/auth/login", tag = "People", params(Login),
    responses(
        (status = 302, description = "To the tenant's provider."),
        (status = "4XX", description = "A page that says why not.", content_type = "text/html"),
        (status = 503, description = "The provider is down.", content_type = "text/html"),
    ),
)]
async fn login(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
    login: Result<Query<Login>, Problem>,
) -> Response {
    let Ok(Query(login)) = login else {
        let reason = "the address must name one tenant, as in `/auth/login?tenant=acme`";
        return Refusal::bad_request("invalid_parameter", reason).page("/");
    };
    match route_of(login.return_to.as_deref().unwrap_or_default()) {
        Ok(route) => {
            let begun = begin(&dashboard, &headers, &login.tenant, route).await;
            begun.unwrap_or_else(|refusal| logged(&login.tenant, refusal).page(route))
        }
        Err(refusal) => refusal.page("/"),
    }
}

async fn begin(
    dashboard: &Dashboard,
    headers: &HeaderMap,
    tenant: &str,
    route: &str,
) -> Result<Response, Refusal> {
    let (settings, home) = (
        settings(dashboard, tenant).await?,
        home(dashboard, headers)?,
    );
    let provider = Provider::discover(&dashboard.endpoints, &settings.issuer).await?;
    let attempt = Attempt::begin(tenant, route, dashboard.store.now());
    let scopes = settings.request_scopes;
    let scopes = scopes.unwrap_or_else(|| provider.usual_scopes(&settings.groups_claim));
    let url =
        provider.authorization_url(&settings.client_id, &home.redirect_uri(), &scopes, &attempt);
    Ok(redirect(url.into(), [attempt.cookie()]))
}

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Callback {
    state: Option<String>,
    code: Option<String>,
    iss: Option<String>,
    error: Option<String>,
    error_description: Option<String>,
}

/// Finish signing in
///
/// This is the redirect URI to register with the provider.
#[utoipa::path(
    get, path = "/auth/callback", tag = "People", params(Callback),
    responses(
        (status = 302, description = "To the dashboard, with the session's cookie."),
        (status = "4XX", description = "A page that says why not.", content_type = "text/html"),
        (status = 503, description = "The provider is down.", content_type = "text/html"),
    ),
)]
async fn callback(
    State(dashboard): State<Dashboard>,
    headers: HeaderMap,
    answer: Result<Query<Callback>, Problem>,
) -> Response {
    let attempt = Attempt::from_cookie(&headers);
    let Some(attempt) = attempt.filter(|it| !it.is_too_old(dashboard.store.now())) else {
        let reason = "this sign-in was not begun in this browser, or at this address, or it took more \
            than 15 minutes. Start again, with cookies allowed";
        return Refusal::bad_request("not_begun_here", reason).page("/");
    };
    // The tenant is the attempt's, never the token's: two tenants may share an issuer.
    let (tenant, route) = (&attempt.tenant, &attempt.route);
    let settings = match settings(&dashboard, tenant).await {
        Ok(settings) => settings,
        Err(refusal) => return refusal.page(route),
    };
    let answer = answer.map(|it| it.0).unwrap_or_default();
    let refusal = match finish(&dashboard, &headers, &settings, &attempt, answer).await {
        Ok(response) => return response,
        Err(refusal) => logged(tenant, refusal),
    };
    if refusal.status.is_client_error() {
        let person = refusal.person.as_deref().cloned();
        let details = json!({"code": refusal.code, "reason": refusal.reason});
        if let Err(error) = dashboard
            .store
            .record_refusal(tenant, person, details)
            .await
        {
            tracing::error!(%error, tenant, "cannot record a refused sign-in");
        }
    }
    refusal.page(route)
}

async fn finish(
    dashboard: &Dashboard,
    headers: &HeaderMap,
    settings: &SignIn,
    attempt: &Attempt,
    answer: Callback,
) -> Result<Response, Refusal> {
    let home = home(dashboard, headers)?;
    let code = code_in(&dashboard.store, &answer, attempt).await?;
    let provider = Provider::discover(&dashboard.endpoints, &settings.issuer).await?;
    if answer
        .iss
        .as_ref()
        .map_or(provider.names_itself(), |iss| *iss != settings.issuer)
    {
        let reason = format!(
            "the answer does not come from the issuer `{}`",
            settings.issuer
        );
        return Err(Refusal::forbidden("wrong_issuer", reason));
    }
    let claims = claims(dashboard, settings, &provider, attempt, &home, code).await?;
    let (groups, length) = (
        claims.groups(&settings.groups_claim),
        settings.session_length(),
    );
    let (store, member) = (&dashboard.store, (claims.person(), &groups[..]));
    let session = store.begin_session(&attempt.tenant, &settings.grants, member, length);
    let session = session
        .await?
        .ok_or_else(|| claims.no_access(&settings.groups_claim))?;
    // Strict, so that a link from another site cannot put a search on a person's record.
    let session = set_cookie(SESSION_COOKIE, &session, length.as_secs(), "Strict");
    Ok(redirect(
        home.page(&attempt.route),
        [session, Attempt::ended_cookie()],
    ))
}

async fn code_in<'a>(
    store: &Store,
    answer: &'a Callback,
    attempt: &Attempt,
) -> Result<&'a str, Refusal> {
    if answer.state != Some(attempt.state()) {
        let reason = "the answer's state is not that of the sign-in that this browser last began, \
            perhaps in another tab. Start again";
        return Err(Refusal::bad_request("wrong_state", reason));
    }
    if let Some(error) = answer.error.as_deref().map(oidc::error_name) {
        let reason = format!("the provider did not sign you in: `{error}`");
        let refusal = match error {
            "server_error" | "temporarily_unavailable" => Refusal::unavailable(oidc::DOWN, reason),
            _ => Refusal::forbidden("provider_refused", reason),
        };
        return Err(refusal.quoting(answer.error_description.clone()));
    }
    let code = answer.code.as_deref();
    let code = code.filter(|it| !it.is_empty() && it.chars().all(|it| it.is_ascii_graphic()));
    let code = code.ok_or_else(|| Refusal::bad_request("no_code", "the answer holds no code"))?;
    // All tenants share this address. One tenant's provider could pass a person on to another's, and
    // so be sent a code that is good there. Having come through here, that code is spent.
    if code.len() >= UNIQUE_CODE_BYTES && !store.is_new_code(code).await? {
        let reason = "this answer from the provider has been used already. Start again";
        return Err(Refusal::bad_request("used_code", reason));
    }
    Ok(code)
}

async fn claims(
    dashboard: &Dashboard,
    settings: &SignIn,
    provider: &Provider<'_>,
    attempt: &Attempt,
    home: &Home,
    code: &str,
) -> Result<Claims, Refusal> {
    let secret = settings.secret(&*dashboard.vault, &attempt.tenant).await?;
    let (client, redirect_uri) = ((&*settings.client_id, &secret), home.redirect_uri());
    let tokens = provider
        .redeem(client, &redirect_uri, code, attempt)
        .await?;
    let expected = Expected {
        issuer: &settings.issuer,
        client_id: &settings.client_id,
        nonce: &attempt.nonce(),
    };
    let mut claims = oidc::verify(tokens.id.expose(), &provider.keys().await?, &expected)?;
    let lack_groups = claims.lack_groups(&settings.groups_claim);
    if lack_groups || claims.lack_name() {
        match provider.userinfo(&tokens).await {
            Ok(Some(userinfo)) => claims.add(userinfo)?,
            Err(refusal) if lack_groups => return Err(refusal),
            Ok(None) | Err(_) => {}
        }
    }
    Ok(claims)
}

/// Sign out
///
/// It needs the header `X-Requested-With: uam`. The person stays signed in at their provider.
#[utoipa::path(
    post, path = "/auth/logout", tag = "People",
    responses(uam_http::CommonProblems, (status = 204, description = "There is no session any more.")),
)]
async fn logout(State(store): State<Store>, headers: HeaderMap) -> Result<Response, Problem> {
    uam_http::require_own_page(&headers)?;
    let cookie = uam_http::cookie(&headers, SESSION_COOKIE).unwrap_or_default();
    if let Ok(person) = store.authenticate_session(cookie).await? {
        let (author, id) = (uam_store::Author::of(&person), person.credential_id());
        retry_if_changed(|| async { Ok(store.end_session(&author, id).await?) }).await?;
    }
    let cookie = set_cookie(SESSION_COOKIE, "", 0, "Strict");
    Ok((StatusCode::NO_CONTENT, [(header::SET_COOKIE, cookie)]).into_response())
}

/// The answer does not say whether the tenant exists.
async fn settings(dashboard: &Dashboard, tenant: &str) -> Result<SignIn, Refusal> {
    let stored = SignIn::load(&dashboard.store, tenant).await?;
    stored.map(|it| it.value).ok_or_else(|| {
        let reason = format!(
            "no single sign-on is set up for a tenant named `{tenant:.100}`. Check the name, or use an API key"
        );
        Refusal::new(StatusCode::NOT_FOUND, "no_sign_in", reason)
    })
}

fn home(dashboard: &Dashboard, headers: &HeaderMap) -> Result<Home, Refusal> {
    dashboard.public_url.home(headers).ok_or_else(|| {
        let reason = "the request does not say which address it came to; the operator can set \
            `UAM_PUBLIC_URL`";
        Refusal::bad_request("unknown_address", reason)
    })
}

fn logged(tenant: &str, refusal: Refusal) -> Refusal {
    if refusal.status.is_server_error() {
        tracing::warn!(
            tenant,
            code = refusal.code,
            reason = refusal.reason,
            "a sign-in failed"
        );
    }
    refusal
}

fn redirect(to: String, cookies: impl IntoIterator<Item = String>) -> Response {
    let cookies = cookies.into_iter().map(|it| (header::SET_COOKIE, it));
    let headers = [
        (header::LOCATION, to),
        (header::REFERRER_POLICY, "no-referrer".into()),
    ];
    (StatusCode::FOUND, headers, AppendHeaders(cookies)).into_response()
}
