use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use reqwest::Method;
use serde_json::{Value, json};

use super::exports::INTERVALS;
use crate::client::{Client, Connection, json_file};
use crate::output;

#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  echo '{"type": "snowflake", "account": "myorg-myaccount", "user": "uam", "warehouse": "uam_audit"}' |
    uam collectors create --source - --private-key uam.p8
  uam collectors create --source databricks.json --start 2026-01-01T00:00:00Z
  uam collectors update 3f9a1c0e5b7d2468 --private-key new.p8
  uam collectors runs 3f9a1c0e5b7d2468"#)]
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
    /// List collectors (the default)
    List,
    /// Create a collector, after a connection test
    #[command(mut_arg("source", |source| source.required(true)))]
    Create(Settings),
    /// Show one collector
    Show { id: String },
    /// Change a collector. Only a new --start moves its position
    Update {
        id: String,
        #[command(flatten)]
        settings: Settings,
    },
    /// Stop collecting
    Pause { id: String },
    /// Go on from where it was paused
    Resume { id: String },
    /// Make a collector due now
    Run { id: String },
    /// List a collector's newest runs
    Runs { id: String },
    /// Delete a collector, leaving its events
    Delete { id: String },
}

#[derive(clap::Args)]
struct Settings {
    /// A JSON file with the fields of the account or workspace, or - for standard input
    #[arg(long, value_name = "FILE")]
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
    #[arg(long)]
    name: Option<String>,
}

const COLLECTOR_COLUMNS: [(&str, &str); 9] = [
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

const RUN_COLUMNS: [(&str, &str); 8] = [
    ("STARTED", "/startedAt"),
    ("STATUS", "/status"),
    ("ROWS", "/rows"),
    ("ACCEPTED", "/accepted"),
    ("LATE", "/late"),
    ("REJECTED", "/rejected"),
    ("POSITION", "/position"),
    ("ERROR", "/error"),
];

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let action = self.action.unwrap_or(Action::List);
        let answer = action.call(&self.connection.client()?).await?;
        match action {
            Action::Delete { id } => eprintln!("Deleted {}.", output::plain(&id)),
            _ if self.json => output::json(&answer)?,
            Action::List => output::table(&answer["collectors"], &COLLECTOR_COLUMNS)?,
            Action::Runs { .. } => output::table(&answer["runs"], &RUN_COLUMNS)?,
            _ => output::fields(&answer)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

impl Action {
    async fn call(&self, client: &Client) -> anyhow::Result<Value> {
        let (method, rest, body): (_, &[&str], _) = match self {
            Self::List => (Method::GET, &[], None),
            Self::Create(settings) => (Method::POST, &[], Some(settings.body()?)),
            Self::Show { id } => (Method::GET, &[id], None),
            Self::Update { id, settings } => (Method::PATCH, &[id], Some(settings.body()?)),
            Self::Pause { id } => (Method::PATCH, &[id], Some(json!({"enabled": false}))),
            Self::Resume { id } => (Method::PATCH, &[id], Some(json!({"enabled": true}))),
            Self::Run { id } => (Method::POST, &[id, "run"], Some(json!({}))),
            Self::Runs { id } => (Method::GET, &[id, "runs"], None),
            Self::Delete { id } => (Method::DELETE, &[id], None),
        };
        let path = [&["v1", "collectors"], rest].concat();
        match body {
            Some(body) => client.call(method, &path, &body).await,
            None => client.answer(client.request(method, &path)).await,
        }
    }
}

impl Settings {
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
