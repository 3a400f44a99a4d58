use std::error::Error;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_config::timeout::TimeoutConfig;
use aws_sdk_s3::Client;
use aws_sdk_s3::config::Builder;
use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_s3::operation::get_object::GetObjectOutput;
use aws_sdk_s3::primitives::ByteStream;
use bytes::Bytes;
use tempfile::NamedTempFile;
use tokio::io::AsyncWriteExt;

use crate::{Storage, StorageError, check_name, check_prefix, disk};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(120);
/// The SDK's own timeouts end when the headers arrive.
const CHUNK_TIMEOUT: Duration = Duration::from_secs(30);

/// Storage in one of the deployment's buckets.
#[derive(Debug, Clone)]
pub struct S3Storage {
    client: Client,
    bucket: String,
}

/// Settings for the deployment's own buckets, with the process's own credentials.
pub fn own_s3_config(aws: &SdkConfig) -> Builder {
    let is_redirected =
        aws.endpoint_url().is_some() || std::env::var_os("AWS_ENDPOINT_URL_S3").is_some();
    let timeouts = TimeoutConfig::builder()
        .connect_timeout(CONNECT_TIMEOUT)
        .operation_attempt_timeout(ATTEMPT_TIMEOUT);
    Builder::from(aws)
        .force_path_style(is_redirected)
        .timeout_config(timeouts.build())
}

impl S3Storage {
    pub fn new(aws: &SdkConfig, bucket: impl Into<String>) -> Self {
        Self {
            client: Client::from_conf(own_s3_config(aws).build()),
            bucket: bucket.into(),
        }
    }

    async fn write(&self, name: &str, body: ByteStream) -> Result<(), StorageError> {
        check_name(name)?;
        let request = self.client.put_object().bucket(&self.bucket).key(name);
        let answer = request.body(body).send().await;
        answer.map_err(|error| failed("write", name, &error))?;
        Ok(())
    }

    async fn open(
        &self,
        name: &str,
        range: Option<Range<u64>>,
    ) -> Result<GetObjectOutput, StorageError> {
        check_name(name)?;
        let request = self.client.get_object().bucket(&self.bucket).key(name);
        let range = range.map(|range| format!("bytes={}-{}", range.start, range.end - 1));
        request
            .set_range(range)
            .send()
            .await
            .or_else(|error| match error.code() {
                Some("NoSuchKey") => Err(StorageError::NotFound(name.to_owned())),
                // It starts past the end.
                Some("InvalidRange") => Ok(GetObjectOutput::builder().build()),
                _ => Err(failed("read", name, &error)),
            })
    }
}

#[async_trait]
impl Storage for S3Storage {
    async fn put(&self, name: &str, body: Bytes) -> Result<(), StorageError> {
        self.write(name, body.into()).await
    }

    async fn get(&self, name: &str) -> Result<Bytes, StorageError> {
        let body = collect(self.open(name, None).await?).await;
        body.map_err(|error| StorageError::failed("read", name, error))
    }

    async fn read(&self, name: &str, range: Range<u64>) -> Result<Bytes, StorageError> {
        // S3 would ignore an empty range, and send everything.
        if range.is_empty() {
            return Ok(Bytes::new());
        }
        let body = collect(self.open(name, Some(range)).await?).await;
        body.map_err(|error| StorageError::failed("read", name, error))
    }

    async fn upload(&self, name: &str, from: &Path) -> Result<(), StorageError> {
        let body = ByteStream::read_from()
            .path(from)
            .buffer_size(1 << 20)
            .build()
            .await;
        let body = body.map_err(|error| StorageError::failed("write", name, causes(&error)))?;
        self.write(name, body).await
    }

    async fn download(&self, name: &str, to: &Path) -> Result<(), StorageError> {
        let saved = save(self.open(name, None).await?.body, to).await;
        saved.map_err(|error| StorageError::failed("download", name, error))
    }

    async fn list(&self, prefix: &str) -> Result<Vec<String>, StorageError> {
        check_prefix(prefix)?;
        let request = self.client.list_objects_v2().bucket(&self.bucket);
        let mut pages = request.prefix(prefix).into_paginator().send();
        let mut names = Vec::new();
        while let Some(page) = pages.next().await {
            let page = page.map_err(|error| failed("list", prefix, &error))?;
            let objects = page.contents.into_iter().flatten();
            names.extend(objects.filter_map(|object| object.key));
        }
        Ok(names)
    }

    async fn delete(&self, name: &str) -> Result<(), StorageError> {
        check_name(name)?;
        let request = self.client.delete_object().bucket(&self.bucket).key(name);
        let answer = request.send().await;
        answer.map_err(|error| failed("delete", name, &error))?;
        Ok(())
    }
}

/// Allocates once, where the SDK's `collect` would hold the object twice.
async fn collect(mut object: GetObjectOutput) -> io::Result<Bytes> {
    let length = object.content_length.unwrap_or(0);
    let mut body = Vec::new();
    body.try_reserve_exact(usize::try_from(length).unwrap_or(0))?;
    while let Some(chunk) = next_chunk(&mut object.body).await? {
        body.extend_from_slice(&chunk);
    }
    Ok(body.into())
}

async fn save(mut body: ByteStream, to: &Path) -> io::Result<()> {
    let (file, temporary) = NamedTempFile::new_in(disk::parent(to))?.into_parts();
    let mut file = tokio::fs::File::from_std(file);
    while let Some(chunk) = next_chunk(&mut body).await? {
        file.write_all(&chunk).await?;
    }
    file.flush().await?;
    Ok(temporary.persist(to)?)
}

async fn next_chunk(body: &mut ByteStream) -> io::Result<Option<Bytes>> {
    let chunk = tokio::time::timeout(CHUNK_TIMEOUT, body.try_next()).await?;
    chunk.map_err(|error| io::Error::other(causes(&error)))
}

fn failed<E>(action: &'static str, name: &str, error: &SdkError<E>) -> StorageError
where
    E: Error + ProvideErrorMetadata + 'static,
{
    let cause = match error.code() {
        Some(code) => format!("S3 answered {code}"),
        None => causes(error),
    };
    StorageError::failed(action, name, cause)
}

fn causes(error: &(dyn Error + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |error| (*error).source());
    let texts: Vec<_> = chain.map(ToString::to_string).collect();
    texts.join(": ")
}
