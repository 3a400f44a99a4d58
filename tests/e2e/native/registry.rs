use serde_json::{Value, json};
use tempfile::TempDir;
use uam_tests::api::Api;
use uam_tests::service::{Backend, Service, fails, succeeds, uam_as};

use super::{SNOWFLAKE, entries, fixture, found};

const SOURCES: &str = "/v1/registry/datasources";
const USERS: &str = "/v1/registry/users";
const BULK: &str = "/v1/registry/bulk";

fn user(id: &str, usernames: &[&str]) -> Value {
    let account = |name| json!({"technology": "SNOWFLAKE", "username": name});
    json!({"id": id, "accounts": usernames.iter().map(account).collect::<Vec<_>>()})
}

/// The actor that a new query by this Snowflake user is stored under.
async fn actor_of(api: &Api, username: &str) -> Value {
    let (mut row, id) = (fixture("snowflake"), uam_store::random_hex(8));
    (row["QUERY_ID"], row["USER_NAME"]) = (json!(id), json!(username));
    api.post(SNOWFLAKE, &row).await.expect(200);
    let stored = api.get(&format!("/v1/events/{id}")).await.expect(200);
    stored["events"][0]["actor"]["id"].clone()
}

#[tokio::test]
async fn an_entry_is_created_changed_and_deleted_with_an_event_each() {
    let service = Service::start().await;
    let (api, other) = (service.tenant("acme").await, service.tenant("other").await);
    let new = json!({"technology": "SNOWFLAKE", "object": "hr.public.pay", "name": "Pay"});
    let created = api.post(SOURCES, &new).await.expect(201);
    let path = format!("{SOURCES}/{}", created["id"].as_str().unwrap());
    assert_eq!(api.get(&path).await.expect(200), created);
    let respelt = json!({"technology": "SNOWFLAKE", "object": "HR.\"PUBLIC\".Pay"});
    assert_eq!(
        api.post(SOURCES, &respelt).await.expect(409)["code"],
        "already_registered"
    );

    let changed = api
        .patch(&path, &json!({"tags": ["HR"], "name": null}))
        .await
        .expect(200);
    assert_eq!(
        (&changed["tags"], changed.get("name")),
        (&json!(["HR"]), None)
    );
    for (patch, cause) in [
        (json!({"object": "a.b.c"}), "cannot change"),
        (json!({"tag": ["x"]}), "unknown field `tag`"),
        (
            json!({"columns": [{"name": " "}]}),
            "`columns[0].name` must not be blank",
        ),
    ] {
        let problem = api.patch(&path, &patch).await.expect(422);
        assert!(
            problem["detail"].as_str().unwrap().contains(cause),
            "{problem}"
        );
    }

    other.get(&path).await.expect(404);
    other.patch(&path, &json!({})).await.expect(404);
    other.delete(&path).await.expect(404);
    assert_eq!(
        other.get(SOURCES).await.expect(200)["datasources"],
        json!([])
    );
    service
        .key("acme", "ingest,read")
        .await
        .get(SOURCES)
        .await
        .expect(403);
    api.get(&format!("{USERS}/{}", "x".repeat(2000)))
        .await
        .expect(404);

    api.delete(&path).await.expect(204);
    api.get(&path).await.expect(404);
    for kind in ["Created", "Updated", "Deleted"] {
        let events = found(&api, &format!("eventType=RegistryEntry{kind}")).await;
        assert_eq!(events.len(), 1, "{kind}");
        assert_eq!(
            events[0]["auditPayload"]["details"]["object"],
            "hr.public.pay"
        );
    }
}

#[tokio::test]
async fn an_account_belongs_to_one_user_at_a_time() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    api.post(USERS, &user("a", &["one", "ONE", "spare"]))
        .await
        .expect(201);
    api.post(USERS, &user("b", &["\"ONE\""])).await.expect(409);
    let rivals = json!({"users": [user("c", &["x"]), user("d", &["X"])]});
    api.post(BULK, &rivals).await.expect(409);
    api.get(&format!("{USERS}/c")).await.expect(404);
    api.post(USERS, &user("b", &["two"])).await.expect(201);

    let swapped = json!({"users": [user("a", &["two"]), user("b", &["one"])]});
    assert_eq!(api.post(BULK, &swapped).await.expect(200)["updated"], 2);
    assert_eq!(actor_of(&api, "ONE").await, "b");
    assert_eq!(actor_of(&api, "TWO").await, "a");
    assert_eq!(actor_of(&api, "SPARE").await, "SPARE");
    api.delete(&format!("{USERS}/a")).await.expect(204);
    assert_eq!(actor_of(&api, "TWO").await, "TWO");
}

#[tokio::test]
async fn a_bulk_load_with_one_bad_entry_stores_none() {
    let service = Service::start().await;
    let api = service.tenant("acme").await;
    let mut bulk = entries();
    bulk["datasources"][2]["object"] = "clicks".into();
    let problem = api.post(BULK, &bulk).await.expect(422);
    assert!(
        problem["detail"]
            .as_str()
            .unwrap()
            .starts_with("datasources[2]: `object` must be")
    );
    assert_eq!(api.get(SOURCES).await.expect(200)["datasources"], json!([]));
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn the_command_loads_large_files_and_its_dump_loads_unchanged() {
    let service = Service::start_with(Backend::DynamoDb, &[]).await;
    let api = service.tenant("acme").await;
    let folder = TempDir::new().unwrap();
    let load = |name: &str, text: &str| {
        let path = folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        let mut command = uam_as(&api, &["registry", "--json", "load"]);
        command.arg(path);
        command
    };
    let parsed = |text: String| serde_json::from_str::<Value>(&text).unwrap();
    let rows = (0..1200).map(|number| format!("trino,hive.web.t{number},email,PII\n"));
    let sheet = format!(
        "technology,object,column,tags\n{}",
        rows.collect::<String>()
    );

    let said = fails(&mut load("bad.csv", &format!("{sheet}trino,short\n"))).await;
    assert!(
        said.contains("bad.csv: line 1202: `object` must be a full name"),
        "{said}"
    );
    assert_eq!(
        parsed(succeeds(&mut load("tables.csv", &sheet)).await)["created"],
        1200
    );
    assert_eq!(
        parsed(succeeds(&mut load("more.json", &entries().to_string())).await)["created"],
        4
    );

    let dump = succeeds(&mut uam_as(&api, &["registry", "dump"])).await;
    let counts = parsed(succeeds(&mut load("dump.json", &dump)).await);
    assert_eq!(
        counts,
        json!({"created": 0, "updated": 0, "unchanged": 1204})
    );
    let audited = found(&api, "eventType=RegistryLoaded").await;
    let count = |it: &Value| {
        it["auditPayload"]["details"]["datasources"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!(audited.iter().map(count).sum::<usize>(), 1203);

    let users = succeeds(&mut uam_as(&api, &["registry", "users"])).await;
    assert!(users.contains("SNOWFLAKE:ada"), "{users}");
    let limit = [
        "registry",
        "--json",
        "settings",
        "--registered-only",
        "trino",
    ];
    let settings = parsed(succeeds(&mut uam_as(&api, &limit)).await);
    assert_eq!(settings["registeredOnly"], json!(["STARBURST_TRINO"]));
    let settings = parsed(succeeds(&mut uam_as(&api, &limit[..4])).await);
    assert_eq!(settings["registeredOnly"], json!([]));
}

#[tokio::test]
async fn an_information_schema_result_is_loaded_beneath_what_was_entered() {
    let service = Service::start().await;
    let (api, folder) = (service.tenant("acme").await, TempDir::new().unwrap());
    let registry = async |api: &Api, words: &str| {
        let mut command = uam_as(api, &["registry"]);
        succeeds(command.args(words.split(' ')).current_dir(folder.path())).await
    };
    let entered = json!({
        "technology": "STARBURST_TRINO", "object": "hive.web.clicks",
        "columns": [{"name": "ip", "sensitivity": "SENSITIVE"}],
    });
    api.post(SOURCES, &entered).await.expect(201);
    let result = "technology,table_catalog,table_schema,table_name,column_name,tag_name\n\
        trino,hive,web,clicks,url,tier\ntrino,hive,web,clicks,ip,\ntrino,hive,web,pages,url,\n";
    std::fs::write(folder.path().join("columns.csv"), result).unwrap();

    assert!(
        registry(&api, "load columns.csv --json")
            .await
            .contains(r#""created": 2"#)
    );
    assert!(
        registry(&api, "load columns.csv --json")
            .await
            .contains(r#""unchanged": 2"#)
    );
    registry(&api, "settings --map tier highly-sensitive").await;

    let listed = api.get(SOURCES).await.expect(200);
    let columns = listed["datasources"][0]["columns"]
        .as_array()
        .unwrap()
        .iter();
    let columns: Value = columns
        .map(|it| json!([it["name"], it["sensitivity"], it["origin"]]))
        .collect();
    assert_eq!(
        columns,
        json!([
            ["url", "HIGHLY_SENSITIVE", "synced"],
            ["ip", "SENSITIVE", "both"]
        ])
    );
    let found = registry(&api, "datasources list --search PAGES").await;
    assert!(
        found.contains("synced") && !found.contains("clicks"),
        "{found}"
    );

    let other = service.tenant("other").await;
    std::fs::write(
        folder.path().join("dump.json"),
        registry(&api, "dump").await,
    )
    .unwrap();
    registry(&other, "load dump.json").await;
    registry(&other, "settings --map tier highly-sensitive").await;
    assert_eq!(other.get(SOURCES).await.expect(200), listed);
}
