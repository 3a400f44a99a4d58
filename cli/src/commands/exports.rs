use std::path::PathBuf;
use std::process::ExitCode;

use reqwest::Method;
use serde_json::{Value, json};

use crate::client::{Client, Connection, json_file};
use crate::output;

#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  uam exports create --interval EVERY_HOUR --archive
  echo '{"type": "s3", "bucket": "audit", "region": "eu-west-1",
         "roleArn": "arn:aws:iam::111122223333:role/uam-export"}' |
    uam exports create --interval EVERY_2_HOURS --destination -
  uam exports update 3f9a1c0e5b7d2468 --credentials new-sas.json
  uam exports public-key > public-key.pem"#)]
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
    /// List exports (the default)
    List,
    /// Create an export, after a test write
    Create(Create),
    /// Show one export
    Show { id: String },
    /// Change an export, keeping its position
    Update {
        id: String,
        #[arg(long, value_parser = INTERVALS)]
        interval: Option<String>,
        #[arg(long)]
        name: Option<String>,
        /// A JSON file with the destination's new credentials, or - for standard input
        #[arg(long, value_name = "FILE")]
        credentials: Option<PathBuf>,
    },
    /// Stop delivering. Its events are kept until it has delivered them
    Pause { id: String },
    /// Go on from where it was paused
    Resume { id: String },
    /// Make an export due now
    Run { id: String },
    /// List an export's newest jobs
    Jobs { id: String },
    /// Delete an export, leaving its files
    Delete { id: String },
    /// Let an export go on after the table was restored or moved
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

#[derive(clap::Args)]
struct Create {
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

pub(super) const INTERVALS: [&str; 9] = [
    "EVERY_MINUTE",
    "EVERY_5_MINUTES",
    "EVERY_15_MINUTES",
    "EVERY_HOUR",
    "EVERY_2_HOURS",
    "EVERY_4_HOURS",
    "EVERY_6_HOURS",
    "EVERY_12_HOURS",
    "EVERY_24_HOURS",
];

const EXPORT_COLUMNS: [(&str, &str); 9] = [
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

const JOB_COLUMNS: [(&str, &str); 5] = [
    ("JOB", "/job"),
    ("STATUS", "/status"),
    ("CUT-OFF", "/cutOff"),
    ("EVENTS", "/events"),
    ("DELIVERED", "/deliveredAt"),
];

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let action = self.action.unwrap_or(Action::List);
        let answer = action.call(&self.connection.client()?).await?;
        match action {
            Action::Delete { id } => eprintln!("Deleted {}.", output::plain(&id)),
            _ if self.json => output::json(&answer)?,
            Action::List => output::table(&answer["exports"], &EXPORT_COLUMNS)?,
            Action::Jobs { .. } => output::table(&answer["jobs"], &JOB_COLUMNS)?,
            Action::PublicKey => print_lines(&answer["publicKey"])?,
            Action::ExternalId => print_lines(&answer["externalId"])?,
            _ => output::fields(&answer)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

impl Action {
    async fn call(&self, client: &Client) -> anyhow::Result<Value> {
        let patch = async |id: &str, change: Value| {
            let path = ["v1", "exports", id];
            client.call(Method::PATCH, &path, &change).await
        };
        let post = async |id: &str, verb: &str, body: Value| {
            let path = ["v1", "exports", id, verb];
            client.call(Method::POST, &path, &body).await
        };
        match self {
            Self::List => client.get(&["v1", "exports"]).await,
            Self::Create(create) => {
                let body = create.body()?;
                client.call(Method::POST, &["v1", "exports"], &body).await
            }
            Self::Show { id } => client.get(&["v1", "exports", id]).await,
            Self::Update {
                id,
                interval,
                name,
                credentials,
            } => {
                let destination = credentials.as_deref().map(json_file).transpose()?;
                let change =
                    json!({"interval": interval, "name": name, "destination": destination});
                patch(id, change).await
            }
            Self::Pause { id } => patch(id, json!({"enabled": false})).await,
            Self::Resume { id } => patch(id, json!({"enabled": true})).await,
            Self::Run { id } => post(id, "run", json!({})).await,
            Self::Jobs { id } => client.get(&["v1", "exports", id, "jobs"]).await,
            Self::Delete { id } => {
                let request = client.request(Method::DELETE, &["v1", "exports", id]);
                client.answer(request).await
            }
            Self::Rebind { id, last_job } => post(id, "rebind", json!({"lastJob": last_job})).await,
            Self::PublicKey => client.get(&["v1", "tenant", "public-key"]).await,
            Self::ExternalId => client.get(&["v1", "tenant"]).await,
        }
    }
}

impl Create {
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

fn print_lines(text: &Value) -> std::io::Result<()> {
    let mut lines = text.as_str().unwrap_or_default().lines();
    lines.try_for_each(|line| output::line(output::plain(line)))
}
