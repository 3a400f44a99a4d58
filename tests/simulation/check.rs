//! The promise, checked from the outside.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, bail, ensure};
use bytes::Bytes;
use jiff::SignedDuration;
use uam_exports::Progress;
use uam_keyring::Signer;
use uam_manifest::{Options, Problem, ProblemKind, PublicKey, Report};
use uam_manifest::{manifest_name, sha256_hex, verify};
use uam_tests::emulators::write;
use uam_tests::events::{all_exported, event, id_of, numbered};

use crate::destination::{File, Writer, job_number};
use crate::files::KEYRING;
use crate::trace::{document, text};
use crate::world::{TENANT, World, export_name};
use crate::{entries, taken_names};

type Folder = BTreeMap<String, Bytes>;

/// How long a deleted export's last job is tried.
const LAST_JOB_TIME: SignedDuration = SignedDuration::from_hours(7 * 24);

/// Each acknowledged event was stored once, and `uam check` finds nothing.
pub async fn log(world: &World) -> anyhow::Result<()> {
    let stored = each_once(entries::stored_ids(world), "stored")?;
    let acknowledged = numbered("e", world.ledger.borrow().acknowledged.clone());
    let lost: Vec<_> = acknowledged
        .iter()
        .filter(|id| !stored.contains(*id))
        .collect();
    ensure!(lost.is_empty(), "{lost:?} were never stored");

    let (store, table) = world.copy();
    let check = store.log(TENANT).check(&mut |_| ()).await?;
    ensure!(
        check.damage.is_empty(),
        "uam check finds {:?}",
        check.damage
    );
    let kept = entries::kept_ids(world).len() as u64;
    ensure!(
        check.events == kept,
        "the log holds {} events, not {kept}",
        check.events
    );
    let checks = BTreeMap::from([(TENANT.to_owned(), check)]);
    let orphans = store.orphan_markers(&*table, &checks).await?;
    ensure!(orphans.0.is_empty(), "uam check finds {orphans:?}");

    let heads = world.trace.written("head#");
    let reserved = heads.iter().filter(|it| text(it).contains("reservedAt"));
    world.chaos.add("lane reserved", reserved.count());
    Ok(())
}

pub fn each_once(ids: Vec<String>, verb: &str) -> anyhow::Result<BTreeSet<String>> {
    let mut seen = BTreeSet::new();
    for id in ids {
        ensure!(id != entries::FORGED_ID, "a forged event is {verb}");
        ensure!(seen.insert(id.clone()), "{id} is {verb} twice");
    }
    Ok(seen)
}

/// Every halt gave a cause that was true.
pub fn halts(world: &World) -> anyhow::Result<()> {
    let (chaos, mut seen) = (&world.chaos, BTreeSet::new());
    let items = world.trace.written("progress#");
    let may_be_halted =
        |text: &str| text.contains(r#""halted":t"#) || text.contains(r#""halted":""#);
    for item in items.iter().filter(|item| may_be_halted(text(item))) {
        let progress: Progress = document(item);
        let failure = progress.failure.filter(|it| it.halted).map(|it| it.message);
        let of_job = progress.committed.and_then(|job| job.halted);
        for cause in failure.into_iter().chain(of_job) {
            let folder = export_name(&item.key.sort).file("");
            let names_it = |(path, _): &(String, Bytes)| {
                let name = path.strip_prefix(&folder);
                name.is_some_and(|name| cause.contains(&format!("already holds {name}")))
            };
            let (kind, is_true) = if cause.contains("already holds") {
                let contents = world.destinations.contents();
                (
                    "halted: name taken",
                    contents.turned_away.iter().any(names_it),
                )
            } else if cause.contains("staged files") {
                let were_lost =
                    chaos.has_happened("staging: lost") || chaos.has_happened("table: restored");
                (
                    "halted: staged files lost",
                    were_lost && world.gzip_levels.len() > 1,
                )
            } else if cause.contains("the log is damaged") {
                ("halted: log damaged", world.was_tampered_with())
            } else {
                let is_true = cause.contains("restored") && world.table.identity != "original";
                ("halted: another table", is_true)
            };
            ensure!(is_true, "an export halts without cause: {cause}");
            chaos.add(kind, seen.insert((folder, cause)).into());
        }
    }
    Ok(())
}

/// Whether the export's last job may stay unfinished: it is halted, or was tried long enough.
pub fn cannot_finish(world: &World, id: &str) -> bool {
    let items = world.trace.written("progress#");
    let last = items.iter().rfind(|item| item.key.sort == id);
    let last: Progress = document(last.expect("it was made"));
    let is_given_up = |at| at + LAST_JOB_TIME < world.chaos.latest();
    last.committed.is_some_and(|job| job.halted.is_some())
        || last.table_identity != world.table.identity
        || last.deleted.is_some_and(|deleted| is_given_up(deleted.at))
}

/// Each export holds all that it owes.
pub async fn destinations(world: &World) -> anyhow::Result<()> {
    let ledger = world.ledger.borrow().clone();
    for (place, export) in ledger.exports.into_iter().enumerate() {
        let later = ledger.acknowledged.range(export.owes_from..).copied();
        let mut owed = export.owes_also;
        owed.extend(numbered("e", later));
        let found = folder(world, &export.id).await;
        let found = found.with_context(|| format!("export {place}"))?;
        let lost: Vec<_> = owed.difference(&found).collect();
        ensure!(lost.is_empty(), "export {place}: {lost:?} are lost");
    }
    Ok(())
}

/// Checks that an export's folder verifies, but for others' files. Gives the ids in it.
pub async fn folder(world: &World, id: &str) -> anyhow::Result<BTreeSet<String>> {
    let options = Options {
        keys: vec![PublicKey::from_pem(&KEYRING.public_key_pem().await?)?],
        export_id: Some(id.to_owned()),
        ..Options::default()
    };
    let mut files = own_files(world, id, &options)?;
    if cannot_finish(world, id) {
        let jobs = world.trace.written(&export_name(id).history_partition());
        files.retain(|name, _| job_number(name) <= Some(jobs.len() as u64));
    }
    if files.keys().all(|name| job_number(name).is_none()) {
        return Ok(BTreeSet::new());
    }
    let folder = on_disk(&files)?;
    let mut ids = Vec::new();
    for line in all_exported(folder.path()) {
        let id = id_of(&line);
        let sent = event(&id).to_string();
        let is_unaltered = line.starts_with(sent.trim_end_matches('}'));
        ensure!(is_unaltered || !id.starts_with("e-"), "{id} is altered");
        ids.push(id);
    }
    let found = each_once(ids, "delivered")?;
    let report = verify(folder.path(), &options, |_| {});
    ensure!(report.is_sound(), "verify finds {:?}", report.problems);
    ensure!(
        report.events == found.len() as u64,
        "the manifests miscount"
    );
    Ok(found)
}

/// The folder as it would be had nobody taken a name. Fails if a taken name counts as delivered,
/// unless that is the stated exception and the verifier shows it.
fn own_files(world: &World, id: &str, options: &Options) -> anyhow::Result<Folder> {
    let files = world.destinations.folder(&export_name(id).file(""));
    let contents = |(name, file): (&String, &File)| (name.clone(), file.bytes.clone());
    let actual: Folder = files.iter().map(contents).collect();
    if files.values().all(|file| file.writer == Writer::Service) {
        return Ok(actual);
    }
    let (mut own, mut mistaken) = (actual.clone(), Vec::new());
    let delivered = taken_names::delivered_files(&world.trace.steps(), id);
    for (name, file) in files.iter().filter(|(_, it)| it.writer != Writer::Service) {
        let Some(meant) = delivered.get(name) else {
            own.remove(name);
            continue;
        };
        if sha256_hex(&file.bytes) == meant.sha256 {
            continue;
        }
        let (path, bucket) = (export_name(id).file(name), world.destinations.contents());
        let mut tried = bucket.turned_away.iter();
        match tried.find(|(at, bytes)| *at == path && sha256_hex(bytes) == meant.sha256) {
            Some((_, bytes)) if meant.is_the_exception(&world.trace.steps(), &path) => {
                own.insert(name.clone(), bytes.clone());
            }
            _ => bail!("{name} counts as delivered, but is someone else's"),
        }
        mistaken.push(name);
    }
    if mistaken.is_empty() {
        return Ok(own);
    }
    world
        .chaos
        .add("taken name counted as delivered", mistaken.len());
    let Report { problems, .. } = verify(on_disk(&actual)?.path(), options, |_| {});
    for name in &mistaken {
        // A forgotten job is sound in itself. It shows when the next job does not follow from it.
        let manifest = manifest_name(job_number(name).unwrap_or_default());
        let is_whole_job =
            mistaken.contains(&&manifest) && files[&manifest].writer == Writer::Forgotten;
        let is_followed = files.iter().any(|(other, file)| {
            *other > manifest && other.starts_with("manifests/") && file.writer == Writer::Service
        });
        let is_broken = |it: &Problem| {
            matches!(
                it.kind,
                ProblemKind::BrokenChain | ProblemKind::InvalidManifest
            )
        };
        let is_shown = match is_whole_job {
            true => !is_followed || problems.iter().any(is_broken),
            false => problems.iter().any(|problem| problem.file == **name),
        };
        ensure!(is_shown, "verify does not report {name}: {problems:?}");
    }
    Ok(own)
}

fn on_disk(files: &Folder) -> anyhow::Result<tempfile::TempDir> {
    let folder = tempfile::tempdir()?;
    for (name, bytes) in files {
        write(&folder.path().join(name), bytes);
    }
    Ok(folder)
}

/// Counts the jobs that went on with other staged files than they were committed with.
pub fn note_remade_files(world: &World) {
    if !world.chaos.has_happened("staging: lost") {
        return;
    }
    let mut staged = BTreeMap::new();
    for item in world.trace.written("progress#") {
        if let Some(job) = document::<Progress>(&item).committed {
            let before = staged.insert(job.manifest, job.staged.clone());
            let is_remade = before.is_some_and(|before| before != job.staged);
            world.chaos.add("staged files made again", is_remade.into());
        }
    }
}
