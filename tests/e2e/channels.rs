//! Alerts reach each type of channel, in its form, whatever the receiver does.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::process::Command;
use uam_tests::api::Api;
use uam_tests::events::files;
use uam_tests::monitors::{refusal, refusals};
use uam_tests::receiver::{HANG, ROUTING_KEY, Receiver, TYPES, URL_SECRET};
use uam_tests::service::{Backend, Service, fails, succeeds, uam_as};
use uam_tests::{eventually, repository, required};

/// A monitor that alerts on any refusal, with a channel of each of some types.
struct Setup {
    service: Service,
    receiver: Receiver,
    api: Api,
    channels: Vec<Value>,
    monitor: String,
}

impl Setup {
    async fn new(types: &[&str]) -> Self {
        let receiver = Receiver::start().await;
        let service = Service::start_with(Backend::Sqlite, &[&receiver.url]).await;
        let (api, mut channels) = (service.tenant("acme").await, Vec::new());
        for channel_type in types {
            channels.push(
                api.post("/v1/channels", &receiver.channel(channel_type))
                    .await
                    .expect(201),
            );
        }
        let ids: Vec<_> = channels.iter().map(id).collect();
        let monitor = api.create("/v1/monitors", &refusals(1, &ids)).await;
        Self {
            service,
            receiver,
            api,
            channels,
            monitor,
        }
    }

    /// Gives all the monitor's alerts.
    async fn refuse(&self, actors: impl IntoIterator<Item = impl ToString>) -> Vec<Value> {
        let event = |actor: String| refusal("id", &actor, "HR.PAY", "2026-01-02T03:04:05Z");
        let events: Vec<_> = actors.into_iter().map(|it| event(it.to_string())).collect();
        self.api
            .post("/v1/events", &json!(events))
            .await
            .expect(200);
        self.api.alerts_of(&self.monitor).await
    }

    fn path(&self, channel: usize, rest: &str) -> String {
        format!("/v1/channels/{}{rest}", id(&self.channels[channel]))
    }

    /// Waits until the channel's `field` has this value.
    async fn until(&self, channel: usize, field: &str, value: Value) -> Value {
        let shown = async || self.api.get(&self.path(channel, "")).await.expect(200);
        eventually(field, async || {
            Some(shown().await).filter(|it| it[field] == value)
        })
        .await
    }

    async fn deliveries(&self, channel: usize) -> Value {
        let listed = self.api.get(&self.path(channel, "/deliveries")).await;
        listed.expect(200)["deliveries"].take()
    }
}

fn id(thing: &Value) -> &str {
    thing["id"].as_str().expect("an id")
}

#[tokio::test]
#[ignore = "needs the tools that tests/run installs"]
async fn the_reference_package_verifies_tests_alerts_retries_and_summaries() {
    let setup = Setup::new(&["webhook"]).await;
    setup
        .api
        .post(&setup.path(0, "/test"), &json!({}))
        .await
        .expect(200);
    setup.receiver.script("webhook", &[500]);
    let alerts = setup.refuse(["給与 \"ada\""]).await;
    setup.until(0, "deliveredAlerts", json!(1)).await;
    setup.refuse(0..101).await;
    let received = setup.receiver.first("webhook", 4).await;
    assert_eq!(received[2].json["data"], alerts[0]);
    for retried in &received[1..3] {
        assert_eq!(retried.headers["webhook-id"], id(&alerts[0]));
    }

    let deliveries = received
        .iter()
        .map(|it| json!({"body": it.text, "headers": it.headers}));
    let given =
        json!({"secret": setup.channels[0]["secret"], "deliveries": Vec::from_iter(deliveries)});
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, given.to_string()).unwrap();
    let mut verify = Command::new(format!("{}/clients/bin/python", required("UAM_TEST_TOOLS")));
    verify.arg(repository().join("tests/e2e/channels/verify.py"));
    let said = succeeds(verify.stdin(file.reopen().unwrap())).await;
    assert_eq!(
        said,
        "channel.test\nalert.raised\nalert.raised\nalert.summary\n"
    );
}

#[tokio::test]
async fn hostile_and_long_text_stays_text_within_each_vendors_limits() {
    let setup = Setup::new(&TYPES).await;
    let (path, long) = (
        format!("/v1/monitors/{}", setup.monitor),
        "<&\"".repeat(2000),
    );
    let hostile = "<!channel> <@U1> <at>Ada</at> @here [pay](https://evil.example) {{DATE(x)}}";
    let change = json!({"name": "&".repeat(200), "groupBy": ["actor", "object", "target", "id"]});
    setup.api.patch(&path, &change).await.expect(200);
    let mut event = refusal(&long, hostile, &long, "2026-01-02T03:04:05Z");
    event["targets"] = json!([{"name": long}]);
    setup.api.post("/v1/events", &event).await.expect(200);
    setup.api.alerts_of(&setup.monitor).await;
    for channel_type in &TYPES[1..] {
        let message = &setup.receiver.first(channel_type, 1).await[0];
        assert!(
            message.status < 300 && message.text.contains("Ada"),
            "{message:?}"
        );
        for live in ["<!", "<@", "<at>", "@here", "](", "://evil", "{{D"] {
            assert!(!message.text.contains(live), "{channel_type}: {live}");
        }
    }
    let webhook = &setup.receiver.first("webhook", 1).await[0];
    assert_eq!(webhook.json["data"]["group"]["actor"], hostile);
}

#[tokio::test]
async fn every_type_waits_as_a_429_asks_and_is_paused_by_a_410() {
    let setup = Setup::new(&TYPES).await;
    for channel_type in TYPES {
        setup.receiver.script(channel_type, &[429]);
    }
    let alerts = setup.refuse(["ada"]).await;
    for (channel, channel_type) in TYPES.into_iter().enumerate() {
        setup
            .api
            .post(&setup.path(channel, "/run"), &json!({}))
            .await
            .expect(202);
        setup.until(channel, "deliveredAlerts", json!(1)).await;
        let [first, second] = &setup.receiver.received(channel_type)[..] else {
            panic!("{channel_type} was not sent exactly two");
        };
        assert!(second.at - first.at >= Duration::from_secs(3) && second.text == first.text);
        assert!(second.text.contains(id(&alerts[0])));
        setup.receiver.script(channel_type, &[410]);
    }

    setup.refuse(["bob"]).await;
    for channel in 0..TYPES.len() {
        let shown = setup.until(channel, "enabled", json!(false)).await;
        assert!(shown["lastError"].as_str().unwrap().contains("410"));
    }
    setup.refuse(["cy"]).await;
    assert_eq!(setup.receiver.received("slack").len(), 3);
    let changes = setup.api.get("/v1/events?eventType=ChannelUpdated").await;
    assert_eq!(changes.expect(200)["total"], 4);

    let moved = json!({"enabled": true, "url": setup.receiver.channel("slack")["url"]});
    setup
        .api
        .patch(&setup.path(1, ""), &moved)
        .await
        .expect(200);
    setup.until(1, "deliveredAlerts", json!(2)).await;
    let failed = &setup.deliveries(1).await[1];
    assert_eq!(
        (&failed["status"], &failed["httpStatus"]),
        (&json!("FAILED"), &json!(410))
    );
    let replay = ["channels", "replay", id(&setup.channels[1]), id(failed)];
    succeeds(&mut uam_as(&setup.api, &replay)).await;
    setup.until(1, "deliveredAlerts", json!(3)).await;
    assert!(
        setup.receiver.received("slack")[4]
            .text
            .contains(id(failed))
    );
}

#[tokio::test]
async fn an_alert_outlasts_a_stopped_workflow_and_a_wrong_routing_key() {
    let setup = Setup::new(&["teams", "pagerduty"]).await;
    setup.receiver.script("teams", &[400]);
    setup.receiver.script("pagerduty", &[400]);
    setup.refuse(["ada"]).await;
    for channel in 0..2 {
        setup.until(channel, "deliveredAlerts", json!(1)).await;
        assert_eq!(setup.deliveries(channel).await[0]["attempts"], 2);
    }
}

#[tokio::test]
async fn a_dead_channel_delays_no_other_and_its_flood_becomes_a_summary() {
    let setup = Setup::new(&TYPES).await;
    setup.receiver.script("webhook", &[503; 100]);
    setup.receiver.script("teams", &[HANG]);
    setup.receiver.script("pagerduty", &[413]);
    setup.refuse(["ada"]).await;
    setup.until(1, "deliveredAlerts", json!(1)).await;
    setup
        .until(3, "lastError", json!("the receiver answered 413"))
        .await;
    setup.receiver.first("webhook", 1).await;

    let alerts = setup.refuse(0..40).await;
    setup.until(1, "deliveredAlerts", json!(41)).await;
    assert_eq!(
        setup.receiver.received("slack")[1].json["text"],
        "40 alerts from uam"
    );
    setup.until(3, "deliveredAlerts", json!(40)).await;
    assert_eq!(setup.deliveries(3).await[1]["attempts"], 1);

    setup.receiver.script("webhook", &[]);
    setup.until(0, "deliveredAlerts", json!(41)).await;
    let mut taken = setup.receiver.received("webhook");
    taken.retain(|it| it.status == 204);
    taken.sort_by_key(|it| it.json["type"].to_string());
    let rest: Vec<_> = alerts[1..].iter().map(id).collect();
    assert_eq!(
        (taken.len(), &taken[1].json["data"]["alertIds"]),
        (2, &json!(rest))
    );
}

#[tokio::test]
async fn urls_and_keys_are_checked_sealed_and_never_shown() {
    let mut setup = Setup::new(&TYPES).await;
    let (api, receiver) = (&setup.api, &setup.receiver);
    let secret = setup.channels[0]["secret"].as_str().unwrap().to_owned();
    assert!(secret.starts_with("whsec_") && setup.channels[1].get("secret").is_none());
    api.heard.lock().unwrap().clear();

    let unlisted = Receiver::start().await;
    let at =
        |origin: String| json!({"type": "slack", "url": format!("{origin}/slack/{URL_SECRET}")});
    let https = unlisted.url.replace("http:", "https:");
    for (body, cause) in [
        (at(unlisted.url.clone()), "https://"),
        (
            at(https.replace("127.0.0.1", "localhost")),
            "public address",
        ),
        (at(https), "public address"),
        (at(String::new()), "not a URL"),
        (json!({"type": "teams"}), "`url` is missing"),
    ] {
        let problem = api.post("/v1/channels", &body).await.expect(422);
        assert!(
            problem["detail"].as_str().unwrap().contains(cause),
            "{problem}"
        );
    }
    let moved = json!({"url": receiver.channel("webhook")["url"]});
    let refused = api.patch(&setup.path(3, ""), &moved).await.expect(422);
    assert_eq!(refused["detail"], "`routingKey` is missing");

    receiver.script("slack", &[307]);
    let test = ["channels", "test", id(&setup.channels[1])];
    assert!(
        fails(&mut uam_as(api, &test))
            .await
            .contains("not followed")
    );
    succeeds(&mut uam_as(api, &test)).await;
    assert!(receiver.received("elsewhere").is_empty());
    receiver.script("teams", &[500]);
    setup.refuse(["ada"]).await;
    setup.until(2, "deliveredAlerts", json!(1)).await;
    setup.deliveries(2).await;
    for path in ["/v1/channels", "/v1/events"] {
        api.get(path).await.expect(200);
    }

    let mut seen = api.heard.lock().unwrap().clone() + &setup.service.log();
    setup.service.signal("TERM").await;
    for file in files(&setup.service.data()) {
        seen += &String::from_utf8_lossy(&std::fs::read(file).unwrap());
    }
    for secret in [URL_SECRET, ROUTING_KEY, &secret[6..]] {
        assert!(!seen.contains(secret), "{secret}");
    }
}
