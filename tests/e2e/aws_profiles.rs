//! `--table` with credentials from a profile, as on an operator's laptop.

use std::fs;

use serde_json::json;
use tempfile::TempDir;
use tokio::process::Command;
use uam_tests::emulators::{aws_endpoint, new_table};
use uam_tests::service::{fails, succeeds, uam};

const SESSION: &str = "arn:aws:iam::111122223333:user/operator";

async fn create_key(home: &TempDir, profile: &str) -> Command {
    let config = home.path().join("config");
    fs::write(&config, format!("[default]\n{profile}\n")).expect("a file");
    let mut command = uam(&["keys", "create", "--tenant", "acme", "--scope", "read"]);
    command
        .args(["--table", &new_table().await])
        .env_remove("AWS_ACCESS_KEY_ID")
        .env_remove("AWS_SECRET_ACCESS_KEY")
        .env("AWS_ENDPOINT_URL", aws_endpoint())
        .env("AWS_CONFIG_FILE", config)
        .env("AWS_LOGIN_CACHE_DIRECTORY", home.path())
        .current_dir(home);
    command
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn a_session_from_aws_login_is_used() {
    let home = TempDir::new().unwrap();
    // Only a refresh would read more than the access token.
    let token = json!({
        "accessToken": {
            "accessKeyId": "test", "secretAccessKey": "made-up", "sessionToken": "made-up",
            "accountId": "111122223333", "expiresAt": "2099-01-01T00:00:00Z",
        },
        "tokenType": "aws_sigv4", "refreshToken": "made-up", "idToken": "made-up",
        "clientId": "made-up", "dpopKey": "made-up",
    });
    let name = format!("{}.json", uam_manifest::sha256_hex(SESSION.as_bytes()));
    fs::write(home.path().join(name), token.to_string()).unwrap();
    let key = succeeds(&mut create_key(&home, &format!("login_session = {SESSION}")).await).await;
    assert!(key.starts_with("uam_"), "{key}");
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn the_first_cause_of_missing_credentials_is_the_one_reported() {
    for (profile, cause) in [
        (&*format!("login_session = {SESSION}"), "No such file"),
        (
            &format!("role_arn = {SESSION}\nsource_profile = absent"),
            "absent",
        ),
        ("", "no credentials"),
    ] {
        let home = TempDir::new().unwrap();
        let said = fails(&mut create_key(&home, profile).await).await;
        assert!(said.contains("cannot get AWS credentials"), "{said}");
        assert!(
            said.contains(cause) && !said.contains("already taken"),
            "{said}"
        );
    }
}
