use uam_manifest::ProblemKind::*;
use uam_manifest::manifest_name as manifest;

use crate::support::{Export, Key, data, hour, range};

#[test]
fn an_untouched_export_is_sound_and_says_whose_it_is() {
    let report = Export::new().has(&[]);
    assert_eq!(report.tenant.as_deref(), Some("acme"));
    assert_eq!(report.export_id.as_deref(), Some("3f9a0c41d2b7e865"));
    assert_eq!((report.jobs, report.files, report.events), (4, 5, 70));
    assert_eq!(
        (report.through_job, report.through_time),
        (4, Some(hour(4)))
    );
    assert_eq!(report.events_before_start, 50);
    let times = report.event_times.unwrap();
    assert_eq!((times.earliest, times.latest), (hour(0), hour(4)));
}

#[test]
fn each_changed_missing_and_extra_file_is_named() {
    let export = Export::new();
    export.change(&data(2, 1));
    export.write(&data(4, 1), "");
    export.remove(&data(4, 2));
    export.write(&data(3, 1), "slipped into a quiet job");
    let report = export.has(&[
        (ChangedFile, &data(2, 1)),
        (ChangedFile, &data(4, 1)),
        (MissingFile, &data(4, 2)),
        (ExtraFile, &data(3, 1)),
    ]);
    assert_eq!(
        (report.through_job, report.through_time),
        (1, Some(hour(1)))
    );
}

#[test]
fn a_manifest_changed_to_match_a_file_loses_its_signature() {
    let export = Export::new();
    let hash = || uam_manifest::sha256_hex(&export.bytes(&data(2, 1)));
    let before = hash();
    export.change(&data(2, 1));
    export.edit(&manifest(2), &before, &hash());
    export.has(&[(BadSignature, &manifest(2)), (BrokenChain, &manifest(3))]);
}

#[test]
fn no_byte_of_the_last_manifest_can_change() {
    let mut export = Export::empty();
    export.add(&[range(0, 0, 1)]);
    let original = export.read(&manifest(1)).into_bytes();
    let mut random = fastrand::Rng::with_seed(7);
    for place in 0..original.len() {
        let mut bytes = original.clone();
        bytes[place] ^= 1 << random.u8(..8);
        export.write(&manifest(1), &bytes);
        assert!(!export.verify().is_sound(), "changed byte {place}");
        export.write(&manifest(1), &original[..place]);
        assert!(!export.verify().is_sound(), "cut at byte {place}");
    }
}

#[test]
fn nothing_can_hide_beside_the_signature() {
    for (from, to) in [
        ("\"}\n", "\", \"note\": \"forged\"}\n"),
        ("  \"signature\"", "  \"note\": 1, \"signature\""),
        ("\"}\n", "\"}\n\n"),
    ] {
        let mut export = Export::new();
        export.add(&[]);
        export.edit(&manifest(5), from, to);
        export.has(&[(InvalidManifest, &manifest(5))]);
    }
}

#[test]
fn missing_manifests_are_named_without_false_gaps() {
    let export = Export::new();
    export.remove(&manifest(2));
    export.remove(&manifest(3));
    let report = export.has(&[(MissingManifest, &manifest(2)), (ExtraFile, &data(2, 1))]);
    assert!(report.problems[0].message.contains("jobs 2 to 3"));
    assert_eq!(report.through_job, 1);
}

#[test]
fn a_removed_beginning_is_seen() {
    let export = Export::new();
    for name in [manifest(1), data(1, 1), data(1, 2)] {
        export.remove(&name);
    }
    let report = export.has(&[(MissingManifest, &manifest(1))]);
    assert_eq!((report.through_job, report.through_time), (0, None));
}

#[test]
fn a_manifest_under_another_number_breaks_the_chain() {
    for (job, gap) in [(5, None), (u64::MAX, Some(manifest(5)))] {
        let export = Export::new();
        export.write(&manifest(job), export.read(&manifest(3)));
        let name = manifest(job);
        let gap = gap.as_deref().map(|name| (MissingManifest, name));
        let expected: Vec<_> = gap.into_iter().chain([(BrokenChain, &*name)]).collect();
        export.has(&expected);
    }
}

#[test]
fn a_manifest_that_was_signed_again_breaks_the_chain() {
    let export = Export::new();
    export.resign(3, "T03:00", "T03:30");
    export.has(&[(BrokenChain, &manifest(4))]);
}

#[test]
fn ranges_must_go_on_exactly_where_they_stopped() {
    let mut miscounted = range(0, 8, 9);
    miscounted.after.events += 1;
    for (range, kind) in [
        (range(0, 9, 10), Gap),
        (range(0, 7, 9), Overlap),
        (range(1, 0, 4), Overlap),
        (range(9, 1, 2), Gap),
        (miscounted, Gap),
    ] {
        let mut export = Export::new();
        export.add(&[range]);
        let report = export.has(&[(kind, &manifest(5))]);
        let lane = format!("lane {}", range.lane);
        assert!(report.problems[0].message.contains(&lane));
    }
}

#[test]
fn the_first_job_must_declare_a_late_start() {
    let mut export = Export::empty();
    export.add(&[range(0, 5, 6)]);
    export.has(&[(Gap, &manifest(1))]);
}

#[test]
fn a_signed_manifest_must_still_agree_with_itself() {
    for (from, to) in [
        ("\n  \"events\": 20", "\n  \"events\": 21"),
        ("\n      \"events\": 10", "\n      \"events\": 9"),
        ("\"events\": 80", "\"events\": 81"),
        ("\"events\": 80", "\"events\": 1"),
        ("\"lane\": 2", "\"lane\": 0"),
    ] {
        let export = Export::new();
        export.resign(4, from, to);
        export.has(&[(InvalidManifest, &manifest(4))]);
    }
}

#[test]
fn a_name_that_leaves_the_folder_is_not_opened() {
    let export = Export::new();
    export.resign(4, &data(4, 1), "../absent");
    export.has(&[(InvalidManifest, &manifest(4)), (ExtraFile, &data(4, 1))]);
}

#[test]
fn a_wrong_key_is_one_problem_and_vouches_for_nothing() {
    let mut export = Export::new();
    export.options.keys = vec![Key::new().public()];
    let report = export.has(&[(WrongKey, &manifest(1))]);
    let message = &report.problems[0].message;
    assert!(message.contains("jobs 1 to 4") && message.contains(export.key.public().id()));
    assert_eq!(
        (report.tenant, report.events, report.through_job),
        (None, 0, 0)
    );
}

#[test]
fn a_rotated_key_needs_both_keys() {
    let mut export = Export::new();
    let old = std::mem::replace(&mut export.key, Key::new()).public();
    export.add(&[range(0, 8, 9)]);
    assert_eq!(export.has(&[(WrongKey, &manifest(5))]).through_job, 4);
    export.options.keys = vec![export.key.public()];
    assert_eq!(export.has(&[(WrongKey, &manifest(1))]).through_job, 0);
    export.options.keys.push(old);
    assert_eq!(export.has(&[]).key_ids.len(), 2);
}

#[test]
fn claiming_the_right_key_does_not_help_a_forger() {
    let mut export = Export::new();
    export.key = Key::new();
    export.add(&[]);
    export.resign(5, export.key.public().id(), export.options.keys[0].id());
    export.has(&[(BadSignature, &manifest(5))]);
}

#[test]
fn another_exports_manifest_is_refused_though_its_key_is_right() {
    let mut export = Export::new();
    export.add_with(&[], |job| job.tenant = "globex".into());
    export.add_with(&[], |job| job.export_id = "0000000000000001".into());
    export.has(&[(WrongExport, &manifest(5)), (WrongExport, &manifest(6))]);
}

#[test]
fn tenant_and_export_can_be_pinned() {
    let mut export = Export::new();
    export.options.tenant = Some("acme".into());
    export.options.export_id = Some("3f9a0c41d2b7e865".into());
    export.has(&[]);
    export.options.tenant = Some("globex".into());
    export.has(&[(WrongExport, &manifest(1))]);
    export.options.tenant = None;
    export.options.export_id = Some("0000000000000001".into());
    export.has(&[(WrongExport, &manifest(1))]);
}

#[test]
fn a_removed_tail_is_seen_by_job_or_by_time() {
    let mut export = Export::new();
    export.options.through_job = Some(4);
    export.options.through_time = Some(hour(4));
    export.has(&[]);
    for name in [manifest(4), data(4, 1), data(4, 2)] {
        export.remove(&name);
    }
    export.has(&[(TooShort, "manifests"), (TooShort, "manifests")]);
    (export.options.through_job, export.options.through_time) = (None, None);
    assert_eq!(export.has(&[]).through_job, 3);
}

#[test]
fn only_complete_jobs_reach_a_time() {
    let mut export = Export::empty();
    export.options.through_time = Some(hour(1));
    export.add_with(&[range(0, 0, 1)], |job| job.complete = false);
    assert_eq!(export.has(&[(TooShort, "manifests")]).through_time, None);
    export.add(&[range(0, 1, 2)]);
    export.add_with(&[range(0, 2, 3)], |job| job.complete = false);
    let report = export.has(&[]);
    assert_eq!(
        (report.through_job, report.through_time),
        (3, Some(hour(2)))
    );
}
