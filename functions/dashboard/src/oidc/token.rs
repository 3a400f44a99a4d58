//! Checks an ID token, as OpenID Connect Core 3.1.3.7 and RFC 8725 ask.

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{DecodingKey, Header, Validation};
use serde::Deserialize;
use serde_json::{Value, json};

use super::claims::Claims;
use super::crypto;
use crate::refusal::Refusal;

const MAX_KEYS: usize = 100;

pub(crate) struct Expected<'a> {
    pub issuer: &'a str,
    pub client_id: &'a str,
    pub nonce: &'a str,
}

/// `keys` are the provider's published ones. No key or address that the token itself holds is used.
pub(crate) fn verify(token: &str, keys: &[Value], expected: &Expected) -> Result<Claims, Refusal> {
    crypto::install();
    let header = jsonwebtoken::decode_header(token).ok();
    let header = header.filter(|it| crypto::is_supported(it.alg) && it.crit.is_none());
    let header = header.ok_or_else(|| {
        let fault = "is not signed with a supported algorithm; have the provider sign it with RS256, \
                     and not encrypt it";
        refusal("wrong_algorithm", fault)
    })?;
    let mut validation = Validation::new(header.alg);
    validation.set_required_spec_claims(&["iss", "sub", "aud", "exp"]);
    validation.set_issuer(&[expected.issuer]);
    validation.set_audience(&[expected.client_id]);
    validation.validate_nbf = true;

    for key in keys
        .iter()
        .take(MAX_KEYS)
        .filter_map(|it| key_for(it, &header))
    {
        match jsonwebtoken::decode::<Value>(token, &key, &validation) {
            Ok(token) => return check_the_rest(token.claims, expected),
            Err(error) if *error.kind() == ErrorKind::InvalidSignature => {}
            Err(error) => return Err(explained(error.kind(), expected)),
        }
    }
    let fault = "is not signed by any key that the provider publishes";
    Err(refusal("wrong_key", fault))
}

/// Keys of unknown kinds are passed over. Entra's name no algorithm.
fn key_for(published: &Value, header: &Header) -> Option<DecodingKey> {
    let allows = |name, value: Value| published.get(name).is_none_or(|it| *it == value);
    let is_named = header
        .kid
        .as_ref()
        .is_none_or(|kid| published["kid"] == **kid);
    if !(is_named && allows("use", json!("sig")) && allows("alg", json!(header.alg))) {
        return None;
    }
    let key = DecodingKey::from_jwk(&Jwk::deserialize(published).ok()?).ok()?;
    key.family()
        .algorithms()
        .contains(&header.alg)
        .then_some(key)
}

fn check_the_rest(claims: Value, expected: &Expected) -> Result<Claims, Refusal> {
    let differs = |name, value: &str| claims.get(name).is_some_and(|it| it != value);
    // The library would take a list of issuers.
    if claims["iss"] != expected.issuer {
        return Err(explained(&ErrorKind::InvalidIssuer, expected));
    }
    if differs("azp", expected.client_id) {
        return Err(explained(&ErrorKind::InvalidAudience, expected));
    }
    if claims["nonce"] != expected.nonce {
        let fault = "belongs to another sign-in: its nonce is wrong or missing";
        return Err(refusal("wrong_nonce", fault));
    }
    if differs("token_use", "id") {
        return Err(refusal("invalid_token", "is really another kind of token"));
    }
    Claims::new(claims).ok_or_else(|| refusal("invalid_token", "has no usable subject (`sub`)"))
}

fn explained(error: &ErrorKind, expected: &Expected) -> Refusal {
    let clocks = "check the clocks of the provider and of this service";
    let (code, fault) = match error {
        ErrorKind::InvalidIssuer => {
            let fault = format!("names another issuer than `{}`", expected.issuer);
            ("wrong_issuer", fault)
        }
        ErrorKind::InvalidAudience => {
            let fault = format!(
                "is for another audience than the client `{}`",
                expected.client_id
            );
            ("wrong_audience", fault)
        }
        ErrorKind::MissingRequiredClaim(claim) => {
            let meaning = match claim.as_str() {
                "aud" => "audience",
                "iss" => "issuer",
                "exp" => "expiry",
                _ => "subject",
            };
            (
                "missing_claim",
                format!("has no usable {meaning} (`{claim}`)"),
            )
        }
        ErrorKind::ExpiredSignature => ("expired_token", format!("has expired; {clocks}")),
        ErrorKind::ImmatureSignature => ("early_token", format!("is not valid yet; {clocks}")),
        _ => ("invalid_token", "cannot be read".into()),
    };
    refusal(code, &fault)
}

fn refusal(code: &'static str, fault: &str) -> Refusal {
    Refusal::forbidden(code, format!("the provider's ID token {fault}"))
}
