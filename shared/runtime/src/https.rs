//! The AWS clients' connections.

use aws_smithy_http_client::tls::{Provider, rustls_provider::CryptoMode};
use aws_smithy_http_client::{Builder, Connector};
use aws_smithy_runtime_api::client::http::{
    HttpClient, HttpConnectorSettings, SharedHttpClient, SharedHttpConnector,
};
use aws_smithy_runtime_api::client::runtime_components::RuntimeComponents;

const TLS: Provider = Provider::Rustls(CryptoMode::Ring);

/// The SDK's own client reads the root certificates as each service's client is made, which is half
/// of a function's start. This one needs them only for its first call.
#[derive(Debug)]
pub(crate) struct Https(SharedHttpClient);

impl Https {
    pub fn new() -> Self {
        Self(Builder::new().tls_provider(TLS).build_https())
    }

    /// Has the certificates read meanwhile, for a process that is sure to call AWS soon.
    pub fn warm_up() {
        std::thread::spawn(|| drop(Connector::builder().tls_provider(TLS).build()));
    }
}

impl HttpClient for Https {
    fn http_connector(
        &self,
        settings: &HttpConnectorSettings,
        components: &RuntimeComponents,
    ) -> SharedHttpConnector {
        self.0.http_connector(settings, components)
    }
}
