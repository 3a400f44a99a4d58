mod file;
mod listing;
mod settings;
mod sheet;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use reqwest::Method;
use serde_json::{Value, json};
use uam_native::Technology;
use uam_registry::{Bulk, Entry, Loaded, MAX_BULK_BYTES, MAX_BULK_ENTRIES};

use crate::client::{Client, Connection};
use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  uam registry load datasources.csv users.csv
  uam registry load information-schema.csv
  uam registry datasources list --search salaries
  uam registry dump > registry.json
  uam registry users show ada@example.com
  uam registry settings --registered-only snowflake,trino
  uam registry settings --map 'tier=gold' sensitive")]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List, show or delete data sources (the default is to list them)
    Datasources {
        #[command(subcommand)]
        action: Option<EntryAction>,
    },
    /// List, show or delete users
    Users {
        #[command(subcommand)]
        action: Option<EntryAction>,
    },
    /// Add or replace the entries in JSON or CSV files, or the tables in an information_schema result
    Load {
        /// A file, or - for standard input
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Only check the files and print their entries, without calling the service
        #[arg(long)]
        dry_run: bool,
        /// The platform of an information_schema result that has no column `technology`
        #[arg(long, value_name = "PLATFORM", value_parser = sheet::technology)]
        technology: Option<Technology>,
    },
    /// Print all that was entered or loaded, as a file that `load` takes
    Dump,
    /// Show or change the settings
    Settings(settings::Args),
}

#[derive(clap::Subcommand)]
enum EntryAction {
    /// List them (the default)
    List {
        /// Only those with this text in a name, tag or group
        #[arg(long, value_name = "TEXT")]
        search: Option<String>,
    },
    /// Show one
    Show { id: String },
    /// Delete what was entered for one, or else what was synced. Stored events stay as they are
    Delete { id: String },
}

struct List {
    name: &'static str,
    columns: &'static [(&'static str, &'static str)],
}

const DATA_SOURCES: List = List {
    name: "datasources",
    columns: &[
        ("ID", "/id"),
        ("PLATFORM", "/technology"),
        ("OBJECT", "/object"),
        ("NAME", "/name"),
        ("TAGS", "/tags"),
        ("SENSITIVITY", "/sensitivity"),
        ("ORIGIN", "/origin"),
    ],
};

const USERS: List = List {
    name: "users",
    columns: &[
        ("ID", "/id"),
        ("NAME", "/name"),
        ("ACCOUNTS", "/accounts"),
        ("GROUPS", "/groups"),
        ("ORIGIN", "/origin"),
    ],
};

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        match &self.action {
            None => self.on_entries(&DATA_SOURCES, &None).await?,
            Some(Action::Datasources { action }) => self.on_entries(&DATA_SOURCES, action).await?,
            Some(Action::Users { action }) => self.on_entries(&USERS, action).await?,
            Some(Action::Load {
                files,
                dry_run,
                technology,
            }) => {
                self.load(files, *technology, *dry_run).await?;
            }
            Some(Action::Dump) => {
                let (client, entered) = (self.connection.client()?, [("only", "entered")]);
                let mut dump = json!({
                    "datasources": DATA_SOURCES.all(&client, &entered).await?,
                    "users": USERS.all(&client, &entered).await?,
                });
                let catalog = DATA_SOURCES.all(&client, &[("only", "file")]).await?;
                if !catalog.is_empty() {
                    dump["catalog"] = catalog.into();
                }
                output::json(&dump)?;
            }
            Some(Action::Settings(args)) => args.run(&self.connection.client()?, self.json).await?,
        }
        Ok(ExitCode::SUCCESS)
    }

    fn show(&self, item: &Value) -> std::io::Result<()> {
        if self.json {
            output::json(item)
        } else {
            output::fields(item)
        }
    }

    async fn on_entries(&self, list: &List, action: &Option<EntryAction>) -> anyhow::Result<()> {
        let client = self.connection.client()?;
        match action
            .as_ref()
            .unwrap_or(&EntryAction::List { search: None })
        {
            EntryAction::List { search } => {
                let query = Vec::from_iter(search.as_deref().map(|text| ("q", text)));
                let entries = list.all(&client, &query).await?;
                match self.json {
                    true => output::json(&json!({list.name: entries}))?,
                    false => {
                        output::table(&entries.into_iter().map(as_row).collect(), list.columns)?
                    }
                }
            }
            EntryAction::Show { id } => self.show(&list.one(&client, id).await?)?,
            EntryAction::Delete { id } => {
                let request = client.request(Method::DELETE, &["v1", "registry", list.name]);
                client.answer(request.query(&[("id", id)])).await?;
                eprintln!("Deleted {}.", output::plain(id));
            }
        }
        Ok(())
    }

    async fn load(
        &self,
        files: &[PathBuf],
        technology: Option<Technology>,
        is_dry_run: bool,
    ) -> anyhow::Result<()> {
        let read = |path: &Path| {
            file::read(path, technology).with_context(|| format!("cannot load {}", path.display()))
        };
        let mut entries = Vec::new();
        for path in files {
            entries.extend(read(path)?);
        }
        file::refuse_repeats(&entries)?;
        if is_dry_run {
            let mut all = Bulk::default();
            entries
                .into_iter()
                .for_each(|(entry, is_synced)| all.push(entry, is_synced));
            return Ok(output::json(&json!(all))?);
        }
        let (client, count) = (self.connection.client()?, entries.len());
        let mut total = Loaded::default();
        for batch in batches(entries) {
            let done = total.created + total.updated + total.unchanged;
            let answer = client
                .call(Method::POST, &["v1", "registry", "bulk"], &json!(batch))
                .await;
            let stopped =
                || format!("stopped after {done} of {count} entries; loading again is safe");
            let loaded: Loaded = serde_json::from_value(answer.with_context(stopped)?)?;
            total.created += loaded.created;
            total.updated += loaded.updated;
            total.unchanged += loaded.unchanged;
        }
        Ok(self.show(&json!(total))?)
    }
}

impl List {
    /// The id goes in the query, since API Gateway would change some ids in a path.
    async fn one(&self, client: &Client, id: &str) -> anyhow::Result<Value> {
        let request = client.request(Method::GET, &["v1", "registry", self.name]);
        let page = client.answer(request.query(&[("id", id)])).await?;
        let mut entries = page[self.name].as_array().into_iter().flatten();
        let entry = entries.find(|entry| entry["id"] == id).cloned();
        entry.with_context(|| format!("there is no such entry among the {}: {id}", self.name))
    }

    /// Every entry, in the order of its name.
    async fn all(&self, client: &Client, query: &[(&str, &str)]) -> anyhow::Result<Vec<Value>> {
        let query = [query, &[("limit", "200")]].concat();
        let mut entries = client
            .all_pages(&["v1", "registry", self.name], &query)
            .await?;
        entries.sort_by_cached_key(|it| (it["technology"].to_string(), it["object"].to_string()));
        Ok(entries)
    }
}

fn as_row(mut entry: Value) -> Value {
    if entry["origin"].is_null() {
        entry["origin"] = "entered".into();
    }
    let accounts = entry.get_mut("accounts").and_then(Value::as_array_mut);
    for account in accounts.into_iter().flatten() {
        let text = |key: &str| account[key].as_str().unwrap_or_default().to_owned();
        *account = format!("{}:{}", text("technology"), text("username")).into();
    }
    entry
}

fn batches(entries: Vec<(Entry, bool)>) -> Vec<Bulk> {
    let (mut batches, mut batch) = (Vec::new(), Bulk::default());
    let (mut count, mut bytes) = (0, 0);
    for (entry, is_synced) in entries {
        // Half the limit leaves room for the last entry and the punctuation.
        if count == MAX_BULK_ENTRIES || bytes > MAX_BULK_BYTES / 2 {
            batches.push(std::mem::take(&mut batch));
            (count, bytes) = (0, 0);
        }
        (count, bytes) = (count + 1, bytes + entry.bytes());
        batch.push(entry, is_synced);
    }
    batches.push(batch);
    batches
}
