//! What the functions are made from. Each part lives in the data folder, unless the variable that
//! names it for a deployed function is set.

use std::sync::Arc;

use serde_json::Value;
use uam_blobs::{FolderStorage, S3Storage, Storage};
use uam_destination::{Archive, Connect, Connector};
use uam_keyring::{FileKeyring, KmsSigner, KmsVault, Signer, Vault};
use uam_outbound::EndpointPolicy;
use uam_store::Store;
use uam_store::table::{Condition, Key, Write};

use crate::store_args::{Opened, StoreArgs};

const NOTE: &str = "key files";

pub(super) struct Parts {
    pub store: Store,
    pub storage: Arc<dyn Storage>,
    pub vault: Arc<dyn Vault>,
    pub signer: Arc<dyn Signer>,
    pub connector: Arc<dyn Connect>,
    pub endpoints: EndpointPolicy,
}

impl Parts {
    pub async fn new(opened: &Opened, store_args: &StoreArgs) -> anyhow::Result<Self> {
        let (aws, endpoints) = (&opened.aws, EndpointPolicy::from_env()?);
        let (folder, store) = (
            store_args.make_folder()?,
            store_args.with_chains(opened).await?,
        );
        let on_aws = |name| opened.stack_setting(name);
        let archive = match on_aws("UAM_ARCHIVE_BUCKET") {
            Some(bucket) => Archive::Bucket(bucket),
            None => Archive::Folder(folder.join("exports")),
        };
        Ok(Self {
            storage: match on_aws("UAM_BUCKET") {
                Some(bucket) => Arc::new(S3Storage::new(aws, bucket)),
                None => Arc::new(FolderStorage::new(folder.join("work"))),
            },
            vault: match on_aws("UAM_SEALING_KEY") {
                Some(key) => Arc::new(KmsVault::new(aws, key)),
                None => key_files(&store, store_args).await?,
            },
            signer: match on_aws("UAM_SIGNING_KEY") {
                Some(key) => Arc::new(KmsSigner::new(aws, key)),
                None => key_files(&store, store_args).await?,
            },
            connector: Arc::new(Connector::new(aws.clone(), endpoints.clone(), archive)),
            endpoints,
            store,
        })
    }
}

/// Makes keys only for a store that has never had any.
async fn key_files(store: &Store, store_args: &StoreArgs) -> anyhow::Result<Arc<FileKeyring>> {
    let note = Key::new("service#", NOTE);
    let noted = store.get::<Value>(&note).await?;
    if let Some(missing) = FileKeyring::missing_file(&store_args.keys()) {
        anyhow::ensure!(
            noted.is_none() && !has_sealed_settings(store).await?,
            "the key file {} is lost, and stored credentials and signed exports depend on it; \
             restore the keys from a backup (see the runbook)",
            missing.display()
        );
        tracing::info!(folder = %store_args.keys().display(), "making new keys; back them up");
    }
    let keyring = FileKeyring::open(store_args.keys())?;
    // The note is sealed, so that another sealing key shows.
    if let Some(sealed) = noted.and_then(|noted| serde_json::from_value(noted.value).ok()) {
        if Vault::open(&keyring, "", NOTE, &sealed).await.is_ok() {
            return Ok(Arc::new(keyring));
        }
        tracing::error!("the sealing key has changed, so stored credentials must be set again");
    }
    let sealed = keyring.seal("", NOTE, b"").await?;
    store
        .commit(&[Write::document(note, &sealed, Condition::None)?])
        .await?;
    Ok(Arc::new(keyring))
}

/// Version 1 made no note of its keys.
async fn has_sealed_settings(store: &Store) -> anyhow::Result<bool> {
    for tenant in store.tenants().await? {
        if !uam_exports::ExportName::all(store, &tenant.name)
            .await?
            .is_empty()
            || !uam_collectors::CollectorName::all(store, &tenant.name)
                .await?
                .is_empty()
        {
            return Ok(true);
        }
    }
    Ok(false)
}
