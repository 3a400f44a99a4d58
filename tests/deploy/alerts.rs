use std::time::Duration;

use serde_json::json;
use uam_tests::monitors::{refusal, refusals};
use uam_tests::receiver::Receiver;

use crate::service::Service;

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn the_schedule_alone_raises_an_alert_and_sends_it() {
    let (service, receiver) = (Service::packaged().await, Receiver::start().await);
    let test = async {
        service.deploy(&[("AllowedEndpoints", &receiver.url)]).await;
        let api = service.tenant("acme").await;
        let channel = api
            .create("/v1/channels", &receiver.channel("webhook"))
            .await;
        api.create("/v1/monitors", &refusals(2, &[&channel])).await;
        let events = ["a", "b"].map(|id| refusal(id, "ada", "HR.PAY", jiff::Timestamp::now()));
        api.post("/v1/events", &json!(events)).await.expect(200);
        // One tick raises it, and the next sends it.
        tokio::time::sleep(Duration::from_secs(30)).await;
        let body = &receiver.first("webhook", 1).await[0].json;
        let listed = api.get("/v1/alerts").await.expect(200);
        assert_eq!(json!([body["data"]]), listed["alerts"]);
        assert_eq!(body["data"]["group"], json!({"actor": "ada"}));
    };
    service.during(test).await;
}
