//! The key alone decides the tenant. A handler states the scope it needs by its argument's type.

use axum::extract::{FromRef, FromRequestParts};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use uam_store::{ApiKey, Author, Scope, Store};

use crate::Problem;

/// A request's valid key, which has the scope numbered `SCOPE`.
pub struct Caller<const SCOPE: u8> {
    pub key: ApiKey,
}

pub type Sender = Caller<{ Scope::Ingest as u8 }>;
pub type Reader = Caller<{ Scope::Read as u8 }>;
pub type Admin = Caller<{ Scope::Admin as u8 }>;

impl<const SCOPE: u8> Caller<SCOPE> {
    pub fn tenant(&self) -> &str {
        &self.key.tenant
    }

    pub fn author(&self) -> Author {
        Author::key(&self.key)
    }
}

/// A request's valid key, whatever its scopes.
pub struct AnyCaller(pub ApiKey);

impl<S: Sync> FromRequestParts<S> for AnyCaller
where
    Store: FromRef<S>,
{
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let unauthorized = |detail| Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail);
        let text = bearer(parts).ok_or_else(|| unauthorized("send `Authorization: Bearer KEY`"))?;
        let key = Store::from_ref(state).authenticate(text).await?;
        let key = key.ok_or_else(|| unauthorized("the key is unknown or has been revoked"))?;
        Ok(Self(key))
    }
}

impl<S: Sync, const SCOPE: u8> FromRequestParts<S> for Caller<SCOPE>
where
    Store: FromRef<S>,
{
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let AnyCaller(key) = AnyCaller::from_request_parts(parts, state).await?;
        let scope = [Scope::Ingest, Scope::Read, Scope::Admin][usize::from(SCOPE)];
        if !key.scopes.contains(&scope) {
            let detail = format!("this needs a key with the scope `{scope}`");
            return Err(Problem::new(StatusCode::FORBIDDEN, "forbidden", detail));
        }
        Ok(Self { key })
    }
}

fn bearer(parts: &Parts) -> Option<&str> {
    let value = parts.headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, text) = value.trim().split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| text.trim())
}
