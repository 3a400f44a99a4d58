//! The calls to a provider. Each sign-in reads its settings and keys afresh, so a new key works at
//! once and a withdrawn one does not.

use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Method, RequestBuilder, header};
use serde_json::Value;
use uam_keyring::Secret;
use uam_outbound::{EndpointPolicy, NotPublic};
use url::Url;

use crate::attempt::Attempt;
use crate::refusal::Refusal;

/// The code of a failure that may pass by itself.
pub(crate) const DOWN: &str = "provider_unavailable";

/// A sign-in makes up to four calls within the gateway's time.
const CALL_TIME: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: usize = 512 * 1024;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

pub(crate) struct Provider<'a> {
    endpoints: &'a EndpointPolicy,
    document: Value,
    authorization: Url,
    token: Url,
    keys: Url,
}

pub(crate) struct Tokens {
    pub id: Secret,
    access: Option<Secret>,
}

impl<'a> Provider<'a> {
    pub async fn discover(endpoints: &'a EndpointPolicy, issuer: &str) -> Result<Self, Refusal> {
        let address = format!(
            "{}/.well-known/openid-configuration",
            issuer.trim_end_matches('/')
        );
        let url = Url::parse(&address).map_err(|_| misconfigured("its issuer is not a URL"))?;
        let document = get(endpoints, &url, "its discovery document").await?;
        match document["issuer"].as_str() {
            Some(named) if named == issuer => {}
            Some(named) if named.contains("{tenantid}") => {
                return Err(misconfigured(
                    "that issuer stands for all of Entra's directories; put your directory's id in \
                     place of `common` or `organizations`",
                ));
            }
            Some(named) => {
                let fault = format!("it names its issuer `{named:.200}`, not `{issuer}`");
                return Err(misconfigured(&format!(
                    "{fault}, and they must be exactly the same"
                )));
            }
            None => return Err(misconfigured("its discovery document names no issuer")),
        }
        let endpoint = |name| endpoint(endpoints, &document, name);
        Ok(Self {
            authorization: endpoint("authorization_endpoint")?,
            token: endpoint("token_endpoint")?,
            keys: endpoint("jwks_uri")?,
            endpoints,
            document,
        })
    }

    /// Some providers refuse a scope that they do not have, and some send groups only for one.
    pub fn usual_scopes(&self, groups_claim: &str) -> Vec<String> {
        let standard = ["profile", "email"].into_iter();
        let standard = standard.filter(|it| self.lists("scopes_supported", it) != Some(false));
        let groups =
            (self.lists("scopes_supported", groups_claim) == Some(true)).then_some(groups_claim);
        standard.chain(groups).map(String::from).collect()
    }

    /// Whether it promises to say, on the way back, that the answer is its own (RFC 9207).
    pub fn names_itself(&self) -> bool {
        self.document["authorization_response_iss_parameter_supported"] == true
    }

    pub fn authorization_url(
        &self,
        client_id: &str,
        redirect_uri: &str,
        scopes: &[String],
        attempt: &Attempt,
    ) -> Url {
        let others = scopes
            .iter()
            .map(String::as_str)
            .filter(|it| *it != "openid");
        let scopes: Vec<_> = ["openid"].into_iter().chain(others).collect();
        let mut url = self.authorization.clone();
        url.query_pairs_mut().extend_pairs([
            ("response_type", "code"),
            ("client_id", client_id),
            ("redirect_uri", redirect_uri),
            ("scope", &scopes.join(" ")),
            ("state", &attempt.state()),
            ("nonce", &attempt.nonce()),
            ("code_challenge", &attempt.challenge()),
            ("code_challenge_method", "S256"),
        ]);
        url
    }

    /// It is tried once only, since a code works once only.
    pub async fn redeem(
        &self,
        (client_id, secret): (&str, &Secret),
        redirect_uri: &str,
        code: &str,
        attempt: &Attempt,
    ) -> Result<Tokens, Refusal> {
        let verifier = attempt.verifier();
        let mut form = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", redirect_uri),
            ("code_verifier", &verifier),
        ];
        let mut request = request(self.endpoints, Method::POST, &self.token)?;
        if self.lists(
            "token_endpoint_auth_methods_supported",
            "client_secret_basic",
        ) == Some(false)
        {
            form.extend([("client_id", client_id), ("client_secret", secret.expose())]);
        } else {
            let encoded = |text| utf8_percent_encode(text, RESERVED);
            request = request.basic_auth(encoded(client_id), Some(encoded(secret.expose())));
        }
        let (status, answer) = send(request.form(&form)).await?;
        let token = |name: &str| answer[name].as_str().map(Secret::new);
        if let (200, Some(id)) = (status, token("id_token")) {
            let access = token("access_token");
            return Ok(Tokens { id, access });
        }
        let reason = match answer["error"].as_str().map(error_name) {
            Some("invalid_client") => "it does not accept this service's client id and secret; an \
                admin should check them, and that the application is a web application"
                .into(),
            Some(error) => format!("it refused the code with `{error}`; try again"),
            None => format!("it answered {status} without an ID token"),
        };
        let said = answer["error_description"].as_str();
        let said = said
            .filter(|it| !it.contains(secret.expose()))
            .map(String::from);
        let reason = format!("the provider did not finish the sign-in: {reason}");
        Err(Refusal::forbidden("code_refused", reason).quoting(said))
    }

    pub async fn keys(&self) -> Result<Vec<Value>, Refusal> {
        let set = get(self.endpoints, &self.keys, "its keys").await?;
        let keys = set["keys"].as_array().cloned();
        keys.ok_or_else(|| misconfigured("it publishes no keys"))
    }

    /// None if the provider has none to give.
    pub async fn userinfo(&self, tokens: &Tokens) -> Result<Option<Value>, Refusal> {
        let url = endpoint(self.endpoints, &self.document, "userinfo_endpoint");
        let (Ok(url), Some(token)) = (url, &tokens.access) else {
            return Ok(None);
        };
        let request = request(self.endpoints, Method::GET, &url)?;
        let (status, answer) = send(request.bearer_auth(token.expose())).await?;
        Ok((status == 200 && answer.is_object()).then_some(answer))
    }

    /// None if the document has no such list.
    fn lists(&self, list: &str, value: &str) -> Option<bool> {
        Some(self.document[list].as_array()?.iter().any(|it| it == value))
    }
}

/// An OAuth error's name, if it looks like one and so can be no secret.
pub(crate) fn error_name(text: &str) -> &str {
    let is_name = text.len() <= 40 && text.chars().all(|it| it.is_ascii_lowercase() || it == '_');
    if is_name { text } else { "unknown_error" }
}

/// A tenant chose the document, and so each address in it.
fn endpoint(endpoints: &EndpointPolicy, document: &Value, name: &str) -> Result<Url, Refusal> {
    let url = document[name].as_str().and_then(|it| Url::parse(it).ok());
    let url =
        url.ok_or_else(|| misconfigured(&format!("its discovery document has no `{name}`")))?;
    match endpoints.check_public(&url) {
        Ok(()) => Ok(url),
        Err(cause) => Err(misconfigured(&format!(
            "its `{name}` is not allowed: {cause}"
        ))),
    }
}

async fn get(endpoints: &EndpointPolicy, url: &Url, what: &str) -> Result<Value, Refusal> {
    match send(request(endpoints, Method::GET, url)?).await? {
        (200, answer) if answer.is_object() => Ok(answer),
        (status, _) => {
            let place = format!("{}{}", url.origin().ascii_serialization(), url.path());
            let fault = format!("`{place:.300}` answered {status}, and not with {what}");
            Err(misconfigured(&fault))
        }
    }
}

fn request(
    endpoints: &EndpointPolicy,
    method: Method,
    url: &Url,
) -> Result<RequestBuilder, Refusal> {
    let client = endpoints.public_client(url);
    let client = client.map_err(|cause| misconfigured(&cause.to_string()))?;
    let request = client.request(method, url.clone()).timeout(CALL_TIME);
    Ok(request.header(header::ACCEPT, "application/json"))
}

/// The status and the body, which is null unless it is JSON.
async fn send(request: RequestBuilder) -> Result<(u16, Value), Refusal> {
    let down = |cause| {
        let reason = format!("the identity provider cannot be reached: {cause}; try again later");
        Refusal::unavailable(DOWN, reason)
    };
    let failed = |error| match uam_outbound::root_cause(error) {
        cause if cause == NotPublic::Address.to_string() => misconfigured(&cause),
        cause => down(cause),
    };
    let mut response = request.send().await.map_err(failed)?;
    let (status, mut body) = (response.status().as_u16(), Vec::new());
    if uam_outbound::is_transient(status) || status >= 500 {
        return Err(down(format!("it answered {status}")));
    }
    while let Some(chunk) = response.chunk().await.map_err(failed)? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_ANSWER_BYTES {
            return Err(misconfigured(&format!(
                "it answered over {MAX_ANSWER_BYTES} bytes"
            )));
        }
    }
    Ok((status, serde_json::from_slice(&body).unwrap_or_default()))
}

fn misconfigured(fault: &str) -> Refusal {
    let reason = format!("the identity provider cannot be used: {fault}");
    Refusal::unavailable("provider_misconfigured", reason)
}
