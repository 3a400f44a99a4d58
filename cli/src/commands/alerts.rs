use std::process::ExitCode;

use reqwest::Method;
use serde_json::{Value, json};

use super::tasks::Columns;
use crate::client::{Client, Connection};
use crate::output;

pub(super) const SEVERITIES: [&str; 5] = ["info", "low", "medium", "high", "critical"];
pub(super) const COLUMNS: Columns = &[
    ("ID", "/id"),
    ("RAISED", "/raisedAt"),
    ("SEVERITY", "/severity"),
    ("MONITOR", "/monitorName"),
    ("GROUP", "/group"),
    ("EVENTS", "/count"),
    ("STATUS", "/status"),
];
const PAGE: usize = 200;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  uam alerts --open --severity high
  uam alerts events 019b76daa80000015f3c9e21
  uam alerts acknowledge 019b76daa80000015f3c9e21")]
pub struct Args {
    #[command(flatten)]
    connection: Connection,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    /// List only those that have not been acknowledged
    #[arg(long, global = true)]
    open: bool,
    /// List only this monitor's
    #[arg(long, global = true, value_name = "ID")]
    monitor: Option<String>,
    /// List only those of this severity or a higher one
    #[arg(long, global = true, value_parser = SEVERITIES)]
    severity: Option<String>,
    /// How many of the newest to list
    #[arg(long, global = true, default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..))]
    limit: u32,
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List alerts, the newest first (the default)
    List,
    /// Show one alert
    Show { id: String },
    /// List an alert's newest events
    Events { id: String },
    /// Mark alerts as seen to
    #[command(visible_alias = "ack")]
    Acknowledge {
        #[arg(required = true)]
        ids: Vec<String>,
    },
    /// Undo an acknowledgement
    Reopen {
        #[arg(required = true)]
        ids: Vec<String>,
    },
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let client = self.connection.client()?;
        let answer = match &self.action {
            None | Some(Action::List) => self.list(&client).await?,
            Some(Action::Show { id }) => client.get(&["v1", "alerts", id]).await?,
            Some(Action::Events { id }) => self.events(&client, id).await?,
            Some(Action::Acknowledge { ids }) => set_status(&client, ids, "ACKNOWLEDGED").await?,
            Some(Action::Reopen { ids }) => set_status(&client, ids, "OPEN").await?,
        };
        match self.action {
            _ if self.json => output::json(&answer)?,
            Some(Action::Show { .. }) => output::fields(&answer)?,
            Some(Action::Events { .. }) => {
                let columns = [
                    ("TIME", "/eventTimestamp"),
                    ("ACTOR", "/actor/id"),
                    ("ACTION", "/action"),
                    ("STATUS", "/actionStatus"),
                    ("ID", "/id"),
                ];
                output::table(&answer["events"], &columns)?;
            }
            _ => output::table(&answer["alerts"], COLUMNS)?,
        }
        if !self.json && answer["next"].is_string() {
            eprintln!("There may be more. Raise --limit.");
        }
        Ok(ExitCode::SUCCESS)
    }

    async fn list(&self, client: &Client) -> anyhow::Result<Value> {
        let (limit, mut alerts, mut next) = (self.limit as usize, Vec::new(), None);
        loop {
            let request = client.request(Method::GET, &["v1", "alerts"]).query(&[
                ("status", self.open.then(|| "OPEN".to_owned())),
                ("monitorId", self.monitor.clone()),
                ("severity", self.severity.clone()),
                ("limit", Some(PAGE.min(limit - alerts.len()).to_string())),
                ("cursor", next),
            ]);
            let page = client.answer(request).await?;
            alerts.extend(page["alerts"].as_array().into_iter().flatten().cloned());
            next = page["next"].as_str().map(str::to_owned);
            if next.is_none() || alerts.len() >= limit {
                return Ok(json!({"alerts": alerts, "next": next}));
            }
        }
    }

    async fn events(&self, client: &Client, id: &str) -> anyhow::Result<Value> {
        let alert = client.get(&["v1", "alerts", id]).await?;
        let search = alert["eventsUrl"]
            .as_str()
            .and_then(|it| it.split_once('?'));
        let search = url::form_urlencoded::parse(search.unwrap_or_default().1.as_bytes());
        let request = client.request(Method::GET, &["v1", "events"]);
        let request = request.query(&search.collect::<Vec<_>>());
        client.answer(request.query(&[("limit", self.limit)])).await
    }
}

async fn set_status(client: &Client, ids: &[String], status: &str) -> anyhow::Result<Value> {
    let (change, mut alerts) = (json!({"status": status}), Vec::new());
    for id in ids {
        let changed = client
            .call(Method::PATCH, &["v1", "alerts", id], &change)
            .await;
        alerts.push(changed.map_err(|error| error.context(format!("cannot change {id:?}")))?);
    }
    Ok(json!({"alerts": alerts}))
}
