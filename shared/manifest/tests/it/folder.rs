//! Folders that hold more, less or odder things than an export.

use std::fs;

use uam_manifest::ProblemKind::*;
use uam_manifest::{Notice, PROBE_TEXT, manifest_name as manifest, probe_name, verify};

use crate::support::{Export, copy_as, data};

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
fn a_probe_is_tolerated_only_with_its_own_text() {
    let (export, name) = (Export::new(), probe_name(&"0a".repeat(16)));
    export.write(&name, PROBE_TEXT);
    export.has(&[]);
    let (longer, as_long) = (format!("{PROBE_TEXT}x"), PROBE_TEXT.to_uppercase());
    for text in ["", "forged", PROBE_TEXT.trim(), &longer, &as_long] {
        export.write(&name, text);
        export.has(&[(ExtraFile, &name)]);
    }
}

#[test]
fn a_folder_that_is_named_like_an_export_must_be_that_export() {
    let mut export = Export::new();
    for neutral in ["3f9a0c41d2b7e865", "copy", "20260101", &"ab".repeat(20)] {
        let parent = copy_as(&export, neutral);
        let report = verify(&parent.path().join(neutral), &export.options, |_| {});
        assert_eq!(report.problems, [], "{neutral}");
    }
    let other = "00000000000000aa";
    let parent = copy_as(&export, other);
    for spelling in ["", "/", "/.", "/data/.."] {
        let folder = parent.path().join(format!("{other}{spelling}"));
        let report = verify(&folder, &export.options, |_| {});
        assert_eq!((report.problem_count, report.through_job), (1, 0));
        assert_eq!(report.problems[0].kind, WrongExport);
    }
    export.options.export_id = Some("3f9a0c41d2b7e865".into());
    assert!(verify(&parent.path().join(other), &export.options, |_| {}).is_sound());
}

#[cfg(unix)]
#[test]
fn a_link_is_refused_even_if_it_leads_to_the_right_bytes() {
    for name in ["data", "data/dt=2026-01-01", &data(2, 1), &manifest(2)] {
        let export = Export::new();
        let _target = crate::support::replace_with_link(&export, name);
        export.has(&[(ExtraFile, name)]);
    }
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
        Notice::Event { .. } => {}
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
