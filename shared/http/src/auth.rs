//! The key or the session alone decides the tenant. A handler states the scope it needs by its
//! argument's type.

use axum::extract::{FromRef, FromRequestParts};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use uam_store::{Author, Credential, Principal, Scope, Store};

use crate::cookie::{SESSION_COOKIE, cookie};
use crate::problem::Problem;

/// A request's caller, who has the scope numbered `SCOPE`.
pub struct Caller<const SCOPE: u8> {
    pub principal: Principal,
}

pub type Sender = Caller<{ Scope::Ingest as u8 }>;
/// Someone who may read every event. To serve the others too, a route takes a `LimitedReader`.
pub type Reader = Caller<{ Scope::Read as u8 }>;
pub type Admin = Caller<{ Scope::Admin as u8 }>;

impl<const SCOPE: u8> Caller<SCOPE> {
    pub fn tenant(&self) -> &str {
        &self.principal.tenant
    }

    pub fn author(&self) -> Author {
        Author::of(&self.principal)
    }
}

/// A request's caller, whatever their scopes.
pub struct AnyCaller(pub Principal);

impl<S: Sync> FromRequestParts<S> for AnyCaller
where
    Store: FromRef<S>,
{
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let unauthorized = |detail| Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail);
        let store = Store::from_ref(state);
        let caller = match (bearer(parts), cookie(&parts.headers, SESSION_COOKIE)) {
            (Some(key), _) => store.authenticate(key).await?,
            (None, Some(session)) => store.authenticate_session(session).await?,
            (None, None) => return Err(unauthorized("send `Authorization: Bearer KEY`".into())),
        };
        let caller = caller.map_err(|denied| unauthorized(denied.to_string()))?;
        if matches!(caller.credential, Credential::Session(_)) && !parts.method.is_safe() {
            require_own_page(&parts.headers)?;
        }
        Ok(Self(caller))
    }
}

impl<S: Sync, const SCOPE: u8> FromRequestParts<S> for Caller<SCOPE>
where
    Store: FromRef<S>,
{
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let AnyCaller(principal) = AnyCaller::from_request_parts(parts, state).await?;
        let scope = [Scope::Ingest, Scope::Read, Scope::Admin][usize::from(SCOPE)];
        require_scope(&principal, scope)?;
        if scope == Scope::Read && principal.is_limited() {
            let detail = "this draws on all events, and `only` limits you to some of them";
            return Err(Problem::forbidden("limited_reader", detail));
        }
        Ok(Self { principal })
    }
}

pub fn require_scope(caller: &Principal, scope: Scope) -> Result<(), Problem> {
    let detail = match caller.credential {
        _ if caller.scopes.contains(&scope) => return Ok(()),
        Credential::Session(_) => format!("none of your groups is granted the scope `{scope}`"),
        _ => format!("this needs a key with the scope `{scope}`"),
    };
    Err(Problem::forbidden("forbidden", detail))
}

/// A page on another site can make a browser send a cookie, but not this header.
pub fn require_own_page(headers: &HeaderMap) -> Result<(), Problem> {
    if headers
        .get("x-requested-with")
        .is_some_and(|it| it == "uam")
    {
        return Ok(());
    }
    let detail = "with a cookie, any request but a GET needs the header `X-Requested-With: uam`";
    Err(Problem::forbidden("header_required", detail))
}

/// Immuta's clients send the key alone, with no scheme.
fn bearer(parts: &Parts) -> Option<&str> {
    let value = parts
        .headers
        .get(header::AUTHORIZATION)?
        .to_str()
        .ok()?
        .trim();
    match value.split_once(' ') {
        Some((scheme, text)) => scheme.eq_ignore_ascii_case("bearer").then(|| text.trim()),
        None => value.starts_with("uam_").then_some(value),
    }
}
