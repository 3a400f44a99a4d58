use std::path::PathBuf;

use anyhow::{Context, bail};
use reqwest::Method;
use serde_json::{Value, json};

use super::alerts::{self, SEVERITIES};
use super::tasks::{Body, Columns, INTERVALS, TaskCommands};
use crate::client::{Client, json_file};
use crate::output;

pub const EXAMPLES: &str = "\
Examples:
  uam monitors ready
  uam monitors enable refusals failed-sign-ins --channel 3f9a1c0e5b7d2468
  uam monitors preview -q tag:pii --group-by actor --distinct object --at-least 10 --within 1h
  uam monitors create --name 'New reader' -q object:salaries --group-by actor --first-seen
  uam monitors create --name 'No Trino queries' -q eventType:TrinoQuery --silence 6h";

#[derive(clap::Subcommand)]
pub enum Monitors {
    /// List the monitors that are ready to switch on
    Ready,
    /// Switch on ready monitors
    Enable {
        /// Their ids, from `uam monitors ready`
        #[arg(required = true, value_name = "READY")]
        ids: Vec<String>,
        /// A channel to tell. Repeat it for several
        #[arg(long = "channel", value_name = "ID")]
        channels: Vec<String>,
    },
    /// Show what a monitor would have raised, and send nothing
    Preview {
        /// Start from this ready monitor
        #[arg(long, conflicts_with = "file")]
        ready: Option<String>,
        /// How many days back to start
        #[arg(long, default_value_t = 30)]
        days: u16,
        #[command(flatten)]
        settings: Box<Settings<true>>,
    },
}

impl TaskCommands for Monitors {
    const NOUN: &str = "monitor";
    const HISTORY: &str = "alerts";
    const HISTORY_FILTER: Option<&str> = Some("monitorId");
    const HELP: [&str; 4] = [
        "Create a monitor, which sees events from now on",
        "Change a monitor. What has alerted does not alert again, unless the groups or the kind of rule change",
        "Stop reading. It catches up when it is resumed",
        "Delete a monitor, leaving its alerts",
    ];
    const COLUMNS: Columns = &[
        ("ID", "/id"),
        ("NAME", "/name"),
        ("RULE", "/summary"),
        ("BY", "/groupBy"),
        ("SEVERITY", "/severity"),
        ("ENABLED", "/enabled"),
        ("ALERTS", "/raisedAlerts"),
        ("PENDING", "/pendingEvents"),
        ("LAST ERROR", "/lastError"),
        ("WARNINGS", "/warnings"),
    ];
    const HISTORY_COLUMNS: Columns = alerts::COLUMNS;
    type Create = Settings<true>;
    type Update = Settings<false>;

    async fn run(self, client: &Client, json: bool) -> anyhow::Result<()> {
        match self {
            Self::Ready => {
                let answer = client.get(&["v1", "monitors", "ready"]).await?;
                let columns = [("READY", "/id"), ("FINDS", "/description")];
                match json {
                    true => output::json(&answer)?,
                    false => output::table(&answer["ready"], &columns)?,
                }
            }
            Self::Enable { ids, channels } => {
                let made = enable(client, &ids, &channels).await?;
                match json {
                    true => output::json(&json!({"monitors": made}))?,
                    false => output::table(&made.into(), Self::COLUMNS)?,
                }
            }
            Self::Preview {
                ready: id,
                days,
                settings,
            } => {
                let body = match id {
                    Some(id) => settings.over(ready(client, &[id]).await?.remove(0))?,
                    None => settings.body()?,
                };
                let request = client.request(Method::POST, &["v1", "monitors", "preview"]);
                let request = request.query(&[("days", days)]).json(&body);
                show_preview(&client.answer(request).await?, json)?;
            }
        }
        Ok(())
    }
}

/// Makes a monitor of each of these ready ones.
pub(super) async fn enable(
    client: &Client,
    ids: &[String],
    channels: &[String],
) -> anyhow::Result<Vec<Value>> {
    let (bodies, mut made) = (ready(client, ids).await?, Vec::new());
    let existing = client.get(&["v1", "monitors"]).await?;
    let mut existing = existing["monitors"].as_array().into_iter().flatten();
    if let Some(twin) = existing.find(|it| bodies.iter().any(|body| body["name"] == it["name"])) {
        let (name, id) = (&twin["name"], &twin["id"]);
        bail!("there is already a monitor named {name}; change it with `uam monitors update {id}`");
    }
    for mut body in bodies {
        body["channels"] = json!(channels);
        made.push(
            client
                .call(Method::POST, &["v1", "monitors"], &body)
                .await?,
        );
    }
    Ok(made)
}

async fn ready(client: &Client, ids: &[String]) -> anyhow::Result<Vec<Value>> {
    let answer = client.get(&["v1", "monitors", "ready"]).await?;
    let body = |id: &String| {
        let mut all = answer["ready"].as_array().into_iter().flatten();
        let found = all
            .find(|it| it["id"] == *id)
            .map(|it| it["monitor"].clone());
        found.with_context(|| format!("no ready monitor is named {id:?}; see `uam monitors ready`"))
    };
    ids.iter().map(body).collect()
}

fn show_preview(answer: &Value, json: bool) -> std::io::Result<()> {
    if json {
        return output::json(answer);
    }
    let columns = [
        ("GROUP", "/group"),
        ("EVENTS", "/count"),
        ("FIRST", "/firstAt"),
        ("LAST", "/lastAt"),
    ];
    output::table(&answer["alerts"], &columns)?;
    let text = |name: &str| output::plain(answer[name].as_str().unwrap_or_default());
    output::line(format_args!(
        "\nAlerts: {}. Matching events: {}. Read what was committed from {} to {}.",
        answer["total"],
        answer["matchedEvents"],
        text("from"),
        text("to")
    ))?;
    if answer["partial"] == true {
        eprintln!("Time ran out before the end of the log. Try fewer --days.");
    }
    for warning in answer["warnings"].as_array().into_iter().flatten() {
        eprintln!(
            "Warning: {}",
            output::plain(warning.as_str().unwrap_or_default())
        );
    }
    Ok(())
}

#[derive(clap::Args)]
pub struct Settings<const IS_NEW: bool> {
    /// A JSON file with the monitor's fields, or - for standard input. Other options override it
    #[arg(long, value_name = "FILE")]
    file: Option<PathBuf>,
    #[arg(long)]
    name: Option<String>,
    /// Which events, in the search language
    #[arg(short, long, allow_hyphen_values = true)]
    query: Option<String>,
    /// Facets or fields whose values are counted apart, with commas between. '' for none
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    group_by: Option<Vec<String>>,
    /// Alert when so many events lie --within a span
    #[arg(long, value_name = "N", requires = "within", group = "rule")]
    at_least: Option<u32>,
    /// A span of event time, such as 15m, 1h or 7d
    #[arg(long, value_name = "TIME", requires = "at_least")]
    within: Option<String>,
    /// Count the different values of this facet or field, not events
    #[arg(long, value_name = "NAME", requires = "at_least")]
    distinct: Option<String>,
    /// Alert when a group has its first event
    #[arg(long, group = "rule", conflicts_with_all = ["within", "distinct"])]
    first_seen: bool,
    /// Alert when nothing has matched for so long, such as 6h
    #[arg(long, value_name = "TIME", group = "rule", conflicts_with_all = ["within", "distinct"])]
    silence: Option<String>,
    /// A new monitor's is medium
    #[arg(long, value_parser = SEVERITIES)]
    severity: Option<String>,
    /// A channel to tell. Repeat it for several; '' for none
    #[arg(long = "channel", value_name = "ID", value_delimiter = ',')]
    channels: Option<Vec<String>>,
    /// It runs at least this often. A new monitor runs EVERY_MINUTE
    #[arg(long, value_parser = INTERVALS)]
    interval: Option<String>,
}

impl<const IS_NEW: bool> Settings<IS_NEW> {
    fn over(&self, mut body: Value) -> anyhow::Result<Value> {
        let (count, within) = (self.at_least, &self.within);
        let rule = match (count, &self.distinct, &self.silence) {
            (Some(_), None, _) => json!({"type": "count", "atLeast": count, "within": within}),
            (Some(_), of, _) => {
                json!({"type": "distinct", "of": of, "atLeast": count, "within": within})
            }
            (_, _, Some(length)) => json!({"type": "silence", "for": length}),
            _ if self.first_seen => json!({"type": "firstSeen"}),
            _ => Value::Null,
        };
        let list = |names: &Option<Vec<String>>| {
            let names = names
                .as_ref()
                .map(|names| names.iter().map(|name| name.trim()));
            json!(names.map(|names| names.filter(|it| !it.is_empty()).collect::<Vec<_>>()))
        };
        let fields = body.as_object_mut();
        let fields = fields.context("--file must hold a JSON object")?;
        for (name, value) in [
            ("name", json!(self.name)),
            ("q", json!(self.query)),
            ("groupBy", list(&self.group_by)),
            ("rule", rule),
            ("severity", json!(self.severity)),
            ("channels", list(&self.channels)),
            ("interval", json!(self.interval)),
        ] {
            if !value.is_null() {
                fields.insert(name.to_owned(), value);
            }
        }
        if IS_NEW && !fields.contains_key("rule") {
            bail!("a monitor needs a rule: --at-least with --within, --first-seen, or --silence");
        }
        Ok(body)
    }
}

impl<const IS_NEW: bool> Body for Settings<IS_NEW> {
    fn body(&self) -> anyhow::Result<Value> {
        self.over(self.file.as_deref().map_or(Ok(json!({})), json_file)?)
    }
}
