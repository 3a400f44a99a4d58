//! Folders that hold more, less or odder things than an export.

use std::fs;

use uam_manifest::ProblemKind::*;
use uam_manifest::{Notice, manifest_name as manifest, probe_name, verify};

use crate::support::{Export, data};

#[test]
fn an_extra_file_is_found_wherever_it_is() {
    for name in [
        "notes.txt",
        ".hidden",
        "data/forged.ndjson.gz",
        "data/dt=2026-01-02/0000000001-0001.ndjson.gz",
        "data/dt=2026-01-01/0000000001-0001.parquet",
        "data/dt=2026-01-01/0000000009-0001.ndjson.gz",
        "manifests/1.json",
        "manifests/0000000000.json",
        "manifests/old/0000000001.json",
        "probes/events.ndjson",
        "probes/0123.txt",
    ] {
        let export = Export::new();
        export.write(name, "x");
        export.has(&[(ExtraFile, name)]);
    }
}

#[test]
fn a_probe_is_tolerated_only_while_it_is_small() {
    let (export, name) = (Export::new(), probe_name(&"0a".repeat(16)));
    export.write(&name, [b'x'; 1024]);
    export.has(&[]);
    export.write(&name, [b'x'; 1025]);
    export.has(&[(ExtraFile, &name)]);
}

#[test]
fn an_empty_or_wrong_folder_is_not_sound() {
    let empty = Export::empty();
    empty.has(&[(NoManifests, "manifests")]);
    fs::create_dir(empty.path("manifests")).unwrap();
    empty.has(&[(NoManifests, "manifests")]);

    let export = Export::new();
    for wrong in ["data", "manifests", "absent", &manifest(1)] {
        let report = verify(&export.path(wrong), &export.options, |_| {});
        assert_eq!(report.problems[0].kind, NoManifests, "{wrong}");
    }
}

#[cfg(unix)]
#[test]
fn pipes_links_and_huge_manifests_neither_hang_nor_pass() {
    let export = Export::new();
    export.remove(&data(2, 1));
    let mut mkfifo = std::process::Command::new("mkfifo");
    assert!(
        mkfifo
            .arg(export.path(&data(2, 1)))
            .status()
            .unwrap()
            .success()
    );
    std::os::unix::fs::symlink(export.root(), export.path("data/loop")).unwrap();
    let huge = fs::File::create(export.path(&manifest(5))).unwrap();
    huge.set_len(1 << 32).unwrap();
    export.has(&[
        (Unreadable, &data(2, 1)),
        (Unreadable, &manifest(5)),
        (ExtraFile, "data/loop"),
    ]);
}

#[cfg(unix)]
#[test]
fn names_stay_text_in_a_terminal() {
    let export = Export::new();
    export.write("é\u{1b}[2J\nSound.\u{202e}", "");
    assert_eq!(
        export.verify().problems[0].to_string(),
        r"extra file: é\u{1b}[2J\nSound.\u{202e}: no manifest lists it"
    );
}

#[test]
fn the_observer_hears_progress_and_more_problems_than_a_report_keeps() {
    let export = Export::new();
    for number in 0..10_005 {
        fs::write(export.path(&format!("data/{number}")), "").unwrap();
    }
    let (mut problems, mut progress) = (0, (0, 0, 0));
    let report = verify(export.root(), &export.options, |notice| match notice {
        Notice::Problem(_) => problems += 1,
        Notice::Progress {
            jobs,
            total_jobs,
            bytes,
        } => progress = (jobs, total_jobs, bytes),
    });
    assert_eq!((problems, report.problem_count), (10_005, 10_005));
    assert_eq!(report.problems.len(), 10_000);
    assert_eq!(progress, (4, 4, report.bytes));
}
