//! One suite for key files and for KMS.

use std::fs;
use std::path::Path;
use std::process::Command;

use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_kms::config::{Credentials, SharedCredentialsProvider};
use aws_sdk_kms::primitives::Blob;
use aws_sdk_kms::types::{KeySpec, KeyUsageType};
use base64::prelude::*;
use serde_json::{from_value, json};
use uam_keyring::{FileKeyring, KeyringError, KmsSigner, KmsVault, Secret, Signer, Vault};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

async fn vault_conforms(vault: &dyn Vault, other: &dyn Vault) -> Outcome {
    for plain in [Vec::new(), b"hunter2".repeat(2000)] {
        let stored = json!(vault.seal("acme", "export/1", &plain).await?);
        let sealed = from_value(stored.clone())?;
        assert_eq!(vault.open("acme", "export/1", &sealed).await?, plain);
        assert_ne!(vault.seal("acme", "export/1", &plain).await?, sealed);
        let ciphertext = BASE64_STANDARD.decode(stored["ciphertext"].as_str().ok_or("text")?)?;
        assert!(!ciphertext.windows(7).any(|part| part == b"hunter2"));

        let mut altered = stored.clone();
        altered["nonce"] = json!("AAAAAAAAAAAAAAAA");
        for refused in [
            vault.open("globex", "export/1", &sealed).await,
            vault.open("acme", "export/2", &sealed).await,
            vault.open("acmee", "xport/1", &sealed).await,
            vault.open("acme", "export/1", &from_value(altered)?).await,
            other.open("acme", "export/1", &sealed).await,
        ] {
            assert!(
                matches!(refused, Err(KeyringError::DoesNotOpen)),
                "{refused:?}"
            );
        }
        let mut later = stored;
        later["version"] = json!(2);
        let refused = vault.open("acme", "export/1", &from_value(later)?).await;
        assert!(matches!(refused, Err(KeyringError::UnknownVersion(2))));
    }
    Ok(())
}

/// The message is longer than KMS takes whole.
async fn signer_conforms(signer: &dyn Signer) -> Outcome {
    let (folder, message) = (tempfile::tempdir()?, "manifest\n".repeat(1000));
    let path = |name| folder.path().join(name);
    fs::write(path("key"), signer.public_key_pem().await?)?;
    fs::write(path("signature"), signer.sign(message.as_bytes()).await?)?;
    for (text, is_signed) in [(&message[..], true), (&message[1..], false)] {
        fs::write(path("message"), text)?;
        let mut openssl = Command::new("openssl");
        openssl.args("dgst -sha256 -verify key -signature signature message".split(' '));
        let output = openssl.current_dir(&folder).output()?;
        assert_eq!(output.status.success(), is_signed, "{output:?}");
    }
    Ok(())
}

fn emulator() -> SdkConfig {
    let endpoint = std::env::var("UAM_TEST_AWS_ENDPOINT").expect("no emulator: run tests/run");
    let keys = Credentials::new("test", "made-up", None, None, "test");
    SdkConfig::builder()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::new("us-east-1"))
        .endpoint_url(endpoint)
        .credentials_provider(SharedCredentialsProvider::new(keys))
        .http_client(aws_smithy_http_client::Builder::new().build_http())
        .build()
}

async fn kms_key(spec: KeySpec) -> Outcome<String> {
    let usage = match spec {
        KeySpec::SymmetricDefault => KeyUsageType::EncryptDecrypt,
        _ => KeyUsageType::SignVerify,
    };
    let request = aws_sdk_kms::Client::new(&emulator()).create_key();
    let answer = request.key_spec(spec).key_usage(usage).send().await?;
    Ok(answer.key_metadata.ok_or("no key")?.key_id)
}

#[tokio::test]
async fn key_files_conform() -> Outcome {
    let folder = tempfile::tempdir()?;
    let keyring = FileKeyring::open(folder.path().join("one"))?;
    vault_conforms(&keyring, &FileKeyring::open(folder.path().join("other"))?).await?;
    signer_conforms(&keyring).await
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn kms_conforms() -> Outcome {
    let vault = KmsVault::new(&emulator(), kms_key(KeySpec::SymmetricDefault).await?);
    let other = KmsVault::new(&emulator(), kms_key(KeySpec::SymmetricDefault).await?);
    vault_conforms(&vault, &other).await?;
    signer_conforms(&KmsSigner::new(
        &emulator(),
        kms_key(KeySpec::EccNistP256).await?,
    ))
    .await
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn kms_itself_binds_the_data_key_to_tenant_and_setting() -> Outcome {
    let vault = KmsVault::new(&emulator(), kms_key(KeySpec::SymmetricDefault).await?);
    let stored = json!(vault.seal("acme", "export/1", b"secret").await?);
    let wrapped = BASE64_STANDARD.decode(stored["wrappedKey"].as_str().unwrap())?;
    for (tenant, setting, opens) in [
        ("acme", "export/1", true),
        ("globex", "export/1", false),
        ("acme", "export/2", false),
    ] {
        let request = (aws_sdk_kms::Client::new(&emulator()).decrypt())
            .ciphertext_blob(Blob::new(wrapped.clone()))
            .encryption_context("tenant", tenant)
            .encryption_context("setting", setting);
        assert_eq!(request.send().await.is_ok(), opens, "{tenant} {setting}");
    }
    Ok(())
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn an_unfit_kms_key_is_named_as_the_cause() -> Outcome {
    let rsa = kms_key(KeySpec::Rsa2048).await?;
    for (key, cause) in [(&*rsa, "ECC_NIST_P256"), ("alias/absent", "NotFound")] {
        let error = KmsSigner::new(&emulator(), key)
            .sign(b"")
            .await
            .unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    Ok(())
}

#[tokio::test]
async fn racing_first_starts_agree_on_the_keys() -> Outcome {
    let folder = tempfile::tempdir()?;
    let keyrings = std::thread::scope(|scope| {
        let starts = [(); 8].map(|()| scope.spawn(|| FileKeyring::open(&folder).unwrap()));
        starts.map(|start| start.join().unwrap())
    });
    let sealed = keyrings[0].seal("acme", "export/1", b"secret").await?;
    let published = fs::read_to_string(folder.path().join("public-key.pem"))?;
    for keyring in keyrings {
        assert_eq!(keyring.open("acme", "export/1", &sealed).await?, b"secret");
        assert_eq!(keyring.public_key_pem().await?, published);
    }
    assert_eq!(fs::read_dir(&folder)?.count(), 3);
    Ok(())
}

#[cfg(unix)]
#[test]
fn only_the_owner_can_read_private_keys() -> Outcome {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir()?;
    FileKeyring::open(&folder)?;
    for name in ["sealing-key.pem", "signing-key.pem"] {
        let mode = fs::metadata(folder.path().join(name))?.permissions().mode();
        assert_eq!(mode & 0o777, 0o600);
    }
    Ok(())
}

#[test]
fn a_damaged_key_file_is_reported_and_kept() -> Outcome {
    for name in ["sealing-key.pem", "signing-key.pem"] {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join(name), "damaged")?;
        let error = FileKeyring::open(&folder).err().unwrap();
        assert!(error.to_string().contains(name), "{error}");
        assert_eq!(fs::read_to_string(folder.path().join(name))?, "damaged");
    }
    Ok(())
}

#[tokio::test]
async fn a_new_signing_key_leaves_the_old_public_key_behind() -> Outcome {
    let folder = tempfile::tempdir()?;
    let old = FileKeyring::open(&folder)?.public_key_pem().await?;
    fs::remove_file(folder.path().join("signing-key.pem"))?;
    let new = FileKeyring::open(&folder)?.public_key_pem().await?;
    assert_ne!(old, new);
    assert_eq!(
        fs::read_to_string(folder.path().join("public-key.pem"))?,
        new
    );
    let mut files = fs::read_dir(&folder)?.flatten();
    assert!(files.any(|file| fs::read_to_string(file.path()).unwrap() == old));
    Ok(())
}

/// The key is 32 zero bytes. The value was sealed by another implementation of AES-GCM.
#[tokio::test]
async fn version_1_still_opens() -> Outcome {
    let folder = tempfile::tempdir()?;
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let (label, key) = ("UAM SEALING KEY V1", BASE64_STANDARD.encode([0; 32]));
    let pem = format!("-----BEGIN {label}-----\n{key}\n-----END {label}-----\n");
    fs::write(folder.path().join("sealing-key.pem"), pem)?;
    let sealed = serde_json::from_slice(&fs::read(fixtures.join("sealed-v1.json"))?)?;
    let keyring = FileKeyring::open(&folder)?;
    assert_eq!(keyring.open("acme", "export/1", &sealed).await?, b"secret");
    Ok(())
}

#[test]
fn a_secret_is_in_neither_debug_output_nor_parse_errors() {
    let secret: Secret = serde_json::from_str("\"hunter2\"").unwrap();
    assert_eq!(
        (secret.expose(), &*format!("{secret:?}")),
        ("hunter2", "Secret(..)")
    );
    let error = serde_json::from_str::<Secret>("987654321").unwrap_err();
    assert!(!error.to_string().contains("987654321"), "{error}");
}
