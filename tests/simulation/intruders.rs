//! Those who change the table, the destination and the staged files behind the service's back.

use std::time::Duration;

use jiff::tz::Offset;
use serde_json::Value;
use tokio::time::sleep;
use uam_destination::Outcome;
use uam_manifest::{data_name, manifest_name};
use uam_store::table::{Item, Key};

use crate::destination::Writer;
use crate::trace::document;
use crate::world::{World, export_name};
use crate::{entries, taken_names};

/// Takes names that an export is about to need.
pub async fn stranger(world: &World) {
    let chaos = &world.chaos;
    loop {
        sleep(chaos.up_to_millis(6000)).await;
        let id = world.some_export();
        let Some(progress) = world.progress(&id) else {
            continue;
        };
        let job = progress.last_job + 1;
        let name = match progress.committed {
            Some(job) => chaos.pick(&taken_names::files_of(&job)).0,
            None if chaos.one_in(2) => manifest_name(job + chaos.below(2) as u64),
            None => data_name(
                Offset::UTC.to_datetime(chaos.now()).date(),
                job,
                1,
                "ndjson.gz",
            ),
        };
        let (path, bytes) = (export_name(&id).file(&name), "someone else's".into());
        if world
            .destinations
            .put_if_absent(&path, bytes, Writer::Stranger)
            == Outcome::Created
        {
            chaos.note("destination: name taken");
        }
    }
}

/// Loses or garbles all the staged files.
pub async fn bad_disk(world: &World) {
    loop {
        sleep(world.chaos.up_to_millis(5000)).await;
        let mut files = world.staging.contents();
        world.chaos.add("staging: lost", files.len());
        match world.chaos.one_in(3) {
            true => files.values_mut().for_each(|it| *it = "garbled".into()),
            false => files.clear(),
        }
    }
}

/// Changes one item of the log at a time, and puts it back later.
pub async fn tamperer(world: &World) {
    let chaos = &world.chaos;
    loop {
        sleep(chaos.up_to_millis(1500)).await;
        let change = match chaos.below(5) {
            // A trim under way can remove the entry that would expose the head to a writer.
            0..=2 if !world.is_trimming.get() => change_head(world),
            _ => replay_entry(world).or_else(|| change_entry(world)),
        };
        if let Some((what, key, forged)) = change
            && world.table.tamper(&key, forged)
        {
            chaos.note(what);
            sleep(chaos.up_to_millis(chaos.pick(&[1000, 3000, 15_000]))).await;
            world.table.put_back();
            // A head that is wound back twice within one check looks like a lane that grows.
            if key.partition.starts_with("head#") {
                sleep(Duration::from_secs(6)).await;
            }
        }
    }
}

type Change = (&'static str, Key, Option<Item>);

/// Usually among the newest, which readers have yet to pass.
fn some_written(world: &World, prefix: &str) -> Option<Item> {
    let mut items = world.trace.written(prefix);
    items.reverse();
    items.truncate(world.chaos.pick(&[1, 4, 100]));
    (!items.is_empty()).then(|| world.chaos.pick(&items))
}

fn change_entry(world: &World) -> Option<Change> {
    let entry = some_written(world, "entry#")?;
    Some(match world.chaos.one_in(3) {
        true => ("tampering: entry removed", entry.key, None),
        false => (
            "tampering: entry edited",
            entry.key.clone(),
            Some(entries::forged(&entry)),
        ),
    })
}

/// An entry that a restore has undone has a good seal for its place. Only its link is wrong, and
/// not even that for a lane's first such entry.
fn replay_entry(world: &World) -> Option<Change> {
    let follows_another = |key: &Key| {
        let before = world.forgotten.range(..key.clone()).next_back();
        before.is_some_and(|(before, _)| before.partition == key.partition)
    };
    let entries = world.trace.written("entry#");
    let newest = entries.iter().rev().take(6);
    let mut twins = newest.filter_map(|entry| world.forgotten.get(&entry.key));
    let twin = twins.find(|twin| follows_another(&twin.key))?.clone();
    let what = "tampering: entry replaced by a forgotten one";
    Some((what, twin.key.clone(), Some(twin)))
}

fn change_head(world: &World) -> Option<Change> {
    let last_entry = |head: &Item| document::<Value>(head)["entry"].as_u64();
    let earlier = some_written(world, "head#")?;
    let (key, now) = (earlier.key.clone(), world.table.peek(&earlier.key)?);
    if last_entry(&earlier) < last_entry(&now) {
        let revision = earlier.revision ^ 1;
        return Some((
            "tampering: head wound back",
            key,
            Some(Item {
                revision,
                ..earlier
            }),
        ));
    }
    (last_entry(&now) > Some(0)).then_some(("tampering: head removed", key, None))
}
