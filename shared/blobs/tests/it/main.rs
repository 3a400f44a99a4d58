//! One suite for both kinds of storage.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use aws_config::{BehaviorVersion, Region, SdkConfig};
use aws_sdk_s3::config::{Credentials, SharedCredentialsProvider};
use aws_smithy_http_client::Builder as HttpBuilder;
use bytes::Bytes;
use uam_blobs::{FolderStorage, S3Storage, Storage, StorageError, own_s3_config};

type Outcome = Result<(), Box<dyn std::error::Error>>;

async fn conforms(storage: &dyn Storage) -> Outcome {
    assert!(storage.list("").await?.is_empty());
    keeps_bytes(storage).await?;
    lists_by_prefix(storage).await?;
    tells_absence(storage).await?;
    for name in [
        "",
        "/a",
        "a/",
        "../a",
        "a/../b",
        "a//b",
        "a\\b",
        ".incoming/a",
        "a\n",
    ] {
        let put = storage.put(name, Bytes::new()).await;
        assert!(matches!(put, Err(StorageError::InvalidName(_))), "{name:?}");
    }
    let listed = storage.list("../").await;
    assert!(matches!(listed, Err(StorageError::InvalidName(_))));
    Ok(())
}

async fn keeps_bytes(storage: &dyn Storage) -> Outcome {
    let mut random = fastrand::Rng::with_seed(1);
    let cache = tempfile::tempdir()?;
    let copy = cache.path().join("copy");
    for length in [3 << 20, 0, 1] {
        let body: Bytes = std::iter::repeat_with(|| random.u8(..))
            .take(length)
            .collect();
        storage.put("index/split", body.clone()).await?;
        assert!(storage.get("index/split").await? == body);
        storage.download("index/split", &copy).await?;
        assert!(fs::read(&copy)? == body);
        storage.delete("index/split").await?;
        storage.upload("index/split", &copy).await?;
        for range in [0..length, 1..1, 7..300_000, length..length + 1] {
            let read = storage.read("index/split", range.start as u64..range.end as u64);
            assert!(read.await? == body[range.start.min(length)..range.end.min(length)]);
        }
    }
    assert_eq!(fs::read_dir(cache.path())?.count(), 1);
    Ok(())
}

async fn lists_by_prefix(storage: &dyn Storage) -> Outcome {
    let names = [
        "staging/a-b/1",
        "staging/a/1",
        "staging/a/10",
        "staging/a/2/x",
    ];
    for name in names.iter().rev() {
        storage.put(name, Bytes::new()).await?;
    }
    assert_eq!(storage.list("staging/a").await?, names);
    assert_eq!(storage.list("staging/a/").await?, names[1..]);
    assert_eq!(storage.list("staging/a/1").await?, names[1..3]);
    assert_eq!(storage.list("").await?.len(), 5);
    assert!(storage.list("staging/a/1/").await?.is_empty());
    assert!(storage.list("absent/").await?.is_empty());
    Ok(())
}

async fn tells_absence(storage: &dyn Storage) -> Outcome {
    storage.delete("index/split").await?;
    storage.delete("index/split").await?;
    let got = storage.get("index/split").await;
    assert!(matches!(got, Err(StorageError::NotFound(_))), "{got:?}");
    let got = storage.read("index/split", 0..1).await;
    assert!(matches!(got, Err(StorageError::NotFound(_))), "{got:?}");
    let cache = tempfile::tempdir()?;
    let got = storage
        .download("index/split", &cache.path().join("copy"))
        .await;
    assert!(matches!(got, Err(StorageError::NotFound(_))), "{got:?}");
    assert_eq!(fs::read_dir(cache.path())?.count(), 0);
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
        .http_client(HttpBuilder::new().build_http())
        .build()
}

#[tokio::test]
async fn a_folder_conforms() -> Outcome {
    let folder = tempfile::tempdir()?;
    conforms(&FolderStorage::new(folder.path().join("not/made/yet"))).await
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn a_bucket_conforms() -> Outcome {
    let (aws, bucket) = (emulator(), format!("storage-{}", fastrand::u64(..)));
    let storage = S3Storage::new(&aws, &bucket);
    let before = storage.get("index/split").await.unwrap_err();
    assert!(before.to_string().contains("NoSuchBucket"), "{before}");

    let client = aws_sdk_s3::Client::from_conf(own_s3_config(&aws).build());
    client.create_bucket().bucket(&bucket).send().await?;
    conforms(&storage).await
}

#[tokio::test]
async fn a_dead_writers_file_is_unlisted_and_later_removed() -> Outcome {
    let folder = tempfile::tempdir()?;
    let storage = FolderStorage::new(folder.path());
    storage.put("a", Bytes::new()).await?;
    let [old, recent] = ["old", "recent"].map(|name| folder.path().join(".incoming").join(name));
    File::create(&old)?.set_modified(SystemTime::now() - Duration::from_secs(7200))?;
    File::create(&recent)?;
    storage.put("b", Bytes::new()).await?;
    assert_eq!(storage.list("").await?, ["a", "b"]);
    assert_eq!((old.exists(), recent.exists()), (false, true));
    Ok(())
}
