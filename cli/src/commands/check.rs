use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use serde_json::{Value, json};
use uam_store::log::{LogCheck, OrphanMarker};

use crate::output;
use crate::store_args::StoreArgs;

/// The rest are counted.
const SHOWN_A_TENANT: usize = 50;

#[derive(clap::Args)]
#[command(after_help = "\
It exits with 1 if anything is wrong and was not repaired. The service may be running.

Environment:
  UAM_BUCKET  with --table, the stack's WorkingBucket, which holds the keys of the chains

Examples:
  uam check --data /var/lib/uam
  UAM_BUCKET=uam-working uam check --table uam-table --repair")]
pub struct Args {
    #[command(flatten)]
    store_args: StoreArgs,
    /// Check only this tenant
    #[arg(long)]
    tenant: Option<String>,
    /// Write every event of an intact entry to this new file, as NDJSON
    #[arg(long, value_name = "FILE")]
    salvage: Option<PathBuf>,
    /// Remove markers that have no entry, so that their events can be sent again. If a backup has
    /// those entries, put them back instead
    #[arg(long)]
    repair: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<ExitCode> {
        let opened = self.store_args.open_existing().await?;
        let store = self.store_args.with_chains(&opened).await?;
        let tenants = match &self.tenant {
            Some(name) => vec![store.tenant(name).await?],
            None => store.tenants().await?,
        };
        let mut checks = BTreeMap::new();
        let create = |path: &PathBuf| {
            File::create_new(path).with_context(|| format!("cannot make {}", path.display()))
        };
        let mut salvage = self.salvage.as_ref().map(create).transpose()?;
        for tenant in tenants {
            let mut written = Ok(());
            let mut keep = |events: &str| {
                if let (Some(file), Ok(())) = (&mut salvage, &written) {
                    written = file.write_all(events.as_bytes());
                }
            };
            let check = store.log(&tenant.name).check(&mut keep).await?;
            written.context("cannot write the salvaged events")?;
            checks.insert(tenant.name, check);
        }
        let (orphans, mut unknown) = store.orphan_markers(&*opened.scan, &checks).await?;
        let known = store.tenants().await?;
        unknown.retain(|name| known.iter().all(|tenant| tenant.name != *name));
        if let Some(name) = unknown.first() {
            anyhow::bail!(
                "the table has events of {name}, but no such tenant: its item `tenant#` is lost"
            );
        }
        if self.repair {
            let keys: Vec<_> = orphans.iter().map(|orphan| orphan.key.clone()).collect();
            store.remove(&keys).await?;
        }

        let is_whole = checks.values().all(|check| check.damage.is_empty());
        let is_sound = is_whole && (self.repair || orphans.is_empty());
        let report = |(name, check)| self.report(name, check, &orphans);
        let tenants: Vec<_> = checks.iter().map(report).collect();
        if self.json {
            output::json(&json!({"sound": is_sound, "tenants": tenants}))?;
        } else {
            tenants.iter().try_for_each(print)?;
            output::line(match (is_whole, is_sound) {
                (_, true) => "The log is sound.",
                (true, false) => {
                    "Run this again with --repair, or those events will be dropped as repeats."
                }
                (false, _) => "The log is damaged or has been altered. See the runbook.",
            })?;
        }
        Ok(ExitCode::from(u8::from(!is_sound)))
    }

    fn report(&self, tenant: &String, check: &LogCheck, orphans: &[OrphanMarker]) -> Value {
        let mut places = BTreeMap::<_, usize>::new();
        for orphan in orphans.iter().filter(|orphan| orphan.tenant == *tenant) {
            *places.entry((orphan.lane, orphan.entry)).or_default() += 1;
        }
        let done = match self.repair {
            true => "; removed, so send those events again",
            false => "",
        };
        let markers = places.iter().map(|((lane, entry), count)| {
            format!("markers without their event in entry {entry} of lane {lane}: {count}{done}")
        });
        let damage = check.damage.iter().map(ToString::to_string);
        let orphans: usize = places.values().sum();
        json!({
            "tenant": tenant,
            "entries": check.entries,
            "events": check.events,
            "unsealedEntries": check.unsealed_entries,
            "eventsBySender": check.events_by_sender,
            "orphanMarkers": orphans,
            "removedMarkers": if self.repair { orphans } else { 0 },
            "problems": damage.chain(markers).collect::<Vec<_>>(),
        })
    }
}

fn print(report: &Value) -> std::io::Result<()> {
    let text = |value: &Value| output::plain(value.as_str().unwrap_or_default());
    output::line(format_args!(
        "{}: {} events in {} entries, of which {} have no seal (version 1's, and the operator's)",
        text(&report["tenant"]),
        report["events"],
        report["entries"],
        report["unsealedEntries"],
    ))?;
    let problems = report["problems"].as_array().map_or(&[][..], Vec::as_slice);
    for problem in problems.iter().take(SHOWN_A_TENANT) {
        output::line(format_args!("  {}", text(problem)))?;
    }
    match problems.len().saturating_sub(SHOWN_A_TENANT) {
        0 => Ok(()),
        more => output::line(format_args!("  and {more} more, which --json lists")),
    }
}
