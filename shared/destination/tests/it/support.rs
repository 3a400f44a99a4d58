use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_s3::config::{Credentials, SharedCredentialsProvider};
use serde_json::{Value, json};
use uam_destination::{
    Archive, Connect, Connector, Destination, DestinationError, Outcome, parse_destination,
};
use uam_outbound::EndpointPolicy;

pub const EXTERNAL_ID: &str = "uam-5f0c7d1e9b3a48c6a2d4e6f8091b3d5f";
pub const OWN_KEY_ID: &str = "AKIASERVICESOWNKEY00";
pub const TENANT_KEY_ID: &str = "AKIATENANTSOWNKEY000";
pub const SECRET: &str = "Zm9vYmFyU2VjcmV0MDEyMzQ1";
pub const ROLE: &str = "arn:aws:iam::123456789012:role/audit/writer";

pub fn emulator(variable: &str) -> String {
    let endpoint = std::env::var(variable).expect("no emulator: run tests/run");
    endpoint.trim_end_matches('/').to_owned()
}

/// The service's own settings, with all of AWS at `endpoint`.
pub fn aws(endpoint: &str, key_id: &str) -> SdkConfig {
    let keys = Credentials::new(key_id, "made-up", None, None, "test");
    SdkConfig::builder()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::new("us-east-1"))
        .endpoint_url(endpoint)
        .credentials_provider(SharedCredentialsProvider::new(keys))
        .http_client(aws_smithy_http_client::Builder::new().build_http())
        .build()
}

pub fn s3(endpoint: &str) -> Value {
    json!({
        "type": "s3", "bucket": "audit", "region": "eu-west-1", "endpoint": endpoint,
        "accessKeyId": TENANT_KEY_ID, "secretAccessKey": SECRET,
    })
}

pub fn adls(endpoint: &str) -> Value {
    json!({
        "type": "adls", "storageAccount": "acme", "fileSystem": "audit", "endpoint": endpoint,
        "sasToken": format!("?sv=2022-11-02&sp=cw&sig={SECRET}"),
    })
}

pub fn with(mut fields: Value, changes: Value) -> Value {
    for (name, value) in changes.as_object().expect("an object") {
        fields[name] = value.clone();
    }
    fields
}

pub fn by_role(fields: Value) -> Value {
    let role = json!({"accessKeyId": null, "secretAccessKey": null, "roleArn": ROLE});
    with(fields, role)
}

pub fn by_client_secret(fields: Value) -> Value {
    let client = json!({
        "sasToken": null, "azureTenantId": "acme.onmicrosoft.com", "clientId": "app-1",
        "clientSecret": SECRET,
    });
    with(fields, client)
}

pub struct Service {
    pub policy: EndpointPolicy,
    pub connector: Connector,
}

impl Service {
    /// A service that finds AWS and Entra at `endpoint`, and allows no other.
    pub fn at(endpoint: &str) -> Self {
        let archive = Archive::Bucket("archive".into());
        Self::new(endpoint, aws(endpoint, OWN_KEY_ID), archive)
    }

    /// Entra is at the first of the `allowed` origins.
    pub fn new(allowed: &str, aws: SdkConfig, archive: Archive) -> Self {
        let policy = EndpointPolicy::parse(allowed).expect("origins");
        let first = allowed.split(',').next().expect("an origin");
        let policy = policy.with_entra_authority(first).expect("allowed");
        let connector = Connector::new(aws, policy.clone(), archive);
        Self { policy, connector }
    }

    pub async fn connect(&self, fields: Value) -> Result<Box<dyn Destination>, DestinationError> {
        let (location, credentials) = parse_destination(fields, &self.policy).expect("valid");
        let connection = self.connector.connect(&location, &credentials, EXTERNAL_ID);
        connection.await
    }

    /// Also checks that an error holds no secret.
    pub async fn write(&self, fields: Value) -> Result<Outcome, DestinationError> {
        let write = async {
            let destination = self.connect(fields).await?;
            destination.create("t/1.ndjson.gz", "abc".into()).await
        };
        let outcome = write.await;
        let shown = format!("{outcome:?}");
        assert!(
            !shown.contains(SECRET) && !shown.contains(TENANT_KEY_ID),
            "{shown}"
        );
        outcome
    }
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(
    outcome: Result<T, DestinationError>,
    words: &str,
    is_transient: bool,
) {
    let error = outcome.expect_err(words);
    assert!(error.to_string().contains(words), "{error}");
    assert_eq!(error.is_transient(), is_transient, "{error}");
}
