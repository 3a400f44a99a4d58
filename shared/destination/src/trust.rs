//! HTTP clients that also trust the operator's own certificate authorities.

use std::sync::LazyLock;

use aws_sdk_s3::config::SharedHttpClient;
use aws_smithy_http_client::tls::rustls_provider::CryptoMode;
use aws_smithy_http_client::tls::{Provider, TlsContext, TrustStore};
use pem::Pem;
use reqwest::{Certificate, ClientBuilder};

/// PEM, or the path of a file of it. A Lambda function has no file to name.
const EXTRA_CA_CERTS: &str = "UAM_EXTRA_CA_CERTS";

static EXTRA_ROOTS: LazyLock<Result<Vec<Pem>, InvalidRoots>> = LazyLock::new(|| {
    let setting = std::env::var_os(EXTRA_CA_CERTS).unwrap_or_default();
    load(setting.to_string_lossy().trim())
});

#[derive(Debug, Clone, thiserror::Error)]
#[error("cannot use {EXTRA_CA_CERTS}: {0}")]
pub struct InvalidRoots(String);

/// Where every HTTP client starts: with the extra roots, no redirects and no retries of its own.
pub fn http_client_builder() -> Result<ClientBuilder, InvalidRoots> {
    builder_with(extra_roots()?)
}

/// A client for tenants' S3 endpoints, if the SDK's usual one would lack a root.
pub(crate) fn s3_http_client() -> Result<Option<SharedHttpClient>, InvalidRoots> {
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

pub(crate) fn extra_roots() -> Result<&'static [Pem], InvalidRoots> {
    EXTRA_ROOTS.as_deref().map_err(Clone::clone)
}

fn builder_with(roots: &[Pem]) -> Result<ClientBuilder, InvalidRoots> {
    let builder = reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .retry(reqwest::retry::never());
    roots.iter().try_fold(builder, |builder, root| {
        let certificate = Certificate::from_der(root.contents()).map_err(invalid)?;
        Ok(builder.add_root_certificate(certificate))
    })
}

/// The setting is never quoted, since it may be a private key by mistake.
fn load(setting: &str) -> Result<Vec<Pem>, InvalidRoots> {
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

fn invalid(cause: impl ToString) -> InvalidRoots {
    InvalidRoots(cause.to_string())
}
