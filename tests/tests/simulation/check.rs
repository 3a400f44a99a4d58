//! The promise, checked from the outside.

use std::collections::BTreeSet;

use anyhow::{Context, ensure};
use uam_keyring::Signer;
use uam_manifest::{Notice, Options, PublicKey, verify};
use uam_tests::emulators::write;
use uam_tests::events::{all_exported, event, id_of, numbered};

use crate::files::KEYRING;
use crate::world::{KnownExport, TENANT, World};

/// The ids that retention has left, which every export from the beginning therefore owes.
pub async fn events_in_log(world: &World) -> anyhow::Result<BTreeSet<String>> {
    let (store, mut ids) = (world.new_process(), BTreeSet::new());
    let log = store.log(TENANT);
    for (lane, mut at, head) in log.floor().await?.gaps_to(&log.heads().await?) {
        while at.entry < head.entry {
            for entry in log.read(lane, at, head).await? {
                ids.extend(entry.ndjson()?.lines().map(id_of));
                at = entry.mark;
            }
        }
    }
    Ok(ids)
}

pub async fn destinations(world: &World, in_log: &BTreeSet<String>) -> anyhow::Result<()> {
    let key = PublicKey::from_pem(&KEYRING.public_key_pem().await?)?;
    let ledger = world.ledger.borrow();
    for (place, export) in ledger.exports.iter().enumerate() {
        let later = ledger.acknowledged.range(export.owes_from..).copied();
        let mut owed = BTreeSet::from_iter(numbered("e", later));
        if export.from_beginning {
            owed.extend(in_log.iter().cloned());
        }
        destination(world, export, &owed, &key).with_context(|| format!("export {place}"))?;
    }
    Ok(())
}

fn destination(
    world: &World,
    export: &KnownExport,
    owed: &BTreeSet<String>,
    key: &PublicKey,
) -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    for (name, bytes) in world.folder(&export.id) {
        write(&folder.path().join(name), &bytes);
    }

    let mut found = BTreeSet::new();
    for line in all_exported(folder.path()) {
        let id = id_of(&line);
        let sent = event(&id).to_string();
        let is_unaltered = line.starts_with(sent.trim_end_matches('}'));
        ensure!(is_unaltered || !id.starts_with("e-"), "{id} is altered");
        ensure!(found.insert(id.clone()), "{id} is delivered twice");
    }
    let lost: Vec<_> = owed.difference(&found).collect();
    ensure!(lost.is_empty(), "{lost:?} are lost");

    let options = Options {
        keys: vec![key.clone()],
        export_id: Some(export.id.clone()),
        ..Options::default()
    };
    let mut problems = Vec::new();
    let report = verify(folder.path(), &options, |notice| {
        if let Notice::Problem(problem) = notice {
            problems.push(format!("{problem:?}"));
        }
    });
    ensure!(problems.is_empty(), "verify finds {problems:?}");
    ensure!(
        report.events == found.len() as u64,
        "the manifests miscount"
    );
    Ok(())
}
