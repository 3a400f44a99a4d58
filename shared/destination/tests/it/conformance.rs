//! One suite for every kind of destination, on the emulators and on disk.

use std::fs;

use base64::prelude::*;
use bytes::Bytes;
use futures::future::join_all;
use ring::hmac;
use serde_json::{Value, json};
use uam_destination::{Archive, Destination, FolderDestination, Outcome};

use crate::support::{Service, adls, assert_fails, aws, by_role, emulator, s3, with};

type Checked<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// `read` fetches a name by other means than the destination.
async fn conforms(
    service: &Service,
    fields: Value,
    path: &str,
    read: impl AsyncFn(&str) -> Checked<Bytes>,
) -> Checked {
    let fields = with(fields, json!({ "path": format!("/{path}/") }));
    let destination = service.connect(fields).await?;
    let read = async |name: &str| read(&format!("{path}/{name}")).await;
    let mut random = fastrand::Rng::with_seed(1);
    for length in [0, 1, 3 << 20] {
        let name = format!("acme/1/data/dt=2026-01-01/{length}.ndjson.gz");
        let body: Bytes = std::iter::repeat_with(|| random.u8(..))
            .take(length)
            .collect();
        for expected in [Outcome::Created, Outcome::AlreadyThere] {
            assert_eq!(destination.create(&name, body.clone()).await?, expected);
        }
        let replaced = destination.create(&name, "other".into()).await;
        assert_ne!(replaced, Ok(Outcome::Created));
        assert!(read(&name).await? == body, "{name} was changed");
    }

    let racers = (0..8).map(|_| destination.create("acme/1/race.json", "{}".into()));
    let outcomes: Result<Vec<_>, _> = join_all(racers).await.into_iter().collect();
    assert!(outcomes?.contains(&Outcome::Created));
    assert_eq!(read("acme/1/race.json").await?, "{}");

    for name in ["", "../outside", "a/../../outside", "/a", "a//b", "a\\b"] {
        let outcome = destination.create(name, Bytes::new()).await;
        assert_fails(outcome, "cannot name", false);
    }
    Ok(())
}

/// Needs escaping in a URL.
const ODD_PATH: &str = "audit logs/ü+%2e?#&=";

struct Bucket {
    endpoint: String,
    name: String,
    client: aws_sdk_s3::Client,
    service: Service,
}

impl Bucket {
    async fn create() -> Checked<Self> {
        let endpoint = emulator("UAM_TEST_AWS_ENDPOINT");
        let (aws, name) = (aws(&endpoint, "test"), format!("b-{}", fastrand::u64(..)));
        let client = aws_sdk_s3::Client::from_conf(uam_blobs::own_s3_config(&aws).build());
        client.create_bucket().bucket(&name).send().await?;
        Ok(Self {
            service: Service::new(&endpoint, aws, Archive::Bucket(name.clone())),
            endpoint,
            name,
            client,
        })
    }

    fn fields(&self) -> Value {
        let place = json!({"bucket": self.name, "region": "us-east-1", "accessKeyId": "test"});
        with(s3(&self.endpoint), place)
    }

    async fn conforms(&self, fields: Value, path: &str) -> Checked {
        let read = async |name: &str| {
            let request = self.client.get_object().bucket(&self.name).key(name);
            let object = request.send().await?;
            assert_eq!(object.content_encoding, None);
            Ok(object.body.collect().await?.into_bytes())
        };
        conforms(&self.service, fields, path, read).await
    }
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn s3_by_access_key() -> Checked {
    let bucket = Bucket::create().await?;
    bucket.conforms(bucket.fields(), ODD_PATH).await?;
    let absent = with(bucket.fields(), json!({"bucket": "absent"}));
    assert_fails(bucket.service.write(absent).await, "NoSuchBucket", false);
    Ok(())
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn s3_by_role() -> Checked {
    let bucket = Bucket::create().await?;
    let role = json!({"roleArn": "arn:aws:iam::000000000000:role/writer"});
    bucket
        .conforms(with(by_role(bucket.fields()), role), "audit")
        .await
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn archive_bucket() -> Checked {
    let bucket = Bucket::create().await?;
    bucket
        .conforms(json!({"type": "archive"}), "audit/prod")
        .await
}

#[tokio::test]
async fn archive_folder() -> Checked {
    let folder = tempfile::tempdir()?;
    let (root, unused) = (folder.path().join("exports"), crate::mock::refusing());
    let archive = Archive::Folder(root.clone());
    let service = Service::new(&unused.1, aws(&unused.1, "test"), archive);
    let read = async |name: &str| Ok(fs::read(root.join(name))?.into());
    conforms(&service, json!({"type": "archive"}), "audit/prod", read).await?;
    assert_eq!(fs::read_dir(root.join(".incoming"))?.count(), 0);
    assert_eq!(fs::read_dir(root.join("audit/prod/acme/1"))?.count(), 2);
    assert_eq!(fs::read_dir(&folder)?.count(), 1);
    Ok(())
}

#[tokio::test]
async fn a_folder_refuses_other_content_under_a_taken_name() -> Checked {
    let folder = tempfile::tempdir()?;
    let destination = FolderDestination::new(folder.path());
    destination.create("a/b", "one".into()).await?;
    for (name, body) in [("a/b", "two"), ("a/b", "one more"), ("a", "one")] {
        let outcome = destination.create(name, body.into()).await;
        assert_eq!(outcome, Ok(Outcome::HoldsOtherContent));
    }
    assert_fails(
        destination.create("../a", "".into()).await,
        "cannot name",
        false,
    );
    Ok(())
}

fn azurite_sas(permissions: &str, expiry: &str) -> Checked<String> {
    let key = BASE64_STANDARD.decode(azure_storage::EMULATOR_ACCOUNT_KEY)?;
    let signed = format!("devstoreaccount1\n{permissions}\nb\nco\n\n{expiry}\n\n\n2019-12-12\n");
    let signature = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &key), signed.as_bytes());
    let signature = BASE64_STANDARD.encode(signature).replace('+', "%2B");
    Ok(format!(
        "?sv=2019-12-12&ss=b&srt=co&sp={permissions}&se={expiry}&sig={signature}"
    ))
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn adls_by_sas() -> Checked {
    const LATER: &str = "2999-01-01T00:00:00Z";
    let endpoint = emulator("UAM_TEST_AZURITE_ENDPOINT");
    let account = format!("{endpoint}/devstoreaccount1");
    let (container, owner) = (
        format!("c-{}", fastrand::u64(..)),
        azurite_sas("rcw", LATER)?,
    );
    let create = format!("{account}/{container}{owner}&restype=container");
    reqwest::Client::new()
        .put(create)
        .send()
        .await?
        .error_for_status()?;

    let (service, place) = (Service::at(&endpoint), json!({ "fileSystem": container }));
    let by = |token| {
        with(
            with(adls(&account), place.clone()),
            json!({ "sasToken": token }),
        )
    };
    let read = async |name: &str| {
        let mut url = url::Url::parse(&format!("{account}/{container}{owner}"))?;
        url.path_segments_mut()
            .map_err(|()| "no path")?
            .extend(name.split('/'));
        let blob = reqwest::get(url).await?.error_for_status()?;
        assert_eq!(blob.headers().get("content-encoding"), None);
        Ok(blob.bytes().await?)
    };
    conforms(&service, by(azurite_sas("cw", LATER)?), ODD_PATH, read).await?;

    for unfit in [
        azurite_sas("r", LATER)?,
        azurite_sas("cw", "2020-01-01T00:00:00Z")?,
    ] {
        assert_fails(service.write(by(unfit)).await, "answered 403", false);
    }
    let absent = with(by(owner), json!({"fileSystem": "absent"}));
    assert_fails(service.write(absent).await, "ContainerNotFound", false);
    Ok(())
}
