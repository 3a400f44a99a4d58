//! Where the keys that seal each tenant's log are kept: the working bucket, or a folder.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_sdk_s3::Client;
use aws_sdk_s3::error::{DisplayErrorContext, ProvideErrorMetadata, SdkError};
use aws_sdk_s3::types::ServerSideEncryption;
use uam_blobs::disk;
use uam_store::log::ChainFiles;
use uam_store::{Result, StoreError};

fn name(tenant: &str) -> String {
    format!("chains/{tenant}.json")
}

pub struct BucketChainFiles {
    client: Client,
    bucket: String,
    /// With it, permission to read the bucket is not enough to read a key.
    kms_key: Option<String>,
}

impl BucketChainFiles {
    pub fn new(aws: &SdkConfig, bucket: String, kms_key: Option<String>) -> Self {
        Self {
            client: Client::from_conf(uam_blobs::own_s3_config(aws).build()),
            bucket,
            kms_key,
        }
    }
}

#[async_trait]
impl ChainFiles for BucketChainFiles {
    async fn get(&self, tenant: &str) -> Result<Option<Vec<u8>>> {
        let request = self.client.get_object().bucket(&self.bucket);
        let object = match request.key(name(tenant)).send().await {
            Err(error) if error.code() == Some("NoSuchKey") => return Ok(None),
            answer => answer.map_err(|error| s3_failure(tenant, &error))?,
        };
        let body = object.body.collect().await;
        let body = body.map_err(|error| StoreError::Unavailable(error.to_string()))?;
        Ok(Some(body.to_vec()))
    }

    async fn create(&self, tenant: &str, file: Vec<u8>) -> Result<()> {
        let request = (self.client.put_object())
            .bucket(&self.bucket)
            .key(name(tenant))
            .if_none_match("*")
            .set_server_side_encryption(self.kms_key.as_ref().map(|_| ServerSideEncryption::AwsKms))
            .set_ssekms_key_id(self.kms_key.clone())
            .body(file.into());
        match request.send().await {
            Err(error) if error.code() != Some("PreconditionFailed") => {
                Err(s3_failure(tenant, &error))
            }
            _ => Ok(()),
        }
    }
}

fn s3_failure<E: std::error::Error + 'static>(tenant: &str, error: &SdkError<E>) -> StoreError {
    let cause = format!(
        "cannot use {}: {}",
        name(tenant),
        DisplayErrorContext(error)
    );
    match error.raw_response().map(|answer| answer.status().as_u16()) {
        Some(400 | 403 | 404) => StoreError::Broken(cause),
        _ => StoreError::Unavailable(cause),
    }
}

/// In `chains/` under this folder, which only its owner can open.
pub struct FolderChainFiles(pub PathBuf);

#[async_trait]
impl ChainFiles for FolderChainFiles {
    async fn get(&self, tenant: &str) -> Result<Option<Vec<u8>>> {
        match tokio::fs::read(self.0.join(name(tenant))).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            file => file.map(Some).map_err(|error| disk_failure(tenant, &error)),
        }
    }

    async fn create(&self, tenant: &str, file: Vec<u8>) -> Result<()> {
        let (root, name) = (self.0.clone(), name(tenant));
        let created = disk::unblock(move || {
            disk::make_private_folder(&root.join("chains"))?;
            disk::make_private_folder(&root.join(disk::INCOMING))?;
            disk::create(&root, &name, &file)
        });
        created
            .await
            .map_err(|error| disk_failure(tenant, &error))?;
        Ok(())
    }
}

fn disk_failure(tenant: &str, error: &io::Error) -> StoreError {
    let cause = format!("cannot use {}: {error}", name(tenant));
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => StoreError::Disk(cause),
        _ => StoreError::Broken(cause),
    }
}
