//! Tenants cannot reach each other's data, and secrets stay secret.

use reqwest::Method;
use serde_json::{Value, json};
use uam_mock_platforms::Mock;
use uam_tests::api::Api;
use uam_tests::emulators::{self, Bucket, Container, S3_SECRET, aws_endpoint, azurite_endpoint};
use uam_tests::events::{all_exported, exported_ids, files, ndjson};
use uam_tests::monitors::{refusal, refusals};
use uam_tests::service::{Backend, Service};

/// Every route that needs a key, from the service's own document.
pub async fn keyed_routes(api: &Api) -> Vec<(Method, String)> {
    let document = api.get("/openapi.json").await.expect(200);
    let mut routes = Vec::new();
    for (path, methods) in document["paths"].as_object().expect("paths") {
        for (method, operation) in methods.as_object().expect("methods") {
            if operation.get("security").is_some() {
                routes.push((
                    method.to_uppercase().parse().expect("a method"),
                    path.clone(),
                ));
            }
        }
    }
    assert!(routes.len() > 30);
    routes
}

#[tokio::test]
async fn every_route_wants_a_key_with_exactly_its_scope() {
    let service = Service::start().await;
    let forged = format!("{}0", service.tenant("acme").await.key);
    let mut callers = vec![
        ("", Api::new(&service.url, "")),
        ("", Api::new(&service.url, &forged)),
    ];
    for scope in ["ingest", "read", "admin"] {
        callers.push((scope, service.key("acme", scope).await));
    }
    for (method, path) in keyed_routes(&callers[0].1).await {
        let needed = match (&method, &*path) {
            (&Method::GET, path) if path.starts_with("/v1/events") => "read",
            (_, "/v1/reports/access" | "/api/audit/rest/v1/search") => "read",
            (&Method::GET, path) if path.starts_with("/v1/alerts") => "read",
            (_, "/v1/tenant/public-key" | "/v1/me") => "any",
            (_, "/v1/events" | "/api/v1/lineage") => "ingest",
            (_, path) if path.starts_with("/v1/ingest/") => "ingest",
            _ => "admin",
        };
        for (scope, api) in &callers {
            let request = api.request(method.clone(), &path.replace("{id}", "0"));
            let status = api.answer(request).await.status;
            match *scope {
                "" => assert_eq!(status, 401, "{method} {path}"),
                scope if ![scope, "any"].contains(&needed) => {
                    assert_eq!(status, 403, "{method} {path} {scope}")
                }
                _ => assert!(![401, 403, 500].contains(&status), "{method} {path}"),
            }
        }
    }
}

/// All of a tenant's settings, without the status that changes by itself.
async fn settings(api: &Api) -> Vec<Value> {
    let mut all = Vec::new();
    for path in [
        "keys",
        "registry/datasources",
        "registry/users",
        "registry/settings",
    ] {
        all.push(api.get(&format!("/v1/{path}")).await.expect(200));
    }
    for kind in ["exports", "collectors", "monitors", "channels"] {
        let one = &api.get(&format!("/v1/{kind}")).await.expect(200)[kind][0];
        all.push(json!([
            one["id"],
            one["name"],
            one["enabled"],
            one["interval"]
        ]));
    }
    all
}

#[tokio::test]
async fn no_route_shows_or_changes_another_tenants_things() {
    let platform = Mock::databricks().await;
    let service = Service::start_with(Backend::Sqlite, &[&platform.url]).await;
    let (victim, other) = (service.tenant("acme").await, service.tenant("acme-2").await);
    let export = victim.create_export(json!({"type": "archive"})).await;
    let spare = json!({"name": "private-name", "scopes": ["read"]});
    let key = victim.post("/v1/keys", &spare).await.expect(201);
    let collector = json!({"name": "private-collector", "source": platform.source});
    let source = json!({"technology": "SNOWFLAKE", "object": "a.b.c", "name": "private-table"});
    let monitor = victim.create("/v1/monitors", &refusals(1, &[])).await;
    let refused = refusal("refused", "private-actor", "T", jiff::Timestamp::now());
    victim.post("/v1/events", &refused).await.expect(200);
    let alerts = victim.alerts_of(&monitor).await;
    let channel = json!({"name": "private-channel", "type": "slack", "url": platform.url});
    let ids: [&str; 9] = [
        &export,
        key["id"].as_str().unwrap(),
        "private-event",
        &victim.create("/v1/collectors", &collector).await,
        &victim.create("/v1/registry/datasources", &source).await,
        &victim
            .create("/v1/registry/users", &json!({"id": "private-user"}))
            .await,
        &monitor,
        alerts[0]["id"].as_str().unwrap(),
        &victim.create("/v1/channels", &channel).await,
    ];
    let (registry, limits) = (
        "/v1/registry/settings",
        json!({"registeredOnly": ["SNOWFLAKE"]}),
    );
    victim.patch(registry, &limits).await.expect(200);
    victim
        .send(ndjson(["private-event"]) + "private-junk")
        .await
        .expect(422);
    let before = settings(&victim).await;

    assert_eq!(
        other.get(registry).await.expect(200)["registeredOnly"],
        json!([])
    );
    let own_limits = json!({"registeredOnly": ["DATABRICKS"]});
    other.patch(registry, &own_limits).await.expect(200);
    let escapes = ids.map(|id| format!("..%2Facme%2F{id}"));
    for (method, path) in keyed_routes(&other).await {
        let body = match (&method, path.ends_with("rebind")) {
            (_, true) => json!({"lastJob": 0}),
            (&Method::PATCH, _) if path.contains("alerts") => json!({"status": "ACKNOWLEDGED"}),
            (&Method::PATCH, _) => json!({"name": "taken"}),
            _ => json!({}),
        };
        if !path.contains("{id}") {
            let queries = ids.iter().map(|id| format!("?id={id}"));
            for query in queries.chain([String::new()]) {
                let request = other.request(method.clone(), &format!("{path}{query}"));
                let text = other.answer(request.json(&body)).await.text;
                // A route that takes no parameters quotes the caller's own.
                let text = text.replace(&format!("`{}`", query.trim_start_matches('?')), "");
                let is_leaked = ids.iter().chain(&["private-"]).any(|it| text.contains(it));
                assert!(!is_leaked, "{method} {path}{query}: {text}");
            }
            continue;
        }
        if method == Method::GET {
            // A 404 proves something only where the owner finds something.
            let mut statuses = Vec::new();
            for id in ids {
                statuses.push(victim.get(&path.replace("{id}", id)).await.status);
            }
            assert!(statuses.contains(&200), "acme has nothing at {path}");
        }
        for id in ids.into_iter().chain(escapes.iter().map(String::as_str)) {
            let request = other.request(method.clone(), &path.replace("{id}", id));
            let answer = other.answer(request.json(&body)).await;
            assert_eq!(answer.status, 404, "{method} {path} {id}: {}", answer.text);
        }
    }
    assert_eq!(settings(&victim).await, before);

    let theirs = other.create_export(json!({"type": "archive"})).await;
    other.drain(&theirs).await;
    assert!(
        !all_exported(&service.archive("acme-2", &theirs))
            .concat()
            .contains("private-")
    );
    victim.drain(&export).await;
    assert!(exported_ids(&service.archive("acme", &export)).contains(&"private-event".into()));
    let spare = Api::new(&service.url, key["key"].as_str().unwrap());
    spare.get("/v1/events").await.expect(200);
    victim
        .delete(&format!("/v1/keys/{}", ids[1]))
        .await
        .expect(204);
    spare.get("/v1/events").await.expect(401);
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn no_secret_is_in_any_answer_log_file_or_item() {
    for backend in [Backend::Sqlite, Backend::DynamoDb] {
        // A port that was free a moment ago, so that connecting fails.
        let closed = std::net::TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr();
        let closed = format!("http://{}", closed.unwrap());
        let allowed = [&*aws_endpoint(), &azurite_endpoint(), &closed];
        let mut service = Service::start_with(backend, &allowed).await;
        let api = service.tenant("acme").await;
        let (bucket, container) = (Bucket::new().await, Container::new().await);
        let destinations = [bucket.destination(), container.destination()];
        for destination in &destinations {
            let id = api.create_export(destination.clone()).await;
            let path = format!("/v1/exports/{id}");
            api.patch(&path, &json!({"destination": destination}))
                .await
                .expect(200);
            api.drain(&id).await;
            api.get(&format!("{path}/jobs")).await.expect(200);
            for (field, value) in [
                ("endpoint", json!(closed)),
                ("bucket", json!("no-such-bucket")),
                ("fileSystem", json!("no-such-container")),
                ("sasToken", json!([container.sas])),
                ("secretAccessKey", json!({"value": S3_SECRET})),
            ] {
                let mut broken = destination.clone();
                broken[field] = value;
                let new = json!({"interval": "EVERY_HOUR", "destination": broken});
                api.post("/v1/exports", &new).await.expect(422);
            }
        }
        let misplaced = json!({"interval": "EVERY_HOUR", "enabled": S3_SECRET, "destination": {}});
        api.post("/v1/exports", &misplaced).await.expect(422);
        api.get("/v1/keys").await.expect(200);
        let archive = api.create_export(json!({"type": "archive"})).await;
        api.drain(&archive).await;
        let listed: Value = api.get("/v1/exports").await.expect(200);
        let warning = listed["exports"][1]["warnings"][0].as_str().unwrap();
        assert!(warning.contains("the SAS token expires"));
        service.signal("TERM").await;

        let mut everything = api.heard.lock().unwrap().clone() + &service.log();
        everything += &all_exported(&service.archive("acme", &archive)).concat();
        for file in files(&service.data()) {
            everything += &String::from_utf8_lossy(&std::fs::read(file).unwrap());
        }
        if let Some(table) = &service.table {
            for item in emulators::scan(table).await {
                everything += &String::from_utf8_lossy(item["v"].as_b().unwrap().as_ref());
            }
        }
        assert!(everything.contains("sealedCredentials"));
        let signature = container.sas.split_once("sig=").unwrap().1;
        let plain_stretch = signature
            .split(['%', '&'])
            .max_by_key(|part| part.len())
            .unwrap();
        for secret in [S3_SECRET, &plain_stretch[2..], &api.key[30..]] {
            assert!(!everything.contains(secret), "{backend:?} shows {secret}");
        }
    }
}
