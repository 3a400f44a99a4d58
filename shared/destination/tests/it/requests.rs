//! Parsing only: nothing here makes a call.

use serde_json::{Value, json};
use uam_destination::{Credentials, InvalidDestination, Location, parse_destination};
use uam_outbound::EndpointPolicy;

use crate::support::*;

pub const ALLOWED: &str = "https://store.example:9000";

pub fn policy() -> EndpointPolicy {
    EndpointPolicy::parse(ALLOWED).expect("an origin")
}

pub fn parse(fields: Value) -> Result<(Location, Credentials), InvalidDestination> {
    parse_destination(fields, &policy())
}

fn archive() -> Value {
    json!({"type": "archive"})
}

pub fn every_kind() -> [Value; 5] {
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
fn unknown_fields_are_refused() {
    for fields in every_kind() {
        for field in ["externalId", "authority", "buckett"] {
            refuses(fields.clone(), field, &["x"]);
        }
    }
    refuses(archive(), "bucket", &["audit"]);
}
