//! Where the service keeps its data: a folder, or a DynamoDB table.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use aws_config::{Region, SdkConfig};
use uam_store::Store;
use uam_store::table::SqliteTable;

#[derive(clap::Args, Clone)]
pub struct Place {
    /// The folder for the database, key files, index and archive
    #[arg(long, global = true, value_name = "DIR", default_value = "uam-data")]
    pub data: PathBuf,
    /// Use this DynamoDB table instead of SQLite
    #[arg(long, global = true, value_name = "NAME")]
    pub table: Option<String>,
}

pub struct Opened {
    pub store: Store,
    pub aws: SdkConfig,
    pub sqlite: Option<SqliteTable>,
}

impl Place {
    /// Makes the folder and the database if they are new.
    pub async fn open(&self) -> anyhow::Result<Opened> {
        if let Some(table) = &self.table {
            let aws = uam_runtime::aws_config().await;
            aws.region()
                .context("set AWS_REGION to the table's region")?;
            let (store, sqlite) = (uam_runtime::dynamo_store(&aws, table)?, None);
            return Ok(Opened { store, aws, sqlite });
        }
        self.make_folder()?;
        let sqlite = SqliteTable::open(&self.database())?;
        let store = Store::new(Arc::new(sqlite.clone()));
        // Each destination names its own region. Without one here the SDK would go looking for it.
        let aws = uam_runtime::aws_loader().region(Region::new("us-east-1"));
        Ok(Opened {
            store: store.with_retention_days(uam_runtime::retention_days()?),
            aws: aws.load().await,
            sqlite: Some(sqlite),
        })
    }

    /// For commands that would otherwise answer a mistyped folder with an empty list.
    pub async fn existing_store(&self) -> anyhow::Result<Store> {
        anyhow::ensure!(
            self.table.is_some() || self.database().exists(),
            "{} holds no database; name the folder with --data, or a table with --table",
            self.data.display()
        );
        Ok(self.open().await?.store)
    }

    pub fn make_folder(&self) -> anyhow::Result<&Path> {
        let mut folder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        let made = folder.recursive(true).create(&self.data);
        made.with_context(|| format!("cannot make the folder {}", self.data.display()))?;
        Ok(&self.data)
    }

    fn database(&self) -> PathBuf {
        self.data.join("uam.sqlite")
    }
}
