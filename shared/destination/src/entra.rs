//! Signs in to Microsoft Entra with a client secret.

use serde::Deserialize;
use uam_keyring::Secret;

use crate::DestinationError;
use crate::error::Refusal;

const SERVICE: &str = "Microsoft Entra";
const SCOPE: &str = "https://storage.azure.com/.default";
const MAX_ANSWER_BYTES: usize = 64 << 10;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Answer {
    access_token: Option<Secret>,
    error: String,
    error_codes: Vec<u32>,
}

/// `directory` is the authority's URL with the directory's id after it.
pub(crate) async fn token(
    http: &reqwest::Client,
    directory: &str,
    client_id: &str,
    client_secret: &Secret,
) -> Result<Secret, DestinationError> {
    let form = [
        ("grant_type", "client_credentials"),
        ("client_id", client_id),
        ("client_secret", client_secret.expose()),
        ("scope", SCOPE),
    ];
    let request = http.post(format!("{directory}/oauth2/v2.0/token"));
    let answered = send(request.form(&form)).await;
    let (status, answer) =
        answered.map_err(|error| DestinationError::unreachable(SERVICE, &error))?;
    if status == 200 {
        let missing = || DestinationError::transient(format!("{SERVICE} gave no token"));
        return answer.access_token.ok_or_else(missing);
    }
    let (code, advice) = (&answer.error, answer.error_codes.first().map(advice));
    let error = Refusal { status, code }.explain(SERVICE, advice.as_deref());
    Err(error.without([client_secret.expose()]))
}

async fn send(request: reqwest::RequestBuilder) -> reqwest::Result<(u16, Answer)> {
    let mut response = request.send().await?;
    let mut body = Vec::new();
    while body.len() <= MAX_ANSWER_BYTES
        && let Some(chunk) = response.chunk().await?
    {
        body.extend_from_slice(&chunk);
    }
    let answer = serde_json::from_slice(&body).unwrap_or_default();
    Ok((response.status().as_u16(), answer))
}

fn advice(number: &u32) -> String {
    let meaning = match number {
        7000215 => ", clientSecret is wrong; give the secret's value, not its id",
        7000222 => ", clientSecret has expired",
        700016 => ", the directory has no application with this clientId",
        90002 | 900023 => ", there is no directory with this azureTenantId",
        _ => "",
    };
    format!("AADSTS{number}{meaning}")
}
