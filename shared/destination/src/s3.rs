use async_trait::async_trait;
use aws_config::retry::RetryConfig;
use aws_config::timeout::TimeoutConfig;
use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_s3::Client;
use aws_sdk_s3::config::{
    Builder, Credentials, RequestChecksumCalculation, SharedHttpClient,
    StalledStreamProtectionConfig,
};
use aws_sdk_s3::error::ProvideErrorMetadata;
use aws_sdk_s3::types::ServerSideEncryption;
use base64::prelude::*;
use bytes::Bytes;
use sha2::{Digest, Sha256};
use uam_outbound::CONNECT_TIMEOUT;

use crate::error::Refusal;
use crate::{Destination, DestinationError, Outcome, S3Location, content_type};

pub(crate) struct S3Destination {
    client: Client,
    bucket: String,
    kms_key_id: Option<String>,
    tenant_keys: Option<Credentials>,
}

impl S3Destination {
    /// The only destination that is written with the process's own credentials.
    pub fn archive(aws: &SdkConfig, bucket: &str) -> Self {
        Self {
            client: client(uam_blobs::own_s3_config(aws)),
            bucket: bucket.to_owned(),
            kms_key_id: None,
            tenant_keys: None,
        }
    }

    /// Starts from nothing, so that neither the process's credentials nor its endpoint carry over.
    pub fn for_tenant(
        http: Option<SharedHttpClient>,
        location: &S3Location,
        keys: Credentials,
    ) -> Self {
        let mut config = Builder::new()
            .behavior_version(BehaviorVersion::latest())
            .region(Region::new(location.region.clone()))
            .credentials_provider(keys.clone())
            .force_path_style(location.endpoint.is_some());
        config.set_http_client(http);
        config.set_endpoint_url(location.endpoint.clone());
        Self {
            client: client(config),
            bucket: location.bucket.clone(),
            kms_key_id: location.kms_key_id.clone(),
            tenant_keys: Some(keys),
        }
    }

    fn secrets(&self) -> impl Iterator<Item = &str> {
        self.tenant_keys.iter().flat_map(|keys| {
            let token = keys.session_token().unwrap_or_default();
            [keys.secret_access_key(), keys.access_key_id(), token]
        })
    }
}

fn client(config: Builder) -> Client {
    let timeouts = TimeoutConfig::builder().connect_timeout(CONNECT_TIMEOUT);
    let config = config
        .retry_config(RetryConfig::disabled())
        .timeout_config(timeouts.build())
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        // The SDK's own checksum is a trailer, which needs `Content-Encoding: aws-chunked`.
        .request_checksum_calculation(RequestChecksumCalculation::WhenRequired);
    Client::from_conf(config.build())
}

#[async_trait]
impl Destination for S3Destination {
    async fn create(&self, name: &str, body: Bytes) -> Result<Outcome, DestinationError> {
        let mut request = (self.client.put_object())
            .bucket(&self.bucket)
            .key(name)
            .if_none_match("*")
            .content_type(content_type(name))
            .checksum_sha256(BASE64_STANDARD.encode(Sha256::digest(&body)))
            .body(body.into());
        if let Some(key) = &self.kms_key_id {
            request = request
                .server_side_encryption(ServerSideEncryption::AwsKms)
                .ssekms_key_id(key);
        }
        let Err(error) = request.send().await else {
            return Ok(Outcome::Created);
        };
        match Refusal::from_aws(&error) {
            None => Err(DestinationError::unreachable("S3", &error)),
            // Not 409, which means that a racing write may yet fail.
            Some(Refusal { status: 412, .. }) => Ok(Outcome::AlreadyThere),
            Some(refusal) => {
                let advice = advice(refusal.code, error.message().unwrap_or_default());
                Err(refusal.explain("S3", advice).without(self.secrets()))
            }
        }
    }
}

fn advice(code: &str, message: &str) -> Option<&'static str> {
    Some(match code {
        "AccessDenied" if message.contains("kms:") => {
            "the credentials need kms:GenerateDataKey and kms:Decrypt on the key"
        }
        "AccessDenied" => {
            "the credentials need s3:PutObject on this path, and no policy against it"
        }
        "InvalidAccessKeyId" => "accessKeyId is not a known key",
        "SignatureDoesNotMatch" => "secretAccessKey does not belong to accessKeyId",
        "NoSuchBucket" => "the bucket does not exist",
        "PermanentRedirect"
        | "AuthorizationHeaderMalformed"
        | "IllegalLocationConstraintException" => "the bucket is in another region",
        "ConditionalRequestConflict" => "another write of this name was under way",
        "NotImplemented" => "the store must support If-None-Match and SHA-256 checksums",
        _ if code.starts_with("KMS.") => {
            "the key must be enabled, in the bucket's region, and given by its full ARN"
        }
        _ => return None,
    })
}
