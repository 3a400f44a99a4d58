use std::process::ExitCode;

use anyhow::{Context, bail};
use jiff::{Span, SpanRelativeTo, Timestamp};
use reqwest::Method;
use serde_json::{Value, json};
use uam_store::{ApiKey, Author, KeySettings, Only, Scope, Store};
use url::Url;

use crate::client::{Client, Connection};
use crate::output;
use crate::store_args::{Opened, StoreArgs};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  export UAM_API_KEY=$(uam keys create --tenant acme --scope ingest,read,admin)
  uam keys create --tenant acme --scope read --only tag=HR --only tag=Payroll --expires 30d
  uam keys list --table uam-table
  uam keys revoke 3f9a1c0e5b7d2468 --url $UAM_URL")]
pub struct Args {
    #[command(flatten)]
    store_args: StoreArgs,
    /// Go through the service at this address, as UAM_API_KEY, and not straight to the store
    #[arg(long, global = true, conflicts_with_all = ["data", "table", "tenant"])]
    url: Option<Url>,
    /// Whose keys. With --url, the key decides
    #[arg(long, global = true)]
    tenant: Option<String>,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print a new key, making its tenant if that is new
    Create(NewKey),
    /// List keys, without their secrets
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Revoke a key. It stops working within 30 seconds
    Revoke {
        /// The key's id, or the key itself
        #[arg(value_parser = key_id)]
        id: String,
    },
}

#[derive(clap::Args)]
struct NewKey {
    /// Any of ingest, read and admin, with commas between
    #[arg(long, required = true, value_delimiter = ',')]
    scope: Vec<Scope>,
    /// What the key is for
    #[arg(long)]
    name: Option<String>,
    /// When it stops working: a length such as 8h or 30d, or a time such as 2030-01-02T03:04:05Z
    #[arg(long, alias = "expires-at", value_name = "WHEN", value_parser = expiry)]
    expires: Option<Timestamp>,
    /// Let a read key see only events with this value. Values of one facet add up, and facets narrow
    #[arg(long, value_name = "FACET=VALUE", value_parser = facet_value)]
    only: Vec<(String, String)>,
}

impl NewKey {
    fn settings(self) -> KeySettings {
        let mut only = None::<Only>;
        for (facet, value) in self.only {
            let facets = &mut only.get_or_insert_default().0;
            facets.entry(facet).or_default().push(value);
        }
        KeySettings {
            name: self.name,
            scopes: self.scope,
            expires_at: self.expires,
            only,
        }
    }
}

const COLUMNS: [(&str, &str); 8] = [
    ("ID", "/id"),
    ("TENANT", "/tenant"),
    ("SCOPES", "/scopes"),
    ("CREATED", "/createdAt"),
    ("NAME", "/name"),
    ("EXPIRES", "/expiresAt"),
    ("PERSON", "/person/name"),
    ("ONLY", "/only"),
];

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        match self.url {
            Some(url) => through_service(self.action, &Connection::to(url).client()?).await?,
            None => in_store(self.action, &self.store_args, self.tenant).await?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

async fn through_service(action: Action, client: &Client) -> anyhow::Result<()> {
    match action {
        Action::Create(new) => {
            let new = new.settings();
            let body = json!({
                "name": new.name, "scopes": new.scopes, "expiresAt": new.expires_at, "only": new.only,
            });
            let made = client.call(Method::POST, &["v1", "keys"], &body).await?;
            let key = made["key"].as_str().context("the service gave no key")?;
            output::line(output::plain(key))?;
        }
        Action::List { json } => list(&client.get(&["v1", "keys"]).await?, json)?,
        Action::Revoke { id } => {
            let request = client.request(Method::DELETE, &["v1", "keys", &id]);
            client.send(request).await?;
            eprintln!("Revoked {id}.");
        }
    }
    Ok(())
}

async fn in_store(action: Action, place: &StoreArgs, tenant: Option<String>) -> anyhow::Result<()> {
    match action {
        Action::Create(new) => {
            let tenant =
                tenant.context("name the tenant with --tenant, or a service with --url")?;
            let Opened { store, news, .. } = place.open().await?;
            if let Some(news) = news {
                eprintln!("uam: {}", output::plain(&news));
            }
            store.ensure_tenant(&tenant).await?;
            let author = Author::operator(&tenant);
            output::line(store.create_key_with(&author, new.settings()).await?.1)?;
        }
        Action::List { json } => {
            let store = place.open_existing().await?.store;
            list(&json!({"keys": keys(&store, tenant).await?}), json)?;
        }
        Action::Revoke { id } => {
            let store = place.open_existing().await?.store;
            let keys = keys(&store, tenant).await?;
            let Some(key) = keys.iter().find(|key| key.id == id) else {
                bail!("there is no key with the id {id}; see `uam keys list`");
            };
            store
                .revoke_key(&Author::operator(&key.tenant), &id)
                .await?;
            eprintln!("Revoked {id}.");
        }
    }
    Ok(())
}

fn list(listed: &Value, json: bool) -> std::io::Result<()> {
    match json {
        true => output::json(listed),
        false => output::table(&listed["keys"], &COLUMNS),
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

fn key_id(text: &str) -> anyhow::Result<String> {
    Ok(text.split('_').nth(1).unwrap_or(text).to_owned())
}

fn expiry(text: &str) -> anyhow::Result<Timestamp> {
    let from_now = || {
        let length = text.parse::<Span>().ok()?;
        let length = length
            .to_duration(SpanRelativeTo::days_are_24_hours())
            .ok()?;
        Timestamp::now().checked_add(length).ok()
    };
    let time = text.parse().ok().or_else(from_now);
    time.context(
        "give a length such as 8h or 30d, or a time with its zone such as 2030-01-02T03:04:05Z",
    )
}

fn facet_value(text: &str) -> anyhow::Result<(String, String)> {
    let (facet, value) = text.split_once('=').context("write it like tag=HR")?;
    Ok((facet.to_owned(), value.to_owned()))
}
