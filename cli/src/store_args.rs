//! Where the service keeps its data: a folder, or a DynamoDB table.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use aws_config::{Region, SdkConfig};
use uam_runtime::{BucketChainFiles, FolderChainFiles, setting};
use uam_store::table::{Scan, SqliteTable};
use uam_store::{Store, StoreError};

#[derive(clap::Args, Clone)]
pub struct StoreArgs {
    /// The folder for the database, key files, index and archive
    #[arg(long, global = true, value_name = "DIR", default_value = "uam-data")]
    pub data: PathBuf,
    /// Use this DynamoDB table instead of SQLite
    #[arg(long, global = true, value_name = "NAME")]
    pub table: Option<String>,
}

pub struct Opened {
    /// An operator's, which has no chain files.
    pub store: Store,
    pub scan: Box<dyn Scan>,
    pub aws: SdkConfig,
    pub sqlite: Option<SqliteTable>,
    /// To be told to the user, who may have mistyped the folder.
    pub news: Option<String>,
}

impl Opened {
    /// With a table, the variables that name a stack's buckets and keys apply.
    pub fn stack_setting(&self, name: &str) -> Option<String> {
        setting(name).ok().filter(|_| self.sqlite.is_none())
    }
}

impl StoreArgs {
    /// Makes the folder and the database if they are new.
    pub async fn open(&self) -> anyhow::Result<Opened> {
        if let Some(table) = &self.table {
            let aws = uam_runtime::aws_config().await;
            aws.region()
                .context("set AWS_REGION to the table's region")?;
            return Ok(Opened {
                store: uam_runtime::dynamo_store(&aws, table)?,
                scan: Box::new(uam_runtime::dynamo_table(&aws, table)),
                aws,
                sqlite: None,
                news: None,
            });
        }
        // In this order, since another process may be starting on a new folder too.
        let signs_of_use = ["uam.witness", "keys/chains"].map(|name| self.data.join(name).exists());
        let (is_new, database) = (!self.has_database(), self.database());
        anyhow::ensure!(
            !is_new || signs_of_use == [false; 2],
            "{} is missing or empty, but its folder has been in use; restore it from a backup, or \
             start afresh in another folder",
            database.display()
        );
        self.make_folder()?;
        let sqlite = SqliteTable::open(&database)?;
        let store = Store::new(Arc::new(sqlite.clone()));
        // Each destination names its own region. Without one here the SDK would go looking for it.
        let aws = uam_runtime::aws_loader().region(Region::new("us-east-1"));
        let shown = std::path::absolute(&database).unwrap_or(database);
        Ok(Opened {
            store: store.with_retention_days(uam_runtime::retention_days()?),
            scan: Box::new(sqlite.clone()),
            aws: aws.load().await,
            sqlite: Some(sqlite),
            news: is_new.then(|| format!("made a new, empty database at {}", shown.display())),
        })
    }

    /// For commands that would otherwise answer a mistyped folder with an empty list.
    pub async fn open_existing(&self) -> anyhow::Result<Opened> {
        anyhow::ensure!(
            self.table.is_some() || self.has_database(),
            "{} holds no database; name the folder with --data, or a table with --table",
            self.data.display()
        );
        self.open().await
    }

    /// The service's own store. Fails unless it has the key of every tenant's log.
    pub async fn with_chains(&self, opened: &Opened) -> anyhow::Result<Store> {
        let store = opened.store.clone();
        let (store, place) = match opened.stack_setting("UAM_BUCKET") {
            Some(bucket) => {
                let (place, key) = (
                    format!("s3://{bucket}"),
                    opened.stack_setting("UAM_SEALING_KEY"),
                );
                let files = BucketChainFiles::new(&opened.aws, bucket, key);
                (store.with_chains(Arc::new(files)), place)
            }
            None => {
                let files = FolderChainFiles(self.keys());
                (
                    store.with_chains(Arc::new(files)),
                    self.keys().display().to_string(),
                )
            }
        };
        for tenant in store.tenants().await? {
            match store.log(&tenant.name).has_lost_key().await {
                Ok(true) => anyhow::bail!(
                    "the key that seals the log of {0} is lost: {place}/chains/{0}.json is missing, or \
                     belongs to another deployment. Restore the keys from a backup, or name their place \
                     with --data, or for a stack's table with UAM_BUCKET",
                    tenant.name
                ),
                // Whoever reads that log is told of its damage.
                Ok(false) | Err(StoreError::Damaged(_)) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(store)
    }

    pub fn make_folder(&self) -> anyhow::Result<&Path> {
        let made = uam_blobs::disk::make_private_folder(&self.data);
        made.with_context(|| format!("cannot make the folder {}", self.data.display()))?;
        Ok(&self.data)
    }

    pub fn keys(&self) -> PathBuf {
        self.data.join("keys")
    }

    fn has_database(&self) -> bool {
        self.database().metadata().is_ok_and(|file| file.len() > 0)
    }

    fn database(&self) -> PathBuf {
        self.data.join("uam.sqlite")
    }
}
