//! A sign-in that is under way. Only the browser that began it holds it, in a cookie, so a stranger
//! who begins one stores nothing.
//!
//! The state, the nonce and the PKCE verifier are keyed hashes of all that it holds. Whoever sees
//! them in an address cannot make a cookie that fits them, and a cookie that is changed fits none.

use axum::http::HeaderMap;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::Timestamp;
use ring::{digest, hmac};

use crate::refusal::Refusal;

const COOKIE: &str = "__Host-uam-sign-in";
const LIFETIME_SECONDS: i64 = 15 * 60;

/// So that the cookie stays within a browser's 4 KB.
const MAX_ROUTE_BYTES: usize = 2500;

pub(crate) struct Attempt {
    secret: String,
    began: i64,
    pub tenant: String,
    /// The dashboard's page to return to: a fragment, less its `#`.
    pub route: String,
}

impl Attempt {
    pub fn begin(tenant: &str, route: &str, now: Timestamp) -> Self {
        Self {
            secret: uam_store::random_hex(32),
            began: now.as_second(),
            tenant: tenant.to_owned(),
            route: route.to_owned(),
        }
    }

    pub fn from_cookie(headers: &HeaderMap) -> Option<Self> {
        let bytes = URL_SAFE_NO_PAD.decode(uam_http::cookie(headers, COOKIE)?);
        let text = String::from_utf8(bytes.ok()?).ok()?;
        let mut fields = text.splitn(4, ' ').map(str::to_owned);
        Some(Self {
            secret: fields.next()?,
            began: fields.next()?.parse().ok()?,
            tenant: fields.next()?,
            route: fields.next()?,
        })
    }

    /// Lax, or the browser would not send it on the way back from the provider.
    pub fn cookie(&self) -> String {
        let value = URL_SAFE_NO_PAD.encode(self.text());
        set_cookie(COOKIE, &value, LIFETIME_SECONDS, "Lax")
    }

    pub fn ended_cookie() -> String {
        set_cookie(COOKIE, "", 0, "Lax")
    }

    pub fn is_too_old(&self, now: Timestamp) -> bool {
        self.began < now.as_second() - LIFETIME_SECONDS
    }

    pub fn state(&self) -> String {
        self.derived("state")
    }

    pub fn nonce(&self) -> String {
        self.derived("nonce")
    }

    pub fn verifier(&self) -> String {
        self.derived("verifier")
    }

    pub fn challenge(&self) -> String {
        URL_SAFE_NO_PAD.encode(digest::digest(&digest::SHA256, self.verifier().as_bytes()))
    }

    fn derived(&self, purpose: &str) -> String {
        let key = hmac::Key::new(hmac::HMAC_SHA256, self.text().as_bytes());
        URL_SAFE_NO_PAD.encode(hmac::sign(&key, purpose.as_bytes()))
    }

    fn text(&self) -> String {
        format!(
            "{} {} {} {}",
            self.secret, self.began, self.tenant, self.route
        )
    }
}

/// The fragment in a `returnTo`. Nothing but a fragment is taken, so it cannot lead to another site.
pub(crate) fn route_of(return_to: &str) -> Result<&str, Refusal> {
    let refused = |reason| Err(Refusal::bad_request("invalid_return_address", reason));
    match return_to.split_once('#').unwrap_or((return_to, "")) {
        ("" | "/", route) if route.len() <= MAX_ROUTE_BYTES => Ok(route),
        ("" | "/", _) => refused("the address to return to is too long"),
        _ => {
            refused("the address to return to must be a page of this dashboard, such as `#/events`")
        }
    }
}

pub(crate) fn set_cookie(name: &str, value: &str, seconds: i64, same_site: &str) -> String {
    format!("{name}={value}; Max-Age={seconds}; Path=/; Secure; HttpOnly; SameSite={same_site}")
}

#[cfg(test)]
mod tests {
    use axum::http::{HeaderValue, header};

    use super::*;

    #[test]
    fn a_changed_cookie_is_refused_or_fits_another_state() {
        let attempt = Attempt::begin("acme", "/events?q=é", Timestamp::UNIX_EPOCH);
        let sent = attempt.cookie().split(';').next().unwrap().to_owned();
        let (mut random, mut read) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let mut line = format!("other=1; {sent}; last=\"2\"").into_bytes();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(..line.len());
                let byte = [b';', b'=', b' ', random.u8(32..)][random.usize(..4)];
                match random.usize(..3) {
                    0 => line[at] = byte,
                    1 => line.insert(at, byte),
                    _ => drop(line.remove(at)),
                }
            }
            let Ok(line) = HeaderValue::from_bytes(&line) else {
                continue;
            };
            let headers = HeaderMap::from_iter([(header::COOKIE, line)]);
            if let Some(found) = Attempt::from_cookie(&headers) {
                let is_same = found.text() == attempt.text();
                assert_eq!(found.state() == attempt.state(), is_same);
                read += usize::from(!is_same);
            }
        }
        assert!(read > 0, "no changed cookie was read");
    }
}
