use std::path::PathBuf;

use reqwest::Method;
use serde_json::{Value, json};

use super::tasks::{Body, Columns, TaskCommands};
use crate::client::{Client, text_file};
use crate::output;

pub const EXAMPLES: &str = "\
URLs and keys are read from files, since other users of a machine can see a command's arguments.

Examples:
  echo https://siem.example.com/hooks/uam | uam channels create --type webhook --url-file -
  uam channels create --type slack --url-file slack-url.txt --name '#security'
  uam channels create --type pagerduty --routing-key-file key.txt
  uam channels test 3f9a1c0e5b7d2468";

#[derive(clap::Subcommand)]
pub enum Channels {
    /// Send a test message now
    Test { id: String },
    /// Send a message again, under the same id
    Replay {
        id: String,
        /// From `uam channels deliveries`
        delivery: String,
    },
}

impl TaskCommands for Channels {
    const NOUN: &str = "channel";
    const HISTORY: &str = "deliveries";
    const HELP: [&str; 4] = [
        "Create a channel. A webhook's secret is shown only now",
        "Change a channel",
        "Stop sending. Alerts wait until it is resumed",
        "Delete a channel, and drop what it has not sent",
    ];
    const COLUMNS: Columns = &[
        ("ID", "/id"),
        ("NAME", "/name"),
        ("TYPE", "/type"),
        ("HOST", "/host"),
        ("ENABLED", "/enabled"),
        ("DELIVERED", "/deliveredAlerts"),
        ("PENDING", "/pendingAlerts"),
        ("LAST ERROR", "/lastError"),
    ];
    const HISTORY_COLUMNS: Columns = &[
        ("DELIVERY", "/id"),
        ("STATUS", "/status"),
        ("ATTEMPTS", "/attempts"),
        ("LAST ATTEMPT", "/lastAttemptAt"),
        ("ERROR", "/error"),
    ];
    type Create = New;
    type Update = Settings;

    async fn run(self, client: &Client, json: bool) -> anyhow::Result<()> {
        let (path, done): (&[&str], _) = match &self {
            Self::Test { id } => (&[id, "test"], "The receiver took the test message."),
            Self::Replay { id, delivery } => (
                &[id, "deliveries", delivery, "replay"],
                "It will be sent again.",
            ),
        };
        let path = [&["v1", "channels"], path].concat();
        let answer = client.call(Method::POST, &path, &json!({})).await?;
        match json {
            true => Ok(output::json(&answer)?),
            false => Ok(output::line(done)?),
        }
    }
}

#[derive(clap::Args)]
pub struct New {
    #[arg(long = "type", value_name = "TYPE", value_parser = ["webhook", "slack", "teams", "pagerduty"])]
    channel_type: String,
    #[command(flatten)]
    settings: Settings,
}

#[derive(clap::Args)]
pub struct Settings {
    /// A file that holds the URL to post to, or - for standard input
    #[arg(long, value_name = "FILE")]
    url_file: Option<PathBuf>,
    /// A file that holds PagerDuty's integration key, or - for standard input
    #[arg(long, value_name = "FILE")]
    routing_key_file: Option<PathBuf>,
    #[arg(long)]
    name: Option<String>,
}

impl Body for New {
    fn body(&self) -> anyhow::Result<Value> {
        let has_url = self.settings.url_file.is_some() || self.channel_type == "pagerduty";
        anyhow::ensure!(
            has_url,
            "give the channel's URL with --url-file (--url is the service's)"
        );
        let mut body = self.settings.body()?;
        body["type"] = json!(self.channel_type);
        Ok(body)
    }
}

impl Body for Settings {
    fn body(&self) -> anyhow::Result<Value> {
        let secret = |path: &Option<PathBuf>| {
            let text = path.as_deref().map(text_file).transpose();
            text.map(|text| text.map(|text| text.trim().to_owned()))
        };
        Ok(json!({
            "name": self.name,
            "url": secret(&self.url_file)?,
            "routingKey": secret(&self.routing_key_file)?,
        }))
    }
}
