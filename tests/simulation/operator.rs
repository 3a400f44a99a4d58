//! Restores, and what the runbook says to do after one or about a halted export.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{bail, ensure};
use bytes::Bytes;
use serde_json::json;
use uam_tests::memory::Items;

use crate::destination::{Writer, job_number};
use crate::table::FaultyTable;
use crate::world::{Ledger, World, export_name};
use crate::{actors, entries};

pub struct Backup {
    items: Items,
    working_files: BTreeMap<String, Bytes>,
    ledger: Ledger,
    steps: usize,
    delivered: BTreeSet<String>,
}

pub fn back_up(world: &World) -> Backup {
    let delivered = world
        .destinations
        .contents()
        .files
        .keys()
        .cloned()
        .collect();
    Backup {
        items: world.table.backup(),
        working_files: world.staging.contents().clone(),
        ledger: world.ledger.borrow().clone(),
        steps: world.trace.steps().len(),
        delivered,
    }
}

/// Goes back to `backup`. Gives the acknowledged events that the table has forgotten.
pub fn restore(world: &mut World, backup: Backup) -> Vec<usize> {
    let (kind, identity) = world.chaos.pick(&[
        ("table: restored", "restored"),
        ("table: restored in place", "original"),
        (
            "table: restored in place, with the working files",
            "original",
        ),
    ]);
    world.chaos.note(kind);
    world.table = FaultyTable::new(&world.chaos, &world.trace, identity, backup.items);
    if kind.ends_with("working files") {
        *world.staging.contents() = backup.working_files;
    }
    let undone = world.trace.steps().split_off(backup.steps);
    let entries = undone.iter().filter_map(|step| step.item("entry#"));
    world.forgotten = entries.map(|it| (it.key.clone(), it.clone())).collect();
    for (name, file) in &mut world.destinations.contents().files {
        if file.writer == Writer::Service && !backup.delivered.contains(name) {
            file.writer = Writer::Forgotten;
        }
    }
    let after = world.ledger.replace(backup.ledger);
    let ledger = world.ledger.get_mut();
    ledger.sent = after.sent;
    let forgotten = after.acknowledged.difference(&ledger.acknowledged);
    forgotten.copied().collect()
}

pub async fn send_again(world: &World, numbers: Vec<usize>) -> anyhow::Result<()> {
    let api = world.new_api();
    for number in numbers {
        ensure!(actors::send(world, &api, number..number + 1).await);
    }
    Ok(())
}

/// Gets each export that waits for a person going again. True if there was one.
pub async fn attend(world: &World) -> anyhow::Result<bool> {
    let mut was_needed = false;
    for id in world.export_ids() {
        let Some(progress) = world.progress(&id) else {
            bail!("an export has vanished");
        };
        let cause = progress.committed.and_then(|job| job.halted);
        let is_elsewhere = progress.table_identity != world.table.identity;
        if cause.is_none() && !is_elsewhere {
            continue;
        }
        was_needed = true;
        let has_lost_files = cause.is_some_and(|cause| cause.contains("staged files"));
        let (folder, next_job) = (export_name(&id).file(""), Some(progress.last_job + 1));
        let (mut last_job, mut holds_forgotten_jobs) = (0, false);
        for (name, file) in world.destinations.folder(&folder) {
            let job = job_number(&name);
            if (file.writer == Writer::Stranger && job >= next_job)
                || (has_lost_files && job == next_job)
            {
                let mut contents = world.destinations.contents();
                contents.files.remove(&format!("{folder}{name}"));
            } else {
                last_job = last_job.max(job.unwrap_or(0));
                holds_forgotten_jobs |= file.writer == Writer::Forgotten && job >= next_job;
            }
        }
        // In its own table, an export cannot tell a forgotten job from the one that it has begun.
        if holds_forgotten_jobs && !is_elsewhere {
            replace(world, &id).await;
            continue;
        }
        let claim = json!({"lastJob": last_job});
        match world.manage("POST", &id, "/rebind", claim).await {
            (200, _) => world.chaos.note("export rebound"),
            (_, problem) if problem["code"] == "jobs_differ" && is_elsewhere => {
                replace(world, &id).await;
            }
            (_, problem) => bail!("cannot rebind: {problem}"),
        }
    }
    Ok(was_needed)
}

async fn replace(world: &World, id: &str) {
    world.create_export("beginning").await;
    world.retire(id);
    if let Some(new) = world.ledger.borrow_mut().exports.last_mut() {
        new.owes_also = entries::kept_ids(world);
    }
    world.manage("DELETE", id, "", json!({})).await;
    world.chaos.note("export replaced");
}
