use std::sync::{Arc, Mutex};
use std::time::Duration;

use aws_sdk_s3::config::http::{HttpRequest, HttpResponse};
use aws_sdk_s3::primitives::SdkBody;
use aws_smithy_runtime_api::client::http::{
    HttpConnector, HttpConnectorFuture, SharedHttpConnector, http_client_fn,
};
use serde_json::json;
use uam_destination::{Archive, Connect, Connector, Credentials, Outcome, parse_destination};
use uam_outbound::EndpointPolicy;

use crate::mock::{Answer, Mock, answer, refusing};
use crate::support::*;

/// Quotes the credentials back, as some of S3's errors do.
fn refusal(status: u16, code: &str) -> Answer {
    let message = format!("<Message>{TENANT_KEY_ID} {SECRET}</Message>");
    answer(
        status,
        &[],
        format!("<Error><Code>{code}</Code>{message}</Error>"),
    )
}

async fn write(answer: Answer) -> Result<Outcome, uam_destination::DestinationError> {
    let mock = Mock::start([answer]).await;
    let outcome = Service::at(&mock.url).write(s3(&mock.url)).await;
    assert_eq!(mock.asked().len(), 1, "it needs nothing but the write");
    outcome
}

#[tokio::test]
async fn a_write_is_one_create_only_put_with_a_checksum() {
    let mock = Mock::start([answer(200, &[], "")]).await;
    let fields = with(
        s3(&mock.url),
        json!({"path": "a b", "kmsKeyId": "alias/audit"}),
    );
    assert_eq!(
        Service::at(&mock.url).write(fields).await,
        Ok(Outcome::Created)
    );
    let [put] = mock.asked().try_into().unwrap();
    assert_eq!(put.uri, "/audit/a%20b/t/1.ndjson.gz?x-id=PutObject");
    assert_eq!(put.body, "abc");
    for (name, value) in [
        ("if-none-match", "*"),
        (
            "x-amz-checksum-sha256",
            "ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=",
        ),
        ("x-amz-server-side-encryption", "aws:kms"),
        ("x-amz-server-side-encryption-aws-kms-key-id", "alias/audit"),
        ("content-type", "application/gzip"),
        ("content-encoding", ""),
    ] {
        assert_eq!(put.header(name), value, "{name}");
    }
    let signed = put.header("authorization");
    assert!(signed.contains(TENANT_KEY_ID) && signed.contains("/eu-west-1/s3/"));
}

#[tokio::test]
async fn only_412_means_already_there() {
    for answer in [refusal(412, "PreconditionFailed"), answer(412, &[], "")] {
        assert_eq!(write(answer).await, Ok(Outcome::AlreadyThere));
    }
    for (status, code, is_transient) in [
        (409, "ConditionalRequestConflict", true),
        (500, "InternalError", true),
        (503, "SlowDown", true),
        (400, "RequestTimeout", true),
        (403, "AccessDenied", false),
        (403, "SignatureDoesNotMatch", false),
        (400, "KMS.DisabledException", false),
        (501, "NotImplemented", false),
    ] {
        let words = format!("could not write t/1.ndjson.gz: S3 answered {status} {code}");
        assert_fails(write(refusal(status, code)).await, &words, is_transient);
    }
}

#[tokio::test]
async fn odd_answers_give_a_plain_cause_and_no_secret() {
    assert_fails(write(refusal(403, SECRET)).await, "403", false);
    assert_fails(write(answer(502, &[], "<html>")).await, "502", true);
    let error = write(refusal(403, "a\nb")).await.unwrap_err();
    assert!(error.to_string().ends_with("answered 403"), "{error}");
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let elsewhere = Mock::start([answer(200, &[], "")]).await;
    for status in [301, 307] {
        let redirect = answer(status, &[("location", &elsewhere.url)], "");
        assert_fails(write(redirect).await, "not followed", false);
    }
    assert!(elsewhere.asked().is_empty());
}

#[tokio::test]
async fn every_kind_of_call_gives_up_on_a_host_that_hangs_or_refuses() {
    let (hanging, (_socket, refusing)) = (Mock::start([]).await, refusing());
    for (url, words) in [(&hanging.url, "timed out"), (&refusing, "was refused")] {
        let mut service = Service::at(url);
        if *url == hanging.url {
            service.connector = service.connector.with_timeout(Duration::from_millis(100));
        }
        let archive = json!({"type": "archive"});
        for fields in [
            s3(url),
            by_role(s3(url)),
            adls(url),
            by_client_secret(adls(url)),
            archive,
        ] {
            assert_fails(service.write(fields).await, words, true);
        }
    }
}

#[tokio::test]
async fn the_services_own_key_writes_only_to_the_archive() {
    let mock = Mock::start([answer(200, &[], "")]).await;
    let service = Service::at(&mock.url);
    let (location, _) = parse_destination(s3(&mock.url), &service.policy).unwrap();
    let keyless = service
        .connector
        .connect(&location, &Credentials::None, EXTERNAL_ID);
    assert_fails(keyless.await.map(drop), "another type", false);

    service.write(json!({"type": "archive"})).await.unwrap();
    let [put] = mock.asked().try_into().unwrap();
    assert!(put.uri.starts_with("/archive/t/"), "{}", put.uri);
    assert!(put.header("authorization").contains(OWN_KEY_ID));
}

#[tokio::test]
async fn an_endpoint_that_is_no_longer_allowed_is_not_called() {
    let mock = Mock::start([]).await;
    let mut service = Service::at(&mock.url);
    let (aws, archive) = (
        aws(&mock.url, OWN_KEY_ID),
        Archive::Bucket("archive".into()),
    );
    service.connector = Connector::new(aws, EndpointPolicy::default(), archive);
    for fields in [s3(&mock.url), by_role(s3(&mock.url)), adls(&mock.url)] {
        assert_fails(service.write(fields).await, "UAM_ALLOWED_ENDPOINTS", false);
    }
    assert!(mock.asked().is_empty());
}

/// Stands in for the network, so that a request meant for AWS goes nowhere.
#[derive(Debug, Clone, Default)]
struct Recorder(Arc<Mutex<Vec<String>>>);

impl HttpConnector for Recorder {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        self.0
            .lock()
            .expect("a lock")
            .push(request.uri().to_owned());
        let status = 200.try_into().expect("a status");
        HttpConnectorFuture::ready(Ok(HttpResponse::new(status, SdkBody::empty())))
    }
}

#[tokio::test]
async fn a_tenants_bucket_ignores_the_services_own_endpoint() {
    let (recorder, (_socket, own)) = (Recorder::default(), refusing());
    let connector = SharedHttpConnector::new(recorder.clone());
    let client = http_client_fn(move |_, _| connector.clone());
    let aws = aws(&own, OWN_KEY_ID)
        .into_builder()
        .http_client(client)
        .build();
    let service = Service::new(&own, aws, Archive::Bucket("archive".into()));
    service.write(s3("")).await.unwrap();
    let uris = recorder.0.lock().unwrap();
    let expected = "https://audit.s3.eu-west-1.amazonaws.com/t/1.ndjson.gz?x-id=PutObject";
    assert_eq!(*uris, [expected]);
}
