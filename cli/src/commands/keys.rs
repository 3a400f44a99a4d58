use std::process::ExitCode;

use uam_store::{ApiKey, Author, Scope, Store};

use crate::output;
use crate::store_args::{Opened, StoreArgs};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  export UAM_API_KEY=$(uam keys create --tenant acme --scope ingest,read,admin)
  uam keys list --table uam-table
  uam keys revoke 3f9a1c0e5b7d2468")]
pub struct Args {
    #[command(flatten)]
    store_args: StoreArgs,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print a new key, making its tenant if that is new
    Create {
        #[arg(long)]
        tenant: String,
        /// Any of ingest, read and admin, with commas between
        #[arg(long, required = true, value_delimiter = ',')]
        scope: Vec<Scope>,
        /// What the key is for
        #[arg(long)]
        name: Option<String>,
    },
    /// List keys, without their secrets
    List {
        #[arg(long)]
        tenant: Option<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Revoke a key. It stops working within 30 seconds
    Revoke {
        /// The key's id, or the key itself
        id: String,
        #[arg(long)]
        tenant: Option<String>,
    },
}

const COLUMNS: [(&str, &str); 5] = [
    ("ID", "/id"),
    ("TENANT", "/tenant"),
    ("SCOPES", "/scopes"),
    ("CREATED", "/createdAt"),
    ("NAME", "/name"),
];

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        match self.action {
            Action::Create {
                tenant,
                scope,
                name,
            } => {
                let Opened { store, news, .. } = self.store_args.open().await?;
                if let Some(news) = news {
                    eprintln!("uam: {}", output::plain(&news));
                }
                store.ensure_tenant(&tenant).await?;
                let author = Author::operator(&tenant);
                output::line(store.create_key(&author, name, scope).await?.1)?;
            }
            Action::List { tenant, json } => {
                let store = self.store_args.open_existing().await?.store;
                let listed = serde_json::json!({"keys": keys(&store, tenant).await?});
                match json {
                    true => output::json(&listed)?,
                    false => output::table(&listed["keys"], &COLUMNS)?,
                }
            }
            Action::Revoke { id, tenant } => {
                let store = self.store_args.open_existing().await?.store;
                let id = id.split('_').nth(1).unwrap_or(&id);
                let keys = keys(&store, tenant).await?;
                let Some(key) = keys.iter().find(|key| key.id == id) else {
                    anyhow::bail!("there is no key with the id {id}; see `uam keys list`");
                };
                store.revoke_key(&Author::operator(&key.tenant), id).await?;
                eprintln!("Revoked {id}.");
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

async fn keys(store: &Store, tenant: Option<String>) -> anyhow::Result<Vec<ApiKey>> {
    let tenants = match tenant {
        Some(name) => vec![store.tenant(&name).await?],
        None => store.tenants().await?,
    };
    let mut keys = Vec::new();
    for tenant in tenants {
        keys.extend(store.keys(&tenant.name).await?);
    }
    Ok(keys)
}
