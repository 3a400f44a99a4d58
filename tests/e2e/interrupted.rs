//! Jobs that meet a taken name, a pause, a deletion or the loss of their staged files.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};
use tokio::process::Command;
use uam_store::table::{Key, Range};
use uam_tests::api::Api;
use uam_tests::bucket::{Mood, WriteOnlyBucket};
use uam_tests::emulators::write;
use uam_tests::events::{exported_ids, files, ndjson};
use uam_tests::eventually;
use uam_tests::service::{Backend, Service, assert_verifies, succeeds};

/// A daily export that has delivered one event.
struct Scene {
    service: Service,
    api: Api,
    bucket: Arc<WriteOnlyBucket>,
    id: String,
    path: String,
    folder: PathBuf,
    last_job: u64,
}

impl Scene {
    async fn new(format: &str) -> Self {
        let bucket = WriteOnlyBucket::start().await;
        let service = Service::start_with(Backend::Sqlite, &[bucket.endpoint()]).await;
        let api = service.tenant("acme").await;
        api.send(ndjson(["first"])).await.expect(200);
        let new = json!({"interval": "EVERY_24_HOURS", "format": format, "destination": bucket.destination()});
        let export = api.post("/v1/exports", &new).await.expect(201);
        let id = export["id"].as_str().expect("an id").to_owned();
        let export = eventually("the first job is delivered", async || {
            Some(api.export(&id).await)
                .filter(|it| it["lastJob"] == 1 && it["nextRunAt"].is_string())
        });
        Self {
            last_job: export.await["lastJob"].as_u64().expect("a number"),
            path: format!("/v1/exports/{id}"),
            folder: bucket.export_folder("acme", &id),
            service,
            api,
            bucket,
            id,
        }
    }

    async fn run_until(&self, status: &str) -> Value {
        let run = format!("{}/run", self.path);
        self.api.post(&run, &json!({})).await.expect(202);
        eventually(status, async || {
            Some(self.api.export(&self.id).await).filter(|it| it["connectionStatus"] == status)
        })
        .await
    }

    /// Leaves the next job's data file at the destination, without its manifest.
    async fn cut_a_job(&self) {
        self.bucket.turn(Mood::RefusingManifests);
        self.api.send(ndjson(["second"])).await.expect(200);
        self.run_until("FAILURE").await;
        assert_eq!(files(&self.folder.join("data")).len(), 2);
    }

    fn next_manifest(&self) -> PathBuf {
        (self.folder).join(format!("manifests/{:010}.json", self.last_job + 1))
    }

    async fn rebind(&self, last_job: u64) -> uam_tests::api::Answer {
        let claim = json!({"lastJob": last_job});
        self.api
            .post(&format!("{}/rebind", self.path), &claim)
            .await
    }

    async fn restart(&mut self, meanwhile: impl AsyncFnOnce(&Path)) {
        self.service.signal("TERM").await;
        meanwhile(&self.service.data()).await;
        self.service.resume().await;
        self.api.url = self.service.url.clone();
    }

    async fn assert_verifies(&self) {
        assert_verifies(&self.folder, &self.api.public_key().await).await;
    }
}

async fn copy(from: &Path, to: &Path) {
    succeeds(Command::new("cp").arg("-a").arg(from.join(".")).arg(to)).await;
}

#[tokio::test]
async fn a_restore_that_keeps_the_tables_identity_halts_the_export() {
    let (mut scene, backup) = (Scene::new("ndjson").await, tempfile::tempdir().unwrap());
    scene
        .restart(async |data| copy(data, backup.path()).await)
        .await;
    scene.api.send(ndjson(["forgotten"])).await.expect(200);
    scene.api.drain(&scene.id).await;
    scene
        .restart(async |data| copy(backup.path(), data).await)
        .await;

    scene.api.send(ndjson(["would-be-lost"])).await.expect(200);
    let halted = scene.run_until("HALTED").await;
    assert!(
        halted["lastError"]
            .to_string()
            .contains("already holds data/")
    );
    assert_eq!(halted["pendingEvents"], 1);
    let refused = scene.rebind(scene.last_job + 1).await;
    assert_eq!(refused.expect(422)["code"], "jobs_differ");
    scene.assert_verifies().await;
}

#[tokio::test]
async fn a_name_taken_after_refused_attempts_halts_the_export_until_it_is_rebound() {
    let scene = Scene::new("ndjson").await;
    scene.cut_a_job().await;
    write(&scene.next_manifest(), b"someone else's");
    scene.bucket.turn(Mood::Working);
    let halted = scene.run_until("HALTED").await;
    assert!(
        halted["lastError"]
            .to_string()
            .contains("already holds manifests/")
    );
    assert_eq!(halted["lastJob"], scene.last_job);

    fs::remove_file(scene.next_manifest()).unwrap();
    scene.rebind(scene.last_job + 1).await.expect(200);
    scene.api.drain(&scene.id).await;
    assert_eq!(exported_ids(&scene.folder), ["first", "second"]);
    scene.assert_verifies().await;
}

#[tokio::test]
async fn a_job_that_has_begun_is_finished_after_a_pause_or_a_deletion() {
    for is_deleted in [false, true] {
        let scene = Scene::new("ndjson").await;
        scene.cut_a_job().await;
        scene.bucket.turn(Mood::Working);
        if is_deleted {
            scene.api.delete(&scene.path).await.expect(204);
            scene.api.get(&scene.path).await.expect(404);
        } else {
            let pause = json!({"enabled": false});
            scene.api.patch(&scene.path, &pause).await.expect(200);
        }
        let (store, staging) = (
            scene.service.store(),
            scene.service.data().join("work/staging"),
        );
        eventually("nothing is left to do", async || {
            let kept = store
                .list::<Value>(Range::all("progress#acme"))
                .await
                .ok()?;
            (files(&staging).is_empty() && kept.is_empty() == is_deleted).then_some(())
        })
        .await;
        assert_eq!(exported_ids(&scene.folder), ["first", "second"]);
        scene.assert_verifies().await;
    }
}

#[tokio::test]
async fn lost_or_changed_staged_files_are_made_again_from_the_log() {
    for (format, is_lost) in [("ndjson", true), ("parquet", true), ("ndjson", false)] {
        let scene = Scene::new(format).await;
        scene.cut_a_job().await;
        for file in files(&scene.service.data().join("work/staging")) {
            match is_lost {
                true => fs::remove_file(file).unwrap(),
                false => fs::write(file, "changed").unwrap(),
            }
        }
        scene.bucket.turn(Mood::Working);
        assert_eq!(scene.api.drain(&scene.id).await["lastError"], Value::Null);
        scene.assert_verifies().await;
    }
}

#[tokio::test]
async fn files_that_cannot_be_made_again_halt_the_export_with_a_way_on() {
    let mut scene = Scene::new("ndjson").await;
    scene.cut_a_job().await;
    let (store, key) = (scene.service.store(), Key::new("progress#acme", &scene.id));
    scene
        .restart(async |data| {
            fs::remove_dir_all(data.join("work/staging")).unwrap();
            // As if another release's encoder had made the file.
            let mut progress = store.get::<Value>(&key).await.unwrap().unwrap();
            let text = &mut progress.value["committed"]["manifest"];
            let manifest: Value = serde_json::from_str(text.as_str().unwrap()).unwrap();
            let hash = manifest["files"][0]["sha256"].as_str().unwrap();
            *text = text.as_str().unwrap().replace(hash, &"0".repeat(64)).into();
            progress.save(&store, &[]).await.unwrap();
        })
        .await;
    scene.bucket.turn(Mood::Working);
    let halted = scene.run_until("HALTED").await;
    assert!(halted["lastError"].to_string().contains("rebind"));

    fs::remove_file(files(&scene.folder.join("data")).pop().unwrap()).unwrap();
    scene.rebind(scene.last_job).await.expect(200);
    scene.api.drain(&scene.id).await;
    assert_eq!(exported_ids(&scene.folder), ["first", "second"]);
    scene.assert_verifies().await;
}
