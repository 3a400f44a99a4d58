//! Tables, buckets and containers on the emulators that `tests/run` starts.

use std::collections::HashMap;
use std::path::Path;

use aws_config::{Region, SdkConfig};
use aws_sdk_dynamodb::types::{
    AttributeDefinition, AttributeValue, BillingMode, KeySchemaElement, KeyType,
    ScalarAttributeType,
};
use aws_sdk_kms::types::{KeySpec, KeyUsageType};
use aws_sdk_s3::config::Credentials;
use azure_storage::prelude::{BlobSasPermissions, SasToken};
use azure_storage::{CloudLocation, EMULATOR_ACCOUNT, StorageCredentials};
use azure_storage_blobs::prelude::{ClientBuilder, ContainerClient};
use futures::TryStreamExt;
use serde_json::{Value, json};
use tempfile::TempDir;
use uam_store::random_hex;

use crate::required;

pub const S3_SECRET: &str = "made-up-s3-secret-5f1c9a";

pub fn aws_endpoint() -> String {
    required("UAM_TEST_AWS_ENDPOINT")
}

pub fn azurite_endpoint() -> String {
    required("UAM_TEST_AZURITE_ENDPOINT")
}

pub async fn aws() -> SdkConfig {
    aws_at(&aws_endpoint()).await
}

pub async fn aws_at(endpoint: &str) -> SdkConfig {
    uam_runtime::aws_loader()
        .region(Region::new("us-east-1"))
        .credentials_provider(Credentials::new("test", "test", None, None, "tests"))
        .endpoint_url(endpoint)
        .load()
        .await
}

pub async fn new_table() -> String {
    let name = format!("uam-{}", random_hex(6));
    let client = aws_sdk_dynamodb::Client::new(&aws().await);
    let mut create = client.create_table().table_name(&name);
    for (attribute, role) in [("p", KeyType::Hash), ("s", KeyType::Range)] {
        let definition = AttributeDefinition::builder().attribute_name(attribute);
        let definition = definition.attribute_type(ScalarAttributeType::S).build();
        let key = KeySchemaElement::builder().attribute_name(attribute);
        create = create
            .attribute_definitions(definition.expect("a definition"))
            .key_schema(key.key_type(role).build().expect("a key"));
    }
    let create = create.billing_mode(BillingMode::PayPerRequest);
    create.send().await.expect("a new table");
    name
}

/// A sealing key's ARN and a signing key's.
pub async fn new_kms_keys() -> (String, String) {
    let client = aws_sdk_kms::Client::new(&aws().await);
    let create = async |spec, usage| {
        let made = client
            .create_key()
            .key_spec(spec)
            .key_usage(usage)
            .send()
            .await;
        let key = made.expect("a new key").key_metadata;
        key.and_then(|key| key.arn).expect("its ARN")
    };
    (
        create(KeySpec::SymmetricDefault, KeyUsageType::EncryptDecrypt).await,
        create(KeySpec::EccNistP256, KeyUsageType::SignVerify).await,
    )
}

/// Every item of a table, as DynamoDB holds it.
pub async fn scan(table: &str) -> Vec<HashMap<String, AttributeValue>> {
    let client = aws_sdk_dynamodb::Client::new(&aws().await);
    let items = client.scan().table_name(table).into_paginator().items();
    items.send().try_collect().await.expect("a scan")
}

pub struct Bucket {
    pub name: String,
    pub client: aws_sdk_s3::Client,
}

impl Bucket {
    pub async fn new() -> Self {
        let bucket = Self::named(&format!("uam-{}", random_hex(6))).await;
        let create = bucket.client.create_bucket().bucket(&bucket.name);
        create.send().await.expect("a new bucket");
        bucket
    }

    /// A bucket that exists.
    pub async fn named(name: &str) -> Self {
        let config = aws_sdk_s3::config::Builder::from(&aws().await).force_path_style(true);
        Self {
            name: name.to_owned(),
            client: aws_sdk_s3::Client::from_conf(config.build()),
        }
    }

    /// An export's `destination`.
    pub fn destination(&self) -> Value {
        json!({
            "type": "s3", "bucket": self.name, "region": "us-east-1", "endpoint": aws_endpoint(),
            "accessKeyId": "AKIAMADEUPFORTESTS00", "secretAccessKey": S3_SECRET,
        })
    }

    /// A copy of everything in the bucket.
    pub async fn download(&self) -> TempDir {
        let folder = TempDir::new().expect("a temporary folder");
        let list = self.client.list_objects_v2().bucket(&self.name);
        let pages = list.into_paginator().send().try_collect().await;
        for object in pages
            .expect("a listing")
            .iter()
            .flat_map(|page| page.contents())
        {
            let key = object.key().expect("a key");
            let get = self.client.get_object().bucket(&self.name).key(key);
            let object = get.send().await.expect("an object");
            assert_eq!(
                object.content_encoding().filter(|name| !name.is_empty()),
                None
            );
            let bytes = object.body.collect().await.expect("its bytes").to_vec();
            write(&folder.path().join(key), &bytes);
        }
        folder
    }
}

pub struct Container {
    /// Allows creating and writing blobs, and nothing else.
    pub sas: String,
    client: ContainerClient,
}

impl Container {
    pub async fn new() -> Self {
        let location = CloudLocation::Custom {
            account: EMULATOR_ACCOUNT.to_owned(),
            uri: account_url(),
        };
        let client = ClientBuilder::with_location(location, StorageCredentials::emulator());
        let client = client.container_client(format!("uam-{}", random_hex(6)));
        client.create().await.expect("a new container");
        let permissions = BlobSasPermissions {
            create: true,
            write: true,
            ..BlobSasPermissions::default()
        };
        let expiry = time::OffsetDateTime::now_utc() + time::Duration::days(3);
        let sas = client.shared_access_signature(permissions, expiry).await;
        let sas = sas.and_then(|sas| sas.token()).expect("a SAS");
        Self { sas, client }
    }

    /// An export's `destination`.
    pub fn destination(&self) -> Value {
        json!({
            "type": "adls", "storageAccount": EMULATOR_ACCOUNT, "endpoint": account_url(),
            "fileSystem": self.client.container_name(), "sasToken": self.sas,
        })
    }

    /// A copy of everything in the container.
    pub async fn download(&self) -> TempDir {
        let folder = TempDir::new().expect("a temporary folder");
        let pages = self.client.list_blobs().into_stream();
        let pages: Vec<_> = pages.try_collect().await.expect("a listing");
        for blob in pages.iter().flat_map(|page| page.blobs.blobs()) {
            let bytes = self.client.blob_client(&blob.name).get_content().await;
            write(&folder.path().join(&blob.name), &bytes.expect("its bytes"));
        }
        folder
    }
}

fn account_url() -> String {
    format!("{}/{EMULATOR_ACCOUNT}", azurite_endpoint())
}

/// Writes a file, making its folder.
pub fn write(path: &Path, bytes: &[u8]) {
    std::fs::create_dir_all(path.parent().expect("a folder")).expect("a new folder");
    std::fs::write(path, bytes).expect("room for a file");
}
