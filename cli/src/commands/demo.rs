//! The main job from end to end, on made-up events, through the same routes as real ones.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;
use reqwest::Method;
use serde_json::{Value, json};
use uam_manifest::{Options, PublicKey};
use uam_store::{Author, Scope, Task, TaskKind};
use uam_workload::Month;

use super::monitors;
use crate::client::Client;
use crate::output::line;
use crate::service::{Service, stop_signal};
use crate::store_args::StoreArgs;

const TENANT: &str = "demo";
const SEED: u64 = 1;
const MONITORS: [&str; 5] = [
    "refusals",
    "failed-sign-ins",
    "unloading",
    "top-role",
    "many-tables",
];
const RECORDS_A_REQUEST: usize = 500;
const TIMEOUT: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
#[command(after_help = "\
Each run starts afresh in a temporary folder, which is removed when the demo stops.

Examples:
  uam demo
  uam demo --exit --keep .")]
pub struct Args {
    /// Stop once the export is verified, instead of serving the dashboard
    #[arg(long)]
    exit: bool,
    /// Work in a new folder under DIR, and leave it there
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// The address to serve on. Port 0 is any free port
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0")]
    listen: String,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let stop = stop_signal()?;
        let folder = self.make_folder()?;
        let data = folder.path().to_owned();
        let store_args = StoreArgs { data, table: None };
        let service = Service::start(&store_args, &self.listen).await?;
        let outcome = tokio::select! {
            outcome = self.show(&service, folder.path()) => outcome,
            () = stop => match self.exit {
                true => Err(anyhow::anyhow!("the demo was stopped before it had finished")),
                false => Ok(()),
            },
        };
        service.stop().await;
        outcome.map(|()| ExitCode::SUCCESS)
    }

    fn make_folder(&self) -> anyhow::Result<tempfile::TempDir> {
        let parent = self.keep.clone().unwrap_or_else(std::env::temp_dir);
        let mut folder = tempfile::Builder::new();
        folder
            .prefix("uam-demo-")
            .disable_cleanup(self.keep.is_some());
        #[cfg(unix)]
        folder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let made = std::fs::create_dir_all(&parent).and_then(|()| folder.tempdir_in(&parent));
        made.with_context(|| format!("cannot make a folder in {}", parent.display()))
    }

    /// Returns only with `--exit`, or on an error.
    async fn show(&self, service: &Service, folder: &Path) -> anyhow::Result<()> {
        service.store.ensure_tenant(TENANT).await?;
        let (author, name) = (Author::operator(TENANT), Some("Demo key".to_owned()));
        let scopes = vec![Scope::Ingest, Scope::Read, Scope::Admin];
        let (_, key) = service.store.create_key(&author, name, scopes).await?;
        let url = format!("http://{}", service.address);
        let client = Client::new(url.parse()?, &key)?;

        let monitors = monitors::enable(&client, &MONITORS.map(String::from), &[]).await?;
        load(&client, &Month::ending(Timestamp::now(), SEED)).await?;
        alerts(&client, &monitors).await?;
        let (id, delivered) = export(&client).await?;
        let exported = folder.join("exports").join(TENANT).join(id);
        line(format_args!(
            "Exported {delivered} events to {}",
            exported.display()
        ))?;
        verify(&client, exported, delivered).await?;
        if self.exit {
            if self.keep.is_none() {
                line("The folder is now removed. To look inside, add --keep DIR.")?;
            }
            return Ok(());
        }
        // Otherwise the first search would have the whole month to index.
        line("Indexing the events for search")?;
        service
            .store
            .wake(&Task::for_tenant(TaskKind::Index, TENANT))
            .await?;
        caught_up(&client, &["v1", "index"])
            .await
            .context("the index is not ready")?;
        line(format_args!(
            "\nThe dashboard, already signed in:\n  {url}/#/?range=30d&key={key}\n\n\
             From another terminal:\n  export UAM_URL={url} UAM_API_KEY={key}\n  \
             uam search salaries --since 7d\n  uam alerts\n\nPress Ctrl-C to stop."
        ))?;
        std::future::pending().await
    }
}

async fn load(client: &Client, month: &Month) -> anyhow::Result<()> {
    line("Sending a month of activity at Example Outfitters, a made-up company:")?;
    let registry = serde_json::from_str(&month.registry)?;
    let answer = client.call(Method::POST, &["v1", "registry", "bulk"], &registry);
    let created = answer.await.context("cannot load the registry")?["created"].to_string();
    line(format_args!(
        "{created:>7}  users and data sources, for the registry"
    ))?;
    for (what, route, records) in [
        ("sign-ins and changes to access", "v1/events", &month.events),
        ("Snowflake queries", "v1/ingest/snowflake", &month.snowflake),
        (
            "Databricks Unity Catalog queries",
            "v1/ingest/databricks",
            &month.databricks,
        ),
        (
            "Databricks Spark runs",
            "api/v1/lineage",
            &month.openlineage,
        ),
        ("Trino queries", "v1/ingest/trino", &month.trino),
    ] {
        let path: Vec<&str> = route.split('/').collect();
        for batch in records.chunks(RECORDS_A_REQUEST) {
            let request = client.request(Method::POST, &path).body(batch.join("\n"));
            let answer = client.answer(request).await;
            let answer = answer.with_context(|| format!("cannot send the {what}"))?;
            ensure!(
                answer["accepted"] == batch.len(),
                "not all {what} were accepted: {answer}"
            );
        }
        line(format_args!("{:>7}  {what}", records.len()))?;
    }
    Ok(())
}

async fn alerts(client: &Client, monitors: &[Value]) -> anyhow::Result<()> {
    let mut raised = 0;
    for id in monitors.iter().filter_map(|monitor| monitor["id"].as_str()) {
        let path = ["v1", "monitors", id, "run"];
        client.call(Method::POST, &path, &json!({})).await?;
        let monitor = caught_up(client, &path[..3]).await;
        raised += monitor.context("a monitor failed")?["raisedAlerts"]
            .as_u64()
            .unwrap_or_default();
    }
    let count = monitors.len();
    Ok(line(format_args!(
        "{count} ready monitors raised {raised} alerts"
    ))?)
}

/// Gives the export's id and how many events it delivered.
async fn export(client: &Client) -> anyhow::Result<(String, u64)> {
    let new = json!({
        "name": "Audit archive",
        "interval": "EVERY_5_MINUTES",
        "destination": {"type": "archive"},
    });
    let created = client.call(Method::POST, &["v1", "exports"], &new).await?;
    let id = created["id"].as_str().context("the export has no id")?;
    let export = caught_up(client, &["v1", "exports", id])
        .await
        .context("the export failed")?;
    let delivered = export["deliveredEvents"].as_u64();
    Ok((id.to_owned(), delivered.context("the export has no count")?))
}

/// Waits until the export, monitor or index at `path` has no pending events, and gives its state.
async fn caught_up(client: &Client, path: &[&str]) -> anyhow::Result<Value> {
    let started = Instant::now();
    loop {
        let state = client.get(path).await?;
        if let Some(error) = state["lastError"].as_str() {
            bail!("{error}");
        }
        if state["pendingEvents"] == 0 {
            return Ok(state);
        }
        ensure!(started.elapsed() < TIMEOUT, "it has not caught up: {state}");
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

async fn verify(client: &Client, folder: PathBuf, delivered: u64) -> anyhow::Result<()> {
    let tenant = client.get(&["v1", "tenant"]).await?;
    let pem = tenant["publicKey"]
        .as_str()
        .context("there is no public key")?;
    let options = Options {
        keys: vec![PublicKey::from_pem(pem)?],
        tenant: Some(TENANT.to_owned()),
        ..Options::default()
    };
    let check = move || uam_manifest::verify(&folder, &options, |_| {});
    let report = tokio::task::spawn_blocking(check).await?;
    if let Some(problem) = report.problems.first() {
        bail!(
            "the export is not sound: {}: {}",
            problem.file,
            problem.message
        );
    }
    let events = report.events;
    ensure!(
        events == delivered,
        "the manifests hold {events} events, not {delivered}"
    );
    Ok(line(format_args!(
        "Verified {events} events against the signed manifests"
    ))?)
}
