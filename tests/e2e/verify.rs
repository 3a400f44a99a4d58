//! What `uam verify` prints and how it exits. Each kind of tampering is tested in `uam-manifest`.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::process::Command;
use uam_tests::service::{fails, succeeds, uam};

const FILE: &str = "data/dt=2026-12-20/0000000002-0001.ndjson.gz";

fn fixture(name: &str) -> PathBuf {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR"));
    tests
        .join("../shared/manifest/tests/fixtures/v1")
        .join(name)
}

async fn copy() -> TempDir {
    let folder = TempDir::new().expect("a folder");
    let (mut cp, from) = (Command::new("cp"), fixture("export/."));
    succeeds(cp.arg("-R").arg(from).arg(folder.path())).await;
    folder
}

fn verify(folder: impl AsRef<Path>, options: &[&str]) -> Command {
    let mut command = uam(&["verify"]);
    command.arg(folder.as_ref()).args(options);
    command.arg("--public-key").arg(fixture("public-key.pem"));
    command
}

#[tokio::test]
async fn a_sound_copy_shows_whose_it_is_and_how_far_it_reaches() {
    let folder = copy().await;
    let said = succeeds(&mut verify(&folder, &[])).await;
    for words in [
        "acme",
        "819b13e74f1afaa7",
        "6 events in 3 files",
        "after 1 earlier event",
        "job 4, with every event acknowledged before 2026-12-20T07:23:41",
        "give --through-time",
    ] {
        assert!(said.contains(words), "{said}");
    }
}

#[tokio::test]
async fn each_expectation_can_pass_and_fail() {
    for (option, met, unmet, words) in [
        ("--tenant", "acme", "globex", "wrong export"),
        ("--export", "819b13e74f1afaa7", "1", "wrong export"),
        ("--through-job", "4", "5", "too short"),
        (
            "--through-time",
            "2026-12-20T08:23:41+01:00",
            "2026-12-20T07:23:42Z",
            "too short",
        ),
    ] {
        succeeds(&mut verify(fixture("export"), &[option, met])).await;
        let said = fails(&mut verify(fixture("export"), &[option, unmet])).await;
        assert!(said.contains(words), "{said}");
    }
}

#[tokio::test]
async fn problems_are_named_for_people_and_for_programs() {
    let folder = copy().await;
    fs::write(folder.path().join(FILE), "changed").unwrap();
    fs::write(folder.path().join("\u{1b}[2J"), "").unwrap();
    let said = fails(&mut verify(&folder, &[])).await;
    assert!(said.contains(&format!("changed file: {FILE}")), "{said}");
    assert!(said.contains(r"extra file: \u{1b}[2J") && !said.contains('\u{1b}'));
    assert!(said.ends_with("NOT SOUND: 2 problems.\n"), "{said}");

    let output = verify(&folder, &["--json"]).output().await.unwrap();
    assert_eq!(output.status.code(), Some(1));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let problem = &report["problems"][0];
    assert_eq!(
        json!([
            report["sound"],
            report["throughJob"],
            problem["kind"],
            problem["file"]
        ]),
        json!([false, 1, "changed_file", FILE])
    );
}

#[tokio::test]
async fn several_folders_are_each_checked_and_all_must_be_sound() {
    let (first, second) = (copy().await, copy().await);
    let both = || verify(&first, &[second.path().to_str().unwrap()]);
    assert_eq!(succeeds(&mut both()).await.matches("Sound").count(), 2);
    fs::write(first.path().join(FILE), "changed").unwrap();
    let said = fails(&mut both()).await;
    assert!(
        said.contains("NOT SOUND") && said.contains("Sound"),
        "{said}"
    );

    let output = both().arg("--json").output().await.unwrap();
    let reports = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    let verdicts = reports
        .flatten()
        .map(|it| json!([it["folder"], it["sound"]]));
    let expected = [json!([first.path(), false]), json!([second.path(), true])];
    assert_eq!(verdicts.collect::<Vec<_>>(), expected);
}

#[tokio::test]
async fn a_closed_pipe_does_not_turn_failure_into_success() {
    let empty = TempDir::new().unwrap();
    for options in [&[][..], &["--json"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = verify(&empty, options).stdout(writer).status().await;
        assert_eq!(status.unwrap().code(), Some(1));
    }
}

#[tokio::test]
async fn a_file_that_is_not_a_key_is_named() {
    for name in ["absent.pem", "export/manifests/0000000001.json"] {
        let mut command = uam(&["verify", "."]);
        let said = fails(command.arg("--public-key").arg(fixture(name))).await;
        assert!(said.contains("cannot use") && said.contains(name), "{said}");
    }
}
