//! Signed JSON calls to the AWS services that we need too little of to build their SDK crates.
//!
//! The SDK's own runtime still signs, retries, times out and caches credentials.

mod endpoint;

use aws_runtime::auth::SigV4OperationSigningConfig;
use aws_runtime::auth::sigv4::{SCHEME_ID, SigV4AuthScheme};
use aws_runtime::recursion_detection::RecursionDetectionInterceptor;
use aws_runtime::retries::classifiers::AwsErrorCodeClassifier;
use aws_smithy_runtime::client::orchestrator::operation::Operation;
use aws_smithy_runtime::client::retries::classifiers::{
    HttpStatusCodeClassifier, TransientErrorClassifier,
};
use aws_smithy_runtime_api::client::auth::AuthSchemeOptionResolverParams;
use aws_smithy_runtime_api::client::auth::static_resolver::StaticAuthSchemeOptionResolver;
use aws_smithy_runtime_api::client::orchestrator::{
    HttpRequest, HttpResponse, OrchestratorError, SensitiveOutput,
};
use aws_smithy_runtime_api::client::result::SdkError;
use aws_smithy_runtime_api::client::runtime_components::RuntimeComponentsBuilder;
use aws_smithy_runtime_api::client::runtime_plugin::StaticRuntimePlugin;
use aws_smithy_types::config_bag::Layer;
use aws_smithy_types::error::ErrorMetadata;
use aws_smithy_types::retry::RetryConfig;
use aws_smithy_types::timeout::TimeoutConfig;
use aws_types::{SdkConfig, SigningName};
use serde_json::Value;

pub use aws_smithy_types::error::metadata::ProvideErrorMetadata;

pub type Error = Box<SdkError<ErrorMetadata, HttpResponse>>;

/// The path, the headers and the body.
type Post = (String, Vec<(&'static str, String)>, String);

pub struct Client(Operation<Post, Value, ErrorMetadata>);

impl Client {
    /// `service` is the name in its host, such as `kms`.
    pub fn new(aws: &SdkConfig, service: &'static str, timeouts: TimeoutConfig) -> Self {
        let retries = aws.retry_config().cloned();
        let operation = Operation::builder()
            .service_name(service)
            .operation_name("post")
            .endpoint_url(&endpoint::resolve(aws, service))
            .timeout_config(timeouts)
            .standard_retry(&retries.unwrap_or_else(RetryConfig::disabled))
            .retry_classifier(HttpStatusCodeClassifier::default())
            .retry_classifier(TransientErrorClassifier::<ErrorMetadata>::new())
            .retry_classifier(AwsErrorCodeClassifier::<ErrorMetadata>::new())
            .with_connection_poisoning()
            .interceptor(RecursionDetectionInterceptor::new())
            .runtime_plugin(signing(aws, service))
            .serializer(|(path, headers, body): Post| {
                let mut request = HttpRequest::new(body.into());
                request.set_method("POST")?;
                request.set_uri(path)?;
                for (name, value) in headers {
                    request.headers_mut().try_insert(name, value)?;
                }
                Ok(request)
            });
        Self(operation.deserializer(read_answer).build())
    }

    /// Gives null for an answer that is not JSON.
    pub async fn post(
        &self,
        path: &str,
        headers: &[(&'static str, &str)],
        body: &Value,
    ) -> Result<Value, Error> {
        let body = body.to_string();
        let headers = headers.iter().map(|&(name, value)| (name, value.into()));
        let headers = headers.chain([("content-length", body.len().to_string())]);
        let post = (path.to_owned(), headers.collect(), body);
        self.0.invoke(post).await.map_err(Box::new)
    }
}

fn signing(aws: &SdkConfig, service: &'static str) -> StaticRuntimePlugin {
    let mut config = Layer::new(service);
    config.store_put(SensitiveOutput);
    config.store_put(AuthSchemeOptionResolverParams::new(()));
    config.store_put(SigV4OperationSigningConfig {
        region: aws.region().cloned().map(Into::into),
        name: Some(SigningName::from_static(service)),
        ..Default::default()
    });
    let schemes = StaticAuthSchemeOptionResolver::new(vec![SCHEME_ID]);
    let mut components = RuntimeComponentsBuilder::new(service)
        .with_http_client(aws.http_client())
        .with_identity_cache(aws.identity_cache())
        .with_auth_scheme(SigV4AuthScheme::new())
        .with_auth_scheme_option_resolver(Some(schemes));
    if let Some(credentials) = aws.credentials_provider() {
        components.set_identity_resolver(SCHEME_ID, credentials);
    }
    let plugin = StaticRuntimePlugin::new().with_config(config.freeze());
    plugin.with_runtime_components(components)
}

fn read_answer(response: &HttpResponse) -> Result<Value, OrchestratorError<ErrorMetadata>> {
    let body = response.body().bytes().unwrap_or_default();
    let body: Value = serde_json::from_slice(body).unwrap_or_default();
    if response.status().is_success() {
        return Ok(body);
    }
    let mut error = ErrorMetadata::builder();
    // In full, a code is `namespace#Code:address`.
    let code = (response.headers().get("x-amzn-errortype")).or(body["__type"].as_str());
    if let Some(code) = code.and_then(|code| code.split(':').next()?.rsplit('#').next()) {
        error = error.code(code);
    }
    if let Some(message) = body["message"].as_str().or(body["Message"].as_str()) {
        error = error.message(message);
    }
    Err(OrchestratorError::operation(error.build()))
}
