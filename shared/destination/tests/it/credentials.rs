//! Parsing only: nothing here makes a call.

use serde_json::{Value, json};
use uam_destination::{Credentials, DestinationRequest, Location};

use crate::requests::{ALLOWED, every_kind, parse, policy};
use crate::support::*;

#[test]
fn a_sas_tells_when_it_expires() {
    for (token, expiry) in [
        (
            "se=2027-03-04T05%3A06%3A07Z&sig=a",
            Some("2027-03-04T05:06:07Z"),
        ),
        ("?se=2027-03-04T05:06Z&sig=a", Some("2027-03-04T05:06:00Z")),
        (
            "se=2027-03-04T05:06:07+01:00&sig=a",
            Some("2027-03-04T04:06:07Z"),
        ),
        (
            "se=2027-03-04&ske=2027-01-01&sig=a",
            Some("2027-01-01T00:00:00Z"),
        ),
        (
            "BlobEndpoint=x;SharedAccessSignature=se=2027-03-04&sig=a",
            Some("2027-03-04T00:00:00Z"),
        ),
        ("si=policy&sig=a", None),
    ] {
        let (_, credentials) = parse(with(adls(""), json!({ "sasToken": token }))).unwrap();
        let found = credentials
            .summary()
            .expires_at
            .map(|time| time.to_string());
        assert_eq!(found.as_deref(), expiry, "{token}");
    }
}

#[test]
fn exactly_one_kind_of_credentials_is_needed() {
    for (fields, change, words) in [
        (by_role(s3("")), json!({"roleArn": null}), "needs either"),
        (s3(""), json!({ "roleArn": ROLE }), "not both"),
        (
            s3(""),
            json!({"secretAccessKey": " "}),
            "secretAccessKey is required",
        ),
        (adls(""), json!({"sasToken": null}), "needs either"),
        (adls(""), json!({"clientId": "app"}), "not both"),
        (
            by_client_secret(adls("")),
            json!({"clientId": null}),
            "clientId is required",
        ),
    ] {
        let error = parse(with(fields, change)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn no_error_quotes_a_secret_wherever_it_was_put() {
    let mut errors = vec![parse(json!(SECRET)).unwrap_err()];
    for fields in every_kind() {
        let names = fields.as_object().unwrap().keys().map(String::as_str);
        for name in names.chain(["path", "kmsKeyId", SECRET]) {
            for value in [
                json!(SECRET),
                json!([SECRET]),
                json!(format!("https://u:{SECRET}@a/")),
            ] {
                errors.extend(parse(with(fields.clone(), json!({ name: value }))).err());
            }
        }
    }
    assert!(errors.len() > 100);
    assert!(!format!("{errors:?}").contains(SECRET));
}

#[test]
fn only_the_sealed_form_holds_secrets_and_it_reads_back() {
    for fields in every_kind() {
        let (location, credentials) = parse(fields.clone()).unwrap();
        let shown = format!(
            "{} {} {credentials:?}",
            json!(location),
            json!(credentials.summary())
        );
        assert!(
            !shown.contains(SECRET) && !shown.contains(TENANT_KEY_ID),
            "{shown}"
        );
        assert_eq!(
            Credentials::from_bytes(&credentials.to_bytes()).unwrap(),
            credentials
        );
        assert_eq!(
            serde_json::from_value::<Location>(json!(location)).unwrap(),
            location
        );
        assert!(serde_json::from_value::<DestinationRequest>(fields).is_ok());
    }
}

#[test]
fn version_1_credentials_still_read() {
    for fields in [
        json!({"kind": "none"}),
        json!({"kind": "accessKey", "accessKeyId": "a", "secretAccessKey": "b"}),
        json!({"kind": "role", "roleArn": ROLE}),
        json!({"kind": "sasToken", "sasToken": "sig=a"}),
        json!({"kind": "clientSecret", "azureTenantId": "a", "clientId": "b", "clientSecret": "c"}),
    ] {
        let stored = |version| with(fields.clone(), json!({ "version": version })).to_string();
        let credentials = Credentials::from_bytes(stored(1).as_bytes()).unwrap();
        assert_eq!(credentials.to_bytes(), stored(1).as_bytes());
        assert!(Credentials::from_bytes(stored(2).as_bytes()).is_err());
    }
}

#[test]
fn credentials_can_change_and_the_location_cannot() {
    let fields = with(s3(""), json!({"path": "audit"}));
    let (location, before) = parse(fields.clone()).unwrap();
    let change = |fields| location.with_credentials(fields, &policy());
    assert_eq!(
        change(with(fields.clone(), json!({"path": "/audit/"}))),
        Ok(before)
    );
    let role = change(json!({ "roleArn": ROLE })).unwrap().summary();
    assert_eq!(json!(role), json!({"kind": "role", "roleArn": ROLE}));
    assert!(change(json!({})).is_err());
    for (field, value) in [
        ("type", json!("adls")),
        ("bucket", json!("other")),
        ("region", json!("us-east-1")),
        ("path", Value::Null),
        ("kmsKeyId", json!("alias/other")),
        ("endpoint", json!(ALLOWED)),
    ] {
        let error = change(with(fields.clone(), json!({ field: value }))).unwrap_err();
        let expected = format!("destination.{field} cannot change");
        assert!(error.to_string().starts_with(&expected), "{error}");
    }
}
