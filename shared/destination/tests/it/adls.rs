use serde_json::json;
use uam_destination::{Archive, DestinationError, Outcome};

use crate::mock::{Answer, Mock, answer};
use crate::support::*;

fn created() -> Answer {
    let headers = [
        ("etag", "\"0x8D\""),
        ("last-modified", "Thu, 01 Jan 2026 00:00:00 GMT"),
        ("x-ms-request-id", "7f3c1c52-5b1e-4d0a-9a57-0c1d2e3f4a5b"),
        ("x-ms-request-server-encrypted", "true"),
    ];
    answer(201, &headers, "")
}

fn refusal(status: u16, code: &str) -> Answer {
    let headers = [
        ("x-ms-error-code", code),
        ("content-type", "application/xml"),
    ];
    answer(
        status,
        &headers,
        format!("<Error><Message>sig={SECRET}</Message></Error>"),
    )
}

async fn write(answer: Answer) -> Result<Outcome, DestinationError> {
    let mock = Mock::start([answer]).await;
    let outcome = Service::at(&mock.url).write(adls(&mock.url)).await;
    assert_eq!(mock.asked().len(), 1, "it needs nothing but the write");
    outcome
}

#[tokio::test]
async fn a_write_is_one_create_only_put_blob_with_a_checksum() {
    let mock = Mock::start([created()]).await;
    let pasted =
        "https://acme.blob.core.windows.net/audit?restype=container&comp=list&sp=cw&sig=a+b%2Fc=";
    let fields = with(adls(&mock.url), json!({ "sasToken": pasted }));
    assert_eq!(
        Service::at(&mock.url).write(fields).await,
        Ok(Outcome::Created)
    );
    let [put] = mock.asked().try_into().unwrap();
    assert_eq!(put.uri, "/audit/t/1.ndjson.gz?sp=cw&sig=a%2Bb%2Fc%3D");
    assert_eq!(put.body, "abc");
    for (name, value) in [
        ("if-none-match", "*"),
        ("content-md5", "kAFQmDzST7DWlj99KOF/cg=="),
        ("x-ms-blob-type", "BlockBlob"),
        ("x-ms-version", "2022-11-02"),
        ("x-ms-blob-content-type", "application/gzip"),
        ("x-ms-blob-content-encoding", ""),
        ("content-encoding", ""),
    ] {
        assert_eq!(put.header(name), value, "{name}");
    }
}

#[tokio::test]
async fn each_refusal_to_overwrite_means_already_there() {
    for (status, code) in [
        (409, "BlobAlreadyExists"),
        (412, "ConditionNotMet"),
        (403, "UnauthorizedBlobOverwrite"),
        (409, "BlobImmutableDueToPolicy"),
        (409, "BlobImmutableDueToLegalHold"),
    ] {
        assert_eq!(
            write(refusal(status, code)).await,
            Ok(Outcome::AlreadyThere)
        );
    }
}

#[tokio::test]
async fn the_same_statuses_with_other_codes_do_not() {
    for (status, code, is_transient) in [
        (409, "ContainerBeingDeleted", false),
        (412, "LeaseIdMissing", false),
        (403, "AuthenticationFailed", false),
        (403, "AuthorizationPermissionMismatch", false),
        (400, "Md5Mismatch", true),
        (500, "InternalError", true),
        (503, "ServerBusy", true),
    ] {
        let words = format!("Azure Storage answered {status} {code}");
        assert_fails(write(refusal(status, code)).await, &words, is_transient);
    }
    assert_fails(write(answer(409, &[], "")).await, "409", false);
    assert_fails(write(refusal(403, SECRET)).await, "403", false);
    assert_fails(
        write(answer(200, &[], "<html>")).await,
        "not one that",
        true,
    );
}

#[tokio::test]
async fn neither_a_write_nor_a_sign_in_follows_a_redirect() {
    let elsewhere = Mock::start([created(), created()]).await;
    let redirect = || answer(307, &[("location", &elsewhere.url)], "");
    let mock = Mock::start([redirect(), redirect()]).await;
    for fields in [adls(&mock.url), by_client_secret(adls(&mock.url))] {
        let outcome = Service::at(&mock.url).write(fields).await;
        assert_fails(outcome, "not followed", false);
    }
    assert!(elsewhere.asked().is_empty());
}

#[tokio::test]
async fn a_client_secret_goes_only_to_the_operators_authority() {
    let token = json!({"token_type": "Bearer", "expires_in": 3599, "access_token": "eyJ.token"});
    let entra = Mock::start([answer(200, &[], token)]).await;
    let store = Mock::start([created()]).await;
    let allowed = format!("{},{}", entra.url, store.url);
    let archive = Archive::Bucket("archive".into());
    let service = Service::new(&allowed, aws(&entra.url, OWN_KEY_ID), archive);

    let outcome = service.write(by_client_secret(adls(&store.url))).await;
    assert_eq!(outcome, Ok(Outcome::Created));
    let [sign_in] = entra.asked().try_into().unwrap();
    assert_eq!(sign_in.uri, "/acme.onmicrosoft.com/oauth2/v2.0/token");
    let expected = json!({
        "grant_type": "client_credentials", "client_id": "app-1", "client_secret": SECRET,
        "scope": "https://storage.azure.com/.default",
    });
    assert_eq!(json!(sign_in.form()), expected);
    let [put] = store.asked().try_into().unwrap();
    assert_eq!(put.header("authorization"), "Bearer eyJ.token");
    assert!(!format!("{put:?}").contains(SECRET));
}

#[tokio::test]
async fn a_failed_sign_in_says_why_and_writes_nothing() {
    let expired = json!({
        "error": "invalid_client", "error_description": SECRET, "error_codes": [7000222],
    });
    for (status, body, words, is_transient) in [
        (
            401,
            expired,
            "AADSTS7000222, clientSecret has expired",
            false,
        ),
        (400, json!({ "error": SECRET }), "answered 400", false),
        (503, json!("busy"), "answered 503", true),
        (200, json!({}), "gave no token", true),
    ] {
        let mock = Mock::start([answer(status, &[], body)]).await;
        let fields = by_client_secret(adls(&mock.url));
        assert_fails(
            Service::at(&mock.url).write(fields).await,
            words,
            is_transient,
        );
        assert_eq!(mock.asked().len(), 1);
    }
}
