use std::path::PathBuf;

use reqwest::Method;
use serde_json::{Value, json};

use super::tasks::{Body, Columns, INTERVALS, TaskCommands};
use crate::client::{Client, json_file};
use crate::output;

pub const EXAMPLES: &str = r#"Examples:
  uam exports create --interval EVERY_HOUR --archive
  echo '{"type": "s3", "bucket": "audit", "region": "eu-west-1",
         "roleArn": "arn:aws:iam::111122223333:role/uam-export"}' |
    uam exports create --interval EVERY_2_HOURS --destination -
  uam exports update 3f9a1c0e5b7d2468 --credentials new-sas.json
  uam exports public-key > public-key.pem"#;

#[derive(clap::Subcommand)]
pub enum Exports {
    /// Let a halted export go on, as after the table was restored or moved
    Rebind {
        id: String,
        /// The highest job number in any file name at the destination
        #[arg(long, value_name = "N")]
        last_job: u64,
    },
    /// Print the key that `uam verify` needs. A key of any scope may
    PublicKey,
    /// Print the external id that a role's trust policy must require
    ExternalId,
}

impl TaskCommands for Exports {
    const NOUN: &str = "export";
    const HISTORY: &str = "jobs";
    const HELP: [&str; 4] = [
        "Create an export, after a test write",
        "Change an export, keeping its position",
        "Stop delivering. Its events are kept until it has delivered them",
        "Delete an export, leaving its files",
    ];
    const COLUMNS: Columns = &[
        ("ID", "/id"),
        ("NAME", "/name"),
        ("TO", "/destination/type"),
        ("INTERVAL", "/interval"),
        ("ENABLED", "/enabled"),
        ("STATUS", "/connectionStatus"),
        ("PENDING", "/pendingEvents"),
        ("LAST ERROR", "/lastError"),
        ("WARNINGS", "/warnings"),
    ];
    const HISTORY_COLUMNS: Columns = &[
        ("JOB", "/job"),
        ("STATUS", "/status"),
        ("CUT-OFF", "/cutOff"),
        ("EVENTS", "/events"),
        ("DELIVERED", "/deliveredAt"),
    ];
    type Create = NewExport;
    type Update = ExportChange;

    async fn run(self, client: &Client, json: bool) -> anyhow::Result<()> {
        let (answer, field) = match self {
            Self::Rebind { id, last_job } => {
                let (path, body) = (
                    ["v1", "exports", &id, "rebind"],
                    json!({"lastJob": last_job}),
                );
                (client.call(Method::POST, &path, &body).await?, None)
            }
            Self::PublicKey => (
                client.get(&["v1", "tenant", "public-key"]).await?,
                Some("publicKey"),
            ),
            Self::ExternalId => (client.get(&["v1", "tenant"]).await?, Some("externalId")),
        };
        match field.and_then(|field| answer[field].as_str()) {
            _ if json => output::json(&answer)?,
            Some(text) => text
                .lines()
                .try_for_each(|line| output::line(output::plain(line)))?,
            None => output::fields(&answer)?,
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct NewExport {
    #[arg(long, value_parser = INTERVALS)]
    interval: String,
    /// A JSON file that describes the destination, or - for standard input
    #[arg(long, value_name = "FILE", required_unless_present = "archive")]
    destination: Option<PathBuf>,
    /// Export to the service's own archive
    #[arg(long, conflicts_with = "destination")]
    archive: bool,
    #[arg(long, value_parser = ["ndjson", "parquet"], default_value = "ndjson")]
    format: String,
    #[arg(long, value_parser = ["beginning", "now"], default_value = "beginning")]
    start: String,
    #[arg(long)]
    name: Option<String>,
}

impl Body for NewExport {
    fn body(&self) -> anyhow::Result<Value> {
        let destination = match &self.destination {
            Some(path) => json_file(path)?,
            None => json!({"type": "archive"}),
        };
        Ok(json!({
            "name": self.name,
            "interval": self.interval,
            "format": self.format,
            "start": self.start,
            "destination": destination,
        }))
    }
}

#[derive(clap::Args)]
pub struct ExportChange {
    #[arg(long, value_parser = INTERVALS)]
    interval: Option<String>,
    #[arg(long)]
    name: Option<String>,
    /// A JSON file with the destination's new credentials, or - for standard input
    #[arg(long, value_name = "FILE")]
    credentials: Option<PathBuf>,
}

impl Body for ExportChange {
    fn body(&self) -> anyhow::Result<Value> {
        let destination = self.credentials.as_deref().map(json_file).transpose()?;
        Ok(json!({"interval": self.interval, "name": self.name, "destination": destination}))
    }
}
