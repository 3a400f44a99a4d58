use std::path::PathBuf;

use anyhow::Context;
use reqwest::Method;
use serde_json::{Value, json};

use super::tasks::{Body, Columns, INTERVALS, TaskCommands};
use crate::client::{Client, json_file};
use crate::output;

pub const EXAMPLES: &str = r#"Examples:
  echo '{"type": "snowflake", "account": "myorg-myaccount", "user": "uam", "warehouse": "uam_audit"}' |
    uam collectors create --source - --private-key uam.p8 --also-collect catalog,users,logins
  uam collectors create --source databricks.json --start 2026-01-01T00:00:00Z
  uam collectors update 3f9a1c0e5b7d2468 --private-key new.p8
  uam collectors runs 3f9a1c0e5b7d2468"#;

#[derive(clap::Subcommand)]
pub enum Collectors {
    /// Read history again, as after a missing grant was given. What is stored is not stored twice
    Reread {
        id: String,
        /// An RFC 3339 time
        #[arg(long, value_name = "TIME")]
        from: jiff::Timestamp,
    },
}

impl TaskCommands for Collectors {
    const NOUN: &str = "collector";
    const HISTORY: &str = "runs";
    const HELP: [&str; 4] = [
        "Create a collector, after a connection test",
        "Change a collector. Only a new --start moves its position",
        "Stop collecting",
        "Delete a collector, leaving its events",
    ];
    const COLUMNS: Columns = &[
        ("ID", "/id"),
        ("NAME", "/name"),
        ("FROM", "/source/type"),
        ("ENABLED", "/enabled"),
        ("STATUS", "/connectionStatus"),
        ("POSITION", "/position"),
        ("EVENTS", "/collectedEvents"),
        ("LAST ERROR", "/lastError"),
        ("WARNINGS", "/warnings"),
    ];
    const HISTORY_COLUMNS: Columns = &[
        ("STARTED", "/startedAt"),
        ("STATUS", "/status"),
        ("ROWS", "/rows"),
        ("ACCEPTED", "/accepted"),
        ("LATE", "/late"),
        ("REJECTED", "/rejected"),
        ("NOT KEPT", "/notKept/rows"),
        ("POSITION", "/position"),
        ("ERROR", "/error"),
    ];
    type Create = Settings<true>;
    type Update = Settings<false>;

    async fn run(self, client: &Client, json: bool) -> anyhow::Result<()> {
        let Self::Reread { id, from } = self;
        let (path, body) = (["v1", "collectors", &id, "run"], json!({"from": from}));
        let collector = client.call(Method::POST, &path, &body).await?;
        Ok(match json {
            true => output::json(&collector),
            false => output::fields(&collector),
        }?)
    }
}

#[derive(clap::Args)]
pub struct Settings<const IS_NEW: bool> {
    /// A JSON file with the fields of the account or workspace, or - for standard input
    #[arg(long, value_name = "FILE", required = IS_NEW)]
    source: Option<PathBuf>,
    /// A PEM file with the Snowflake user's private key
    #[arg(long, value_name = "FILE")]
    private_key: Option<PathBuf>,
    /// How often to collect. A new collector runs EVERY_HOUR
    #[arg(long, value_parser = INTERVALS)]
    interval: Option<String>,
    /// Where to read from: now, beginning, or an RFC 3339 time. A new collector starts a day ago
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// How old a row must be before it is read, or `default`
    #[arg(long, value_name = "MINUTES", value_parser = parse_delay)]
    delay_minutes: Option<Value>,
    /// The streams to read beside queries. With no value, none
    #[arg(long, value_name = "STREAM", num_args = 0.., value_delimiter = ',', value_parser = ["catalog", "users", "logins"])]
    also_collect: Option<Vec<String>>,
    #[arg(long)]
    name: Option<String>,
}

impl<const IS_NEW: bool> Body for Settings<IS_NEW> {
    fn body(&self) -> anyhow::Result<Value> {
        let mut source = self.source.as_deref().map(json_file).transpose()?;
        if let Some(path) = &self.private_key {
            let key = std::fs::read_to_string(path);
            let key = key.with_context(|| format!("cannot read {}", path.display()))?;
            let fields = source.get_or_insert(json!({})).as_object_mut();
            let fields = fields.context("--source must hold a JSON object")?;
            fields.insert("privateKey".into(), key.into());
        }
        let mut body = json!({
            "name": self.name,
            "interval": self.interval,
            "start": self.start,
            "source": source,
        });
        if let Some(streams) = &self.also_collect {
            body["alsoCollect"] = json!(streams);
        }
        if let Some(minutes) = &self.delay_minutes {
            body["delayMinutes"] = minutes.clone();
        }
        Ok(body)
    }
}

fn parse_delay(text: &str) -> Result<Value, std::num::ParseIntError> {
    match text {
        "default" => Ok(Value::Null),
        minutes => minutes.parse::<u16>().map(Value::from),
    }
}
