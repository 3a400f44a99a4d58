//! An OpenID Connect provider that signs in whoever comes, with whatever token a test asks for.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use ring::rand::SystemRandom;
use ring::signature::{self, EcdsaKeyPair, Ed25519KeyPair, KeyPair, RsaKeyPair};
use ring::{digest, hmac};
use serde_json::{Value, json};
use uam_mock_platforms::keys::RsaKey;
use uam_store::random_hex;
use url::Url;

pub const CLIENT_ID: &str = "uam-client";
pub const CLIENT_SECRET: &str = "made-up~client+secret:1";

type Fields = HashMap<String, String>;

static RSA_KEYS: LazyLock<[RsaKeyPair; 2]> = LazyLock::new(|| {
    [(); 2].map(|()| {
        let pem = RsaKey::generate(2048).private_pem;
        let text: String = pem.lines().filter(|it| !it.starts_with('-')).collect();
        RsaKeyPair::from_pkcs8(&STANDARD.decode(text).expect("base64")).expect("a key")
    })
});

static CURVE_KEYS: LazyLock<(EcdsaKeyPair, Ed25519KeyPair)> = LazyLock::new(|| {
    let (curve, random) = (
        &signature::ECDSA_P256_SHA256_FIXED_SIGNING,
        SystemRandom::new(),
    );
    let der = EcdsaKeyPair::generate_pkcs8(curve, &random).expect("a key");
    let p256 = EcdsaKeyPair::from_pkcs8(curve, der.as_ref(), &random).expect("a key");
    (
        p256,
        Ed25519KeyPair::from_seed_unchecked(&[7; 32]).expect("a key"),
    )
});

/// Each JSON object is laid over the usual one, and its nulls remove members.
#[derive(Default)]
pub struct Behaviour {
    pub discovery: Value,
    pub header: Value,
    pub claims: Value,
    pub userinfo: Value,
    /// Which of two RSA keys signs, and which is published.
    pub signing_key: usize,
    pub published_key: usize,
    /// Paths that end so answer 503.
    pub down: Option<&'static str>,
}

#[derive(Default)]
struct Memory {
    issuer: String,
    behaviour: Behaviour,
    /// What each code was asked for with. Unlike a real provider, it lets a code be used again.
    codes: HashMap<String, Fields>,
    issued: Vec<String>,
}

#[derive(Clone)]
pub struct Provider {
    pub url: String,
    memory: Arc<Mutex<Memory>>,
}

impl Provider {
    pub async fn start() -> Self {
        let memory = Arc::<Mutex<Memory>>::default();
        let url = crate::proxy::serve(Router::new().fallback(answer).with_state(memory.clone()));
        let provider = Self {
            url: url.await,
            memory,
        };
        provider.memory().issuer = provider.url.clone();
        provider
    }

    pub fn behave(&self, behaviour: Behaviour) {
        self.memory().behaviour = behaviour;
    }

    pub fn claim(&self, claims: Value) {
        self.behave(Behaviour {
            claims,
            ..Behaviour::default()
        });
    }

    /// A body for `PUT /v1/sign-in`.
    pub fn settings(&self, grants: Value) -> Value {
        json!({"issuer": self.url, "clientId": CLIENT_ID, "clientSecret": CLIENT_SECRET, "grants": grants})
    }

    /// Every code, verifier and token so far.
    pub fn secrets(&self) -> Vec<String> {
        self.memory().issued.clone()
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().expect("no panic")
    }
}

async fn answer(
    State(memory): State<Arc<Mutex<Memory>>>,
    Query(query): Query<Fields>,
    uri: Uri,
    headers: HeaderMap,
    body: String,
) -> Response {
    let mut memory = memory.lock().expect("no panic");
    let (issuer, behaviour) = (&memory.issuer, &memory.behaviour);
    if behaviour.down.is_some_and(|end| uri.path().ends_with(end)) {
        return StatusCode::SERVICE_UNAVAILABLE.into_response();
    }
    let document = match uri.path() {
        path if path.ends_with("/.well-known/openid-configuration") => {
            let usual = json!({
                "issuer": issuer,
                "authorization_endpoint": format!("{issuer}/authorize"),
                "token_endpoint": format!("{issuer}/token"),
                "jwks_uri": format!("{issuer}/keys"),
                "userinfo_endpoint": format!("{issuer}/userinfo"),
            });
            overlaid(usual, &behaviour.discovery)
        }
        "/keys" => keys(behaviour.published_key),
        "/userinfo" => overlaid(json!({"sub": "ada-1"}), &behaviour.userinfo),
        "/authorize" => return memory.authorize(query),
        "/token" => return memory.redeem(&headers, &body),
        _ => return StatusCode::NOT_FOUND.into_response(),
    };
    Json(document).into_response()
}

impl Memory {
    fn authorize(&mut self, asked: Fields) -> Response {
        assert_eq!(asked["response_type"], "code");
        assert_eq!(asked["code_challenge_method"], "S256");
        let code = random_hex(16);
        let answer = [("code", &code), ("state", &asked["state"])];
        let back = Url::parse_with_params(&asked["redirect_uri"], answer).expect("a URL");
        self.issued.push(code.clone());
        self.codes.insert(code, asked);
        Redirect::to(back.as_str()).into_response()
    }

    fn redeem(&mut self, headers: &HeaderMap, body: &str) -> Response {
        let form: Fields = url::form_urlencoded::parse(body.as_bytes())
            .into_owned()
            .collect();
        let refuse =
            |error| (StatusCode::BAD_REQUEST, Json(json!({"error": error}))).into_response();
        let methods = &self.behaviour.discovery["token_endpoint_auth_methods_supported"];
        let is_client = if *methods == json!(["client_secret_post"]) {
            form.get("client_secret")
                .is_some_and(|it| it == CLIENT_SECRET)
        } else {
            let basic = STANDARD.encode(format!("{CLIENT_ID}:made-up~client%2Bsecret%3A1"));
            headers
                .get("authorization")
                .is_some_and(|it| *it == format!("Basic {basic}"))
        };
        if !is_client {
            return refuse("invalid_client");
        }
        let challenge = encoded(digest::digest(
            &digest::SHA256,
            form["code_verifier"].as_bytes(),
        ));
        let asked = self.codes.get(&form["code"]);
        let asked = asked.filter(|it| it["code_challenge"] == challenge);
        let Some(asked) = asked.filter(|it| it["redirect_uri"] == form["redirect_uri"]) else {
            return refuse("invalid_grant");
        };
        let now = jiff::Timestamp::now().as_second();
        let usual = json!({
            "iss": self.issuer, "aud": CLIENT_ID, "sub": "ada-1", "iat": now, "exp": now + 3600,
            "nonce": asked["nonce"], "name": "Ada", "groups": ["auditors"],
        });
        let (token, access) = (
            self.signed(&overlaid(usual, &self.behaviour.claims)),
            random_hex(16),
        );
        self.issued
            .extend([token.clone(), access.clone(), form["code_verifier"].clone()]);
        Json(json!({"id_token": token, "access_token": access, "token_type": "Bearer"}))
            .into_response()
    }

    fn signed(&self, claims: &Value) -> String {
        let number = self.behaviour.signing_key;
        let usual = json!({"alg": "RS256", "typ": "JWT", "kid": format!("rsa-{number}")});
        let header = overlaid(usual, &self.behaviour.header);
        let message = format!(
            "{}.{}",
            encoded(header.to_string()),
            encoded(claims.to_string())
        );
        let (bytes, random, key) = (message.as_bytes(), SystemRandom::new(), &RSA_KEYS[number]);
        let rsa = |padding: &'static dyn signature::RsaEncoding| {
            let mut signature = vec![0; key.public().modulus_len()];
            key.sign(padding, &random, bytes, &mut signature)
                .expect("a signature");
            encoded(signature)
        };
        let mac = |secret| {
            encoded(hmac::sign(
                &hmac::Key::new(hmac::HMAC_SHA256, secret),
                bytes,
            ))
        };
        let signature = match header["alg"].as_str() {
            Some("RS256") => rsa(&signature::RSA_PKCS1_SHA256),
            Some("PS256") => rsa(&signature::RSA_PSS_SHA256),
            Some("ES256") => encoded(CURVE_KEYS.0.sign(&random, bytes).expect("a signature")),
            Some("EdDSA") => encoded(CURVE_KEYS.1.sign(bytes)),
            Some("HS256") => mac(CLIENT_SECRET.as_bytes()),
            _ => String::new(),
        };
        format!("{message}.{signature}")
    }
}

/// Like Entra's, they name no algorithm.
fn keys(number: usize) -> Value {
    let rsa = signature::RsaPublicKeyComponents::<Vec<u8>>::from(RSA_KEYS[number].public());
    let (x, y) = CURVE_KEYS.0.public_key().as_ref()[1..].split_at(32);
    json!({"keys": [
        {"kty": "FUTURE", "kid": format!("rsa-{number}")},
        {"kty": "oct", "kid": "shared", "k": encoded(CLIENT_SECRET)},
        {"kty": "RSA", "use": "sig", "kid": format!("rsa-{number}"), "n": encoded(rsa.n), "e": encoded(rsa.e)},
        {"kty": "EC", "crv": "P-256", "kid": "p256", "x": encoded(x), "y": encoded(y)},
        {"kty": "OKP", "crv": "Ed25519", "kid": "ed", "x": encoded(CURVE_KEYS.1.public_key())},
    ]})
}

fn encoded(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

pub fn overlaid(mut base: Value, changes: &Value) -> Value {
    let members = base.as_object_mut().expect("an object");
    members.extend(changes.as_object().cloned().unwrap_or_default());
    members.retain(|_, value| !value.is_null());
    base
}
