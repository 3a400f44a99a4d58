//! Runs the script in `docs/verify.md` as it is printed there.

use std::path::Path;
use std::process::Command;

use uam_manifest::{PROBE_TEXT, manifest_name, probe_name};

use crate::support::{Export, Key, copy_as, data, fixture, gzip};

const PAGE: &str = include_str!("../../../../docs/verify.md");

fn passes(folder: &Path, key: &Path) -> bool {
    let (_, script) = PAGE.split_once("```bash\n").expect("a script");
    let (script, _) = script.split_once("```").expect("the script's end");
    let mut bash = Command::new("bash");
    bash.args(["-c", script, "check.sh"]).arg(key);
    let output = bash.current_dir(folder).output().expect("bash");
    println!("{output:?}");
    let says_sound = String::from_utf8_lossy(&output.stdout).contains("sound through");
    assert_eq!(says_sound, output.status.success());
    says_sound
}

fn passes_in(folder: &Path, export: &Export) -> bool {
    let key = tempfile::NamedTempFile::new().expect("a file");
    std::fs::write(&key, &export.key.pem).expect("a key file");
    passes(folder, key.path())
}

fn passes_after(change: impl FnOnce(&mut Export)) -> bool {
    let mut export = Export::new();
    change(&mut export);
    passes_in(export.root(), &export)
}

#[test]
fn openssl_and_sha256sum_accept_a_sound_export() {
    assert!(passes(&fixture("export"), &fixture("public-key.pem")));
    assert!(passes_after(|_| {}));
    assert!(passes_after(|export| {
        *export = Export::empty();
        export.add(&[]);
    }));
}

#[test]
fn openssl_and_sha256sum_refuse_tampering() {
    let changes: [fn(&mut Export); 13] = [
        |export| export.write("notes.txt", "extra"),
        |export| export.write("probes/0123.txt", PROBE_TEXT),
        |export| export.write(&probe_name(&"0a".repeat(16)), "forged"),
        |export| drop(export.add_file("ndjson.gz", &gzip(&"{}\n".repeat(9)))),
        |export| export.change(&data(2, 1)),
        |export| export.remove(&data(2, 1)),
        |export| export.write(&data(3, 1), "extra"),
        |export| export.edit(&manifest_name(4), "acme", "acne"),
        |export| export.edit(&manifest_name(4), "\"}\n", "\", \"events\": 0}\n"),
        |export| export.remove(&manifest_name(3)),
        |export| export.resign(3, "T03:00", "T03:30"),
        |export| export.key = Key::new(),
        |export| *export = Export::empty(),
    ];
    for (place, change) in changes.into_iter().enumerate() {
        assert!(!passes_after(change), "change {place}");
    }
}

#[cfg(unix)]
#[test]
fn the_script_refuses_any_link() {
    for name in ["data", "data/dt=2026-01-01", "manifests", &manifest_name(2)] {
        let export = Export::new();
        let _target = crate::support::replace_with_link(&export, name);
        assert!(!passes_in(export.root(), &export), "{name}");
    }
    assert!(!passes_after(|export| {
        std::os::unix::fs::symlink("dt=2026-01-01", export.path("data/dt=2026-01-02")).unwrap();
    }));
}

#[test]
fn the_script_refuses_a_folder_that_is_named_for_another_export() {
    let export = Export::new();
    for (name, is_sound) in [("3f9a0c41d2b7e865", true), ("00000000000000aa", false)] {
        let parent = copy_as(&export, name);
        assert_eq!(passes_in(&parent.path().join(name), &export), is_sound);
    }
}

#[test]
fn the_key_id_is_what_openssl_computes() {
    let script = "openssl pkey -pubin -in public-key.pem -outform DER | sha256sum";
    assert!(PAGE.contains(script));
    let mut bash = Command::new("bash");
    let output = bash.args(["-c", script]).current_dir(fixture("")).output();
    let printed = String::from_utf8(output.unwrap().stdout).unwrap();
    let manifest = std::fs::read_to_string(fixture("export").join(manifest_name(1))).unwrap();
    assert!(manifest.contains(&format!("\"keyId\": \"{}\"", &printed[..64])));
}
