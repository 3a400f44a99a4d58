//! Text that users choose stays that text, in a terminal and behind API Gateway.

use axum::Router;
use axum::extract::Request;
use axum::http::StatusCode;
use reqwest::Method;
use serde_json::{Value, json};
use tokio::net::TcpListener;
use uam_tests::api::Api;
use uam_tests::events::ndjson;
use uam_tests::service::{Service, fails, succeeds, uam_as};

#[tokio::test]
async fn no_command_prints_json_that_a_terminal_would_obey() {
    const NAME: &str = "a\u{9b}2J\u{202e}z";
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let registry = json!({
        "users": [{"id": "ada", "name": NAME}],
        "datasources": [{"technology": "SNOWFLAKE", "object": "a.b.c", "name": NAME}],
    });
    let file = service.data().join("registry.json");
    std::fs::write(&file, registry.to_string()).unwrap();
    api.post("/v1/registry/bulk", &registry).await.expect(200);
    api.send(json!({"id": NAME}).to_string()).await.expect(422);
    let key = json!({"name": NAME, "scopes": ["read"]});
    api.post("/v1/keys", &key).await.expect(201);
    let export =
        json!({"name": NAME, "interval": "EVERY_HOUR", "destination": {"type": "archive"}});
    api.post("/v1/exports", &export).await.expect(201);

    for mut command in [
        uam_as(&api, &["rejections", "--json"]),
        uam_as(&api, &["exports", "--json"]),
        uam_as(&api, &["registry", "users", "--json"]),
        uam_as(&api, &["registry", "dump"]),
        uam_as(
            &api,
            &["registry", "load", "--dry-run", file.to_str().unwrap()],
        ),
        service.operator(&["keys", "list", "--json"]),
    ] {
        let printed = succeeds(&mut command).await;
        assert!(printed.is_ascii(), "{command:?}: {printed}");
        let value: Value = serde_json::from_str(&printed).unwrap();
        assert!(value.to_string().contains(NAME), "{command:?}: {printed}");
    }
}

/// Like API Gateway, it decodes a path once and cuts it at `?`, but leaves the query alone.
async fn behind_gateway(api: Api) -> Api {
    let listener = TcpListener::bind("127.0.0.1:0").await.expect("a port");
    let url = format!("http://{}", listener.local_addr().expect("an address"));
    let outside = Api::new(&url, &api.key);
    let forward = move |request: Request| {
        let api = api.clone();
        async move {
            let (parts, body) = request.into_parts();
            let path = parts.uri.path().replace("%3F", "?").replace("%25", "%");
            let path = path.split('?').next().unwrap_or_default();
            let target = format!("{path}?{}", parts.uri.query().unwrap_or_default());
            let body = axum::body::to_bytes(body, usize::MAX)
                .await
                .expect("a body");
            let answer = api
                .answer(api.request(parts.method, &target).body(body))
                .await;
            (
                StatusCode::from_u16(answer.status).expect("a status"),
                answer.text,
            )
        }
    };
    tokio::spawn(axum::serve(listener, Router::new().fallback(forward)).into_future());
    outside
}

#[tokio::test]
async fn an_id_names_its_own_entry_or_event_behind_the_gateway() {
    let service = Service::start().await;
    let api = behind_gateway(service.tenant("acme").await).await;
    let (odd, bystanders) = (["a%41", "a?b", "a+b&id=a#c"], ["a", "aA"]);
    for id in odd.iter().chain(&bystanders) {
        api.post("/v1/registry/users", &json!({"id": id}))
            .await
            .expect(201);
        api.send(ndjson([id])).await.expect(200);
    }

    for id in odd {
        let request = |method, path| api.request(method, path).query(&[("id", id)]);
        let found = api
            .answer(request(Method::GET, "/v1/events"))
            .await
            .expect(200);
        assert_eq!(
            json!([found["total"], found["events"][0]["id"]]),
            json!([1, id])
        );

        let rename = request(Method::PATCH, "/v1/registry/users").json(&json!({"name": "Ada"}));
        api.answer(rename).await.expect(200);
        let show = || uam_as(&api, &["registry", "users", "show", id, "--json"]);
        let shown: Value = serde_json::from_str(&succeeds(&mut show()).await).unwrap();
        assert_eq!(json!([shown["id"], shown["name"]]), json!([id, "Ada"]));
        succeeds(&mut uam_as(&api, &["registry", "users", "delete", id])).await;
        assert!(fails(&mut show()).await.contains("no such entry"));
    }

    api.delete("/v1/registry/users").await.expect(400);
    let left = api.get("/v1/registry/users").await.expect(200);
    let left = left["users"].as_array().unwrap().iter();
    assert_eq!(left.map(|user| &user["id"]).collect::<Vec<_>>(), bystanders);
}
