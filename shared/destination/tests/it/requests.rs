//! Parsing only: nothing here makes a call.

use serde_json::{Value, json};
use uam_destination::{
    Credentials, DestinationRequest, EndpointPolicy, InvalidDestination, Location,
    parse_destination,
};

use crate::support::*;

const ALLOWED: &str = "https://store.example:9000";

fn policy() -> EndpointPolicy {
    EndpointPolicy::parse(ALLOWED).expect("an origin")
}

fn parse(fields: Value) -> Result<(Location, Credentials), InvalidDestination> {
    parse_destination(fields, &policy())
}

fn archive() -> Value {
    json!({"type": "archive"})
}

fn every_kind() -> [Value; 5] {
    [
        s3(""),
        by_role(s3("")),
        adls(""),
        by_client_secret(adls("")),
        archive(),
    ]
}

#[track_caller]
fn refuses(fields: Value, field: &str, values: &[&str]) {
    for value in values {
        let outcome = parse(with(fields.clone(), json!({ field: value })));
        let error = outcome.expect_err(value).to_string();
        assert!(
            error.starts_with(&format!("destination.{field} ")),
            "{value}: {error}"
        );
    }
}

#[test]
fn names_that_become_hosts_or_paths_are_checked() {
    let odd = [
        "a/b", "a#b", "a?b", "a@b", "a:1", "a b", "..", "a\nb", "ünï", "-ab", "",
    ];
    refuses(s3(""), "bucket", &odd);
    refuses(s3(""), "region", &odd);
    refuses(s3(ALLOWED), "region", &odd);
    refuses(adls(""), "storageAccount", &odd);
    refuses(adls(""), "fileSystem", &odd);
    refuses(by_client_secret(adls("")), "azureTenantId", &odd);
    refuses(
        s3(""),
        "bucket",
        &[
            "Audit",
            "a..b",
            "192.0.2.1",
            "a--usw2-az1--x-s3",
            "s3://a1b/c",
        ],
    );
    refuses(
        s3(""),
        "region",
        &["auto", "compute-1", "us-east-1.example.com"],
    );
    refuses(s3(""), "kmsKeyId", &["a b", "a\r\nx: y"]);
    refuses(s3(""), "accessKeyId", &["a/b", "a, b"]);
    refuses(
        adls(""),
        "storageAccount",
        &["a.example", "a.example/x.blob.core.windows.net"],
    );
    refuses(
        adls(""),
        "sasToken",
        &["sv=1&sp=cw", "sig=", "AccountKey=abc=="],
    );
    let arns = [
        "writer",
        "arn:aws:iam::1:role/a",
        "arn:aws:iam::123456789012:user/name",
    ];
    refuses(by_role(s3("")), "roleArn", &arns);
    refuses(archive(), "type", &["folder", "S3", ""]);
}

#[test]
fn a_path_cannot_leave_its_place() {
    let (long, deep) = ("a".repeat(513), "a/".repeat(33));
    for fields in every_kind() {
        let paths = [
            "..",
            "a/../b",
            ".",
            "a//b",
            "a\\b",
            "c:/a",
            ".incoming",
            "a./b",
            "a /b",
        ];
        refuses(fields.clone(), "path", &paths);
        refuses(fields, "path", &["a\0b", &long, &deep]);
    }
}

#[test]
fn an_archive_path_cannot_lead_into_an_exports_folder() {
    let paths = [
        "globex/3f9a0c41d2b7e865",
        "audit/globex/3f9a0c41d2b7e865/data",
        "globex/3F9A0C41D2B7E865",
        "globex/3f9a0c41d2b7e865 /data",
        "globex/3f9a0c41d2b7e865.",
        "globex/3F9A0C~1",
        "globex/3f9a0c41\u{200c}d2b7e865",
    ];
    refuses(archive(), "path", &paths);
    assert!(
        parse(with(
            archive(),
            json!({"path": "aws/123456789012/env=prod"})
        ))
        .is_ok()
    );
}

#[test]
fn an_endpoint_must_be_exactly_an_allowed_origin() {
    let endpoints = [
        "https://other.example:9000",
        "http://store.example:9000",
        "https://store.example",
        "https://store.example.other.example:9000",
        "https://store.example:9000@other.example",
        "https://user@store.example:9000",
        "blob:https://store.example:9000/a",
        "https://store.example:9000/?a",
        "https://store.example:9000/#a",
        "https://store.example:9000/a/b",
        "store.example:9000",
    ];
    refuses(s3(""), "endpoint", &endpoints);
    refuses(adls(""), "endpoint", &endpoints);
    assert!(parse(s3(ALLOWED)).is_ok());
    assert!(parse_destination(s3(ALLOWED), &EndpointPolicy::default()).is_err());
}

#[test]
fn the_operators_list_takes_only_origins() {
    assert!(EndpointPolicy::parse(" https://a.example/ , http://b.example:1,").is_ok());
    for entry in [
        "*",
        "b.example",
        "ftp://b.example",
        "https://b.example/c",
        "https://u:pw@b",
    ] {
        let error = EndpointPolicy::parse(&format!("{ALLOWED},{entry}")).unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("entry 2 of UAM_ALLOWED_ENDPOINTS")
        );
    }
    assert!(
        policy()
            .with_entra_authority("https://other.example")
            .is_err()
    );
}

#[test]
fn what_people_paste_is_accepted() {
    for (fields, field, pasted, kept) in [
        (s3(""), "bucket", " s3://my.audit/\n", json!("my.audit")),
        (s3(""), "bucket", "arn:aws:s3:::audit", json!("audit")),
        (s3(""), "region", "us-gov-west-1", json!("us-gov-west-1")),
        (s3(ALLOWED), "region", "auto", json!("auto")),
        (s3(""), "path", "/a/b/", json!("a/b")),
        (archive(), "path", "/", Value::Null),
        (
            s3(""),
            "endpoint",
            "HTTPS://Store.example:9000/",
            json!(ALLOWED),
        ),
        (
            adls(""),
            "storageAccount",
            "https://acme.dfs.core.windows.net/",
            json!("acme"),
        ),
    ] {
        let (location, _) = parse(with(fields, json!({ field: pasted }))).unwrap();
        assert_eq!(json!(location)[field], kept, "{pasted}");
    }
}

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
fn unknown_fields_are_refused() {
    for fields in every_kind() {
        for field in ["externalId", "authority", "buckett"] {
            refuses(fields.clone(), field, &["x"]);
        }
    }
    refuses(archive(), "bucket", &["audit"]);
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
