//! What `uam search` and `uam report access` make of what people type.

use axum::extract::RawQuery;
use axum::{Json, Router};
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use uam_tests::api::Api;
use uam_tests::events::event;
use uam_tests::service::{Service, fails, succeeds, uam, uam_as};

const BERLIN: &str = "Europe/Berlin";

fn dated(id: &str, time: impl ToString) -> Value {
    let mut event = event(id);
    event["eventTimestamp"] = time.to_string().into();
    event
}

/// `columns` are written `TABLE.COLUMN`.
fn query(actor: &str, time: &str, status: &str, columns: &[&str]) -> Value {
    let objects = columns.iter().filter_map(|name| name.rsplit_once('.'));
    let objects = objects.map(|(table, name)| json!({"name": table, "columns": [{"name": name}]}));
    let mut query = dated(&format!("{actor} {time}"), time);
    query["actor"] = json!({"type": "USER_ACTOR", "id": actor, "name": actor.to_uppercase()});
    query["actionStatus"] = status.into();
    query["auditPayload"] = json!({"objectsAccessed": Vec::from_iter(objects)});
    query
}

async fn tenant_with(service: &Service, events: impl IntoIterator<Item = Value>) -> Api {
    let api = service.tenant("acme").await;
    let lines: String = events.into_iter().map(|it| format!("{it}\n")).collect();
    api.send(lines).await.expect(200);
    api
}

/// The exit status, standard output and standard error of a line of words.
async fn run(api: &Api, words: &str) -> (i32, String, String) {
    let mut command = uam_as(api, &Vec::from_iter(words.split(' ')));
    let output = command.output().await.expect("uam starts");
    let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).expect("UTF-8"));
    (output.status.code().expect("an exit status"), out, err)
}

async fn document(api: &Api, words: &str) -> Value {
    let (status, out, err) = run(api, &format!("{words} --json")).await;
    assert_eq!((status, err.as_str()), (0, ""), "{words}");
    serde_json::from_str(&out).expect("JSON")
}

/// Of the events that the test sent.
async fn ids(api: &Api, words: &str) -> String {
    let found = document(api, &format!("search {words} --filter targetType=TAG")).await;
    let events = found["events"].as_array().expect("a list").iter();
    Vec::from_iter(events.filter_map(|event| event["id"].as_str())).join(", ")
}

#[tokio::test]
async fn a_recent_age_ends_now_but_allows_for_a_fast_clock() {
    let service = Service::start().await;
    let minutes = [
        ("next-year", 525_600),
        ("ahead", 2),
        ("now", 0),
        ("old", -61),
    ];
    let after = |minutes| Timestamp::now() + SignedDuration::from_mins(minutes);
    let api = tenant_with(&service, minutes.map(|(id, at)| dated(id, after(at)))).await;
    assert_eq!(ids(&api, "--since 1h").await, "ahead, now");
    let later = ids(&api, "--since 1h --to 9000-01-01").await;
    assert_eq!(later, "next-year, ahead, now");
}

#[tokio::test]
async fn a_query_can_start_with_a_negation_but_a_mistyped_option_is_no_query() {
    let service = Service::start().await;
    let api = tenant_with(&service, ["hr", "sales"].map(event)).await;
    for words in ["-hr", "!hr", "--limit 5 -hr", "-id:hr sales", "-(hr OR x)"] {
        assert_eq!(ids(&api, words).await, "sales", "{words}");
    }
    for words in ["search -json", "search -limit=5", "report access -csv"] {
        let (status, _, said) = run(&api, words).await;
        assert!(status == 2 && said.contains("unexpected"), "{said}");
    }
    let (_, _, said) = run(&api, "search -(hr").await;
    assert!(said.contains("at character 2"), "{said}");
}

#[tokio::test]
async fn dates_and_tables_are_in_the_chosen_zone() {
    let service = Service::start().await;
    // Berlin's 25 October has 25 hours.
    let times = [
        ("before", "2026-10-24T21:59:59Z"),
        ("first", "2026-10-24T22:00:00Z"),
        ("last", "2026-10-25T22:59:59Z"),
        ("after", "2026-10-25T23:00:00Z"),
    ];
    let api = tenant_with(&service, times.map(|(id, at)| dated(id, at))).await;
    let day = "--from 2026-10-25 --to 2026-10-26";
    assert_eq!(ids(&api, day).await, "after, last");
    for words in [day, "eventTimestamp:[2026-10-25 TO 2026-10-25]"] {
        let local = ids(&api, &format!("{words} --time-zone {BERLIN}")).await;
        assert_eq!(local, "last, first", "{words}");
    }

    for (zone, format, expected) in [
        (BERLIN, "--all", "2026-10-25T00:00:00+02:00"),
        (BERLIN, "--csv", "\n\"2026-10-24T22:00:00Z"),
        ("", "--all", "2026-10-24T22:00:00Z"),
    ] {
        let mut search = uam_as(&api, &["search", "id:first", format]);
        let shown = succeeds(search.env("UAM_TIME_ZONE", zone)).await;
        assert!(shown.contains(expected), "{shown}");
    }
    let (status, _, said) = run(&api, "search --time-zone Berlin").await;
    assert!(status == 1 && said.contains("IANA name"), "{said}");
}

#[tokio::test]
async fn a_note_is_given_once_and_apart_from_the_events() {
    let service = Service::start().await;
    let api = tenant_with(&service, (0..1001).map(|n| event(&format!("e{n}")))).await;
    let search = "search action=CREATE --filter targetType=TAG --all";
    let (status, out, said) = run(&api, &format!("{search} --ndjson")).await;
    assert_eq!((status, out.lines().count()), (0, 1001));
    let notes = &document(&api, search).await["notes"];
    assert_eq!(notes.as_array().unwrap().len(), 1);
    assert_eq!(said, format!("note: {}\n", notes[0].as_str().unwrap()));
    assert!(said.contains("`action:`"), "{said}");

    let (_, _, said) = run(&api, "report access a=\u{1b}b").await;
    assert!(said.contains(r"`a=\u{1b}b`"), "{said}");
}

#[tokio::test]
async fn the_report_tells_who_used_each_table_and_column() {
    let service = Service::start().await;
    let queries = [
        query("ada", "2026-05-01T08:00:00Z", "SUCCESS", &["PAY.SUM"]),
        query("ada", "2026-05-03T08:00:00Z", "UNAUTHORIZED", &["PAY.SUM"]),
        query(
            "bo",
            "2026-05-02T08:00:00Z",
            "SUCCESS",
            &["PAY.ID", "=TAX\u{1b}.SUM"],
        ),
    ];
    let api = tenant_with(&service, queries).await;
    let csv = r#""actor","object","first","last","queries","refused"
"ada","PAY","2026-05-01T08:00:00Z","2026-05-03T08:00:00Z","2","1"
"bo","'=TAX\u{1b}","2026-05-02T08:00:00Z","2026-05-02T08:00:00Z","1","0"
"bo","PAY","2026-05-02T08:00:00Z","2026-05-02T08:00:00Z","1","0"
"#;
    assert_eq!(run(&api, "report access --csv").await.1, csv);

    let words = "report access -actor:ada --by objectColumn --filter object=PAY";
    let (_, table, _) = run(&api, &format!("{words} --time-zone {BERLIN}")).await;
    assert_eq!(
        Vec::from_iter(table.split_whitespace()).join(" "),
        "ACTOR OBJECT FIRST LAST QUERIES REFUSED \
         bo PAY.ID 2026-05-02T10:00:00+02:00 2026-05-02T10:00:00+02:00 1 0 1 row"
    );

    let words = "search --filter objectColumn=PAY.SUM --facet actorName";
    let readers = &document(&api, words).await["facets"]["actorName"];
    assert_eq!(readers, &json!([{"value": "ADA", "count": 2}]));
}

#[tokio::test]
async fn the_report_goes_on_past_a_page() {
    let service = Service::start().await;
    let columns = Vec::from_iter((0..101).map(|n| format!("WIDE.C{n:03}")));
    let columns = Vec::from_iter(columns.iter().map(String::as_str));
    let users = Vec::from_iter((0..100).map(|n| format!("user{n:03}")));
    let read = |user: &String| query(user, "2026-05-01T08:00:00Z", "SUCCESS", &columns);
    let api = tenant_with(&service, users.iter().map(read)).await;

    let report = document(&api, "report access --by objectColumn").await;
    let rows = report["rows"].as_array().unwrap().iter();
    let found = rows.map(|row| json!([row["actor"], row["object"]]));
    let of_user = |user| columns.iter().map(move |column| json!([user, column]));
    assert!(found.eq(users.iter().flat_map(of_user)));
    assert_eq!(report["next"], Value::Null);
}

#[tokio::test]
async fn one_partial_page_makes_the_whole_answer_partial() {
    let answer = async |RawQuery(query): RawQuery| {
        let is_first = !query.unwrap().contains("cursor");
        Json(json!({
            "total": 0, "events": [], "facets": {}, "distinct": {}, "rows": [],
            "next": is_first.then_some("more"), "partial": is_first,
            "notes": Vec::from_iter(is_first.then_some("Time ran out.")),
        }))
    };
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, Router::new().fallback(answer)).into_future());
    for words in [&["search", "--csv"][..], &["report", "access", "--csv"]] {
        let mut command = uam(words);
        command.env("UAM_URL", &url).env("UAM_API_KEY", "made-up");
        let output = command.output().await.unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(3), "{said}");
        assert!(said.starts_with("note: Time ran out.\nuam: some"), "{said}");
    }
}

#[tokio::test]
async fn validation_warns_of_times_that_searches_would_miss() {
    let soon = Timestamp::now() + SignedDuration::from_hours(14);
    let times = [
        "2200-01-01T00:00:00Z",
        "1970-01-01T00:00:00Z",
        "2000-01-01T00:00:00Z",
        &soon.to_string(),
    ];
    let file = tempfile::NamedTempFile::with_suffix(".ndjson").unwrap();
    std::fs::write(&file, times.map(|at| dated(at, at).to_string()).join("\n")).unwrap();
    let said = fails(uam(&["validate", "--strict"]).arg(file.path())).await;
    for expected in [
        "4 valid (2 with warnings)",
        ":1: warning: eventTimestamp is more than a day in the future",
        ":2: warning: eventTimestamp is before the year 2000",
    ] {
        assert!(said.contains(expected), "{said}");
    }
}
