//! HTTP clients that also trust the operator's own certificate authorities.

use std::sync::LazyLock;
use std::time::Duration;

use aws_smithy_http_client::tls::rustls_provider::CryptoMode;
use aws_smithy_http_client::tls::{Provider, TlsContext, TrustStore};
use aws_smithy_runtime_api::client::http::SharedHttpClient;
use pem::Pem;
use reqwest::{Certificate, Client, ClientBuilder};

pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// PEM, or the path of a file of it. A Lambda function has no file to name.
const EXTRA_CA_CERTS: &str = "UAM_EXTRA_CA_CERTS";

static EXTRA_ROOTS: LazyLock<Result<Vec<Pem>, NoClient>> = LazyLock::new(|| {
    let setting = std::env::var_os(EXTRA_CA_CERTS).unwrap_or_default();
    load(setting.to_string_lossy().trim())
});

#[derive(Debug, Clone, thiserror::Error)]
pub enum NoClient {
    #[error("cannot use {EXTRA_CA_CERTS}: {0}")]
    InvalidRoots(String),
    #[error("{0}")]
    Other(String),
}

/// The client for a host that a tenant named. The caller limits the time of each request.
pub fn client() -> Result<Client, NoClient> {
    let builder = client_builder()?.connect_timeout(CONNECT_TIMEOUT);
    let client = builder.pool_idle_timeout(Duration::from_secs(20)).build();
    client.map_err(|error| NoClient::Other(error.to_string()))
}

/// Where every HTTP client starts: with the extra roots, no redirects and no retries of its own.
pub fn client_builder() -> Result<ClientBuilder, NoClient> {
    builder_with(extra_roots()?)
}

/// A client for tenants' S3 endpoints, if the SDK's usual one would lack a root.
pub fn s3_client() -> Result<Option<SharedHttpClient>, NoClient> {
    let roots = extra_roots()?;
    if roots.is_empty() {
        return Ok(None);
    }
    let store = TrustStore::default().with_pem_certificate(pem::encode_many(roots));
    let context = TlsContext::builder().with_trust_store(store).build();
    let builder = aws_smithy_http_client::Builder::new()
        .tls_provider(Provider::Rustls(CryptoMode::Ring))
        .tls_context(context.map_err(invalid)?);
    Ok(Some(builder.build_https()))
}

pub(crate) fn extra_roots() -> Result<&'static [Pem], NoClient> {
    EXTRA_ROOTS.as_deref().map_err(Clone::clone)
}

#[allow(clippy::disallowed_methods, reason = "the one place")]
fn builder_with(roots: &[Pem]) -> Result<ClientBuilder, NoClient> {
    let builder = Client::builder()
        .user_agent(concat!("uam/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never());
    roots.iter().try_fold(builder, |builder, root| {
        let certificate = Certificate::from_der(root.contents()).map_err(invalid)?;
        Ok(builder.add_root_certificate(certificate))
    })
}

/// The setting is never quoted, since it may be a private key by mistake.
fn load(setting: &str) -> Result<Vec<Pem>, NoClient> {
    let text = match setting {
        "" => return Ok(Vec::new()),
        pem if pem.contains("-----BEGIN") => pem.into(),
        path => std::fs::read(path)
            .map_err(|error| invalid(format!("it is neither PEM nor a readable file: {error}")))?,
    };
    let roots = pem::parse_many(text).unwrap_or_default();
    if roots.is_empty() || roots.iter().any(|root| root.tag() != "CERTIFICATE") {
        return Err(invalid(
            "it must hold whole certificates in PEM, and nothing else",
        ));
    }
    // Checked here because the AWS SDK would panic.
    let trial = builder_with(&roots)?.build();
    trial.map_err(|_| invalid("one of its certificates is damaged"))?;
    Ok(roots)
}

fn invalid(cause: impl ToString) -> NoClient {
    NoClient::InvalidRoots(cause.to_string())
}
