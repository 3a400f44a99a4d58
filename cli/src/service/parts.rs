//! What the functions are made from. Each part lives in the data folder, unless the variable that
//! names it for a deployed function is set.

use std::path::Path;
use std::sync::Arc;

use uam_destination::{Archive, Connect, Connector, EndpointPolicy};
use uam_keyring::{FileKeyring, KmsSigner, KmsVault, Signer, Vault};
use uam_runtime::setting;
use uam_storage::{FolderStorage, S3Storage, Storage};
use uam_store::Store;

use crate::place::Opened;

pub(super) struct Parts {
    pub store: Store,
    pub storage: Arc<dyn Storage>,
    pub vault: Arc<dyn Vault>,
    pub signer: Arc<dyn Signer>,
    pub connector: Arc<dyn Connect>,
    pub endpoints: EndpointPolicy,
}

impl Parts {
    pub fn new(opened: &Opened, folder: &Path) -> anyhow::Result<Self> {
        let (aws, endpoints) = (&opened.aws, EndpointPolicy::from_env()?);
        let on_aws = |name| setting(name).ok().filter(|_| opened.sqlite.is_none());
        let key_files = || FileKeyring::open(folder.join("keys")).map(Arc::new);
        let archive = match on_aws("UAM_ARCHIVE_BUCKET") {
            Some(bucket) => Archive::Bucket(bucket),
            None => Archive::Folder(folder.join("exports")),
        };
        Ok(Self {
            store: opened.store.clone(),
            storage: match on_aws("UAM_BUCKET") {
                Some(bucket) => Arc::new(S3Storage::new(aws, bucket)),
                None => Arc::new(FolderStorage::new(folder.join("work"))),
            },
            vault: match on_aws("UAM_SEALING_KEY") {
                Some(key) => Arc::new(KmsVault::new(aws, key)),
                None => key_files()?,
            },
            signer: match on_aws("UAM_SIGNING_KEY") {
                Some(key) => Arc::new(KmsSigner::new(aws, key)),
                None => key_files()?,
            },
            connector: Arc::new(Connector::new(aws.clone(), endpoints.clone(), archive)),
            endpoints,
        })
    }
}
