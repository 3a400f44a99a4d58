use std::fs;

use uam_manifest::{Manifest, ManifestError, Options, PublicKey, manifest_name, verify};

use crate::support::{Export, Key, fixture, range};

/// `fixtures/v1` was exported by the first release. It must never be made again.
#[test]
fn a_version_1_export_still_verifies() {
    let pem = fs::read_to_string(fixture("public-key.pem")).unwrap();
    let options = Options {
        keys: vec![PublicKey::from_pem(&pem).unwrap()],
        tenant: Some("acme".into()),
        through_job: Some(4),
        ..Options::default()
    };
    let report = verify(&fixture("export"), &options, |_| {});
    assert_eq!(report.problems, []);
    assert_eq!((report.jobs, report.events), (4, 6));
    assert_eq!(report.events_before_start, 1);
}

#[test]
fn version_1_is_still_written_byte_for_byte() {
    let pem = fs::read_to_string(fixture("public-key.pem")).unwrap();
    for job in 1..=4 {
        let text = fs::read_to_string(fixture("export").join(manifest_name(job))).unwrap();
        let body = Manifest::parse(text.as_bytes())
            .unwrap()
            .body(&pem)
            .unwrap();
        let (signed, _) = text.split_once("  \"signature\"").unwrap();
        assert_eq!(String::from_utf8(body).unwrap(), signed);
    }
}

#[test]
fn a_later_version_is_told_from_damage() {
    let error = Manifest::parse(br#"{"version": 2, "other": "fields"}"#).unwrap_err();
    assert!(matches!(error, ManifestError::UnknownVersion(2)), "{error}");
}

#[test]
fn a_manifest_that_would_not_verify_is_never_offered_for_signing() {
    let export = Export::new();
    let parse = |job| Manifest::parse(export.read(&manifest_name(job)).as_bytes()).unwrap();
    let changes: [fn(&mut Manifest); 7] = [
        |job| job.events += 1,
        |job| job.job = 0,
        |job| job.previous = Some("0".repeat(64)),
        |job| job.start.push(job.start[0]),
        |job| job.ranges.push(range(7, 3, 3)),
        |job| job.files[1].name = job.files[0].name.clone(),
        |job| job.files[0].name += "/../../../elsewhere",
    ];
    let mut faulty = Vec::from(changes.map(|change| {
        let mut manifest = parse(1);
        change(&mut manifest);
        manifest
    }));
    let (previous, start) = (None, parse(1).start);
    faulty.push(Manifest {
        previous,
        ..parse(2)
    });
    faulty.push(Manifest { start, ..parse(2) });
    for manifest in faulty {
        let body = manifest.body(&export.key.pem);
        assert!(
            matches!(body, Err(ManifestError::Inconsistent(_))),
            "{manifest:?}"
        );
    }
}

#[test]
fn a_key_file_may_hold_several_keys_and_nothing_else() {
    let (one, other) = (Key::new(), Key::new());
    let both = format!("\u{feff}{}\n{}", one.pem, other.pem);
    assert_eq!(
        PublicKey::all_from_pem(&both).unwrap(),
        [one.public(), other.public()]
    );

    let private = one.pem.replace("PUBLIC", "PRIVATE");
    let other_kind = pem::encode(&pem::Pem::new("PUBLIC KEY", [7; 91]));
    for text in ["", "not a key", &private, &other_kind, &both] {
        let key = PublicKey::from_pem(text);
        assert!(matches!(key, Err(ManifestError::InvalidKey(_))), "{text}");
    }
}
