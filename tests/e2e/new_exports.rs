//! What is checked before an export is made.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::Router;
use axum::http::StatusCode;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use uam_tests::service::{Backend, Service, assert_verifies};

fn paused(destination: Value) -> Value {
    json!({"interval": "EVERY_HOUR", "enabled": false, "destination": destination})
}

#[tokio::test]
async fn the_test_write_is_repeated_only_after_a_transient_failure() {
    for (failure, failures, status, tries) in
        [(500, 2, 201, 3), (403, 1, 422, 1), (503, 99, 422, 5)]
    {
        let count = Arc::new(AtomicUsize::new(0));
        let counted = count.clone();
        let answer =
            async move |_body: String| match counted.fetch_add(1, Ordering::Relaxed) < failures {
                true => StatusCode::from_u16(failure).unwrap(),
                false => StatusCode::OK,
            };
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        tokio::spawn(axum::serve(listener, Router::new().fallback(answer)).into_future());
        let service = Service::start_with(Backend::Sqlite, &[&url]).await;
        let bucket = json!({
            "type": "s3", "bucket": "audit", "region": "us-east-1", "endpoint": url,
            "accessKeyId": "AKIAMADEUP", "secretAccessKey": "made-up",
        });

        let api = service.tenant("acme").await;
        api.post("/v1/exports", &paused(bucket))
            .await
            .expect(status);

        assert_eq!(count.load(Ordering::Relaxed), tries, "{failure}");
    }
}

#[tokio::test]
async fn a_new_archive_export_keeps_out_of_other_tenants_folders_and_an_old_one_goes_on() {
    let service = Service::start().await;
    let beta = service.tenant("beta").await;
    let archive = |path| json!({"type": "archive", "path": path});
    let earlier = beta.create_export(archive("acme")).await;
    service.tenant("acme").await;

    for path in ["acme", "/ACME/", "acme/audit", "audit/acme"] {
        let refusal = beta.post("/v1/exports", &paused(archive(path))).await;
        assert!(refusal.text.contains("another tenant's folder"), "{path}");
        assert_eq!(refusal.expect(422)["code"], "invalid_destination");
    }
    for path in ["beta", "audit", "acme-reports"] {
        beta.post("/v1/exports", &paused(archive(path)))
            .await
            .expect(201);
    }

    let (path, change) = (
        format!("/v1/exports/{earlier}"),
        json!({"interval": "EVERY_24_HOURS", "destination": archive("acme")}),
    );
    beta.patch(&path, &change).await.expect(200);
    beta.drain(&earlier).await;
    let folder = service.archive("acme/beta", &earlier);
    assert_verifies(&folder, &beta.public_key().await).await;
}

#[tokio::test]
async fn a_folder_that_would_hide_a_column_is_accepted_with_a_warning() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let export = paused(json!({"type": "archive", "path": "env=prod/actor=etl"}));
    let created = api.post("/v1/exports", &export).await.expect(201);
    let warnings = created["warnings"].as_array().unwrap();
    assert_eq!(warnings.len(), 1);
    let expected = "the folder `actor=etl` in the path hides the column `actor`";
    assert!(warnings[0].as_str().unwrap().starts_with(expected));
}
