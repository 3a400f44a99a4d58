//! The emulator lets any call through, so the roles are held against the calls really made.

use std::collections::{BTreeMap, BTreeSet};

use aws_sdk_s3::types::{
    DefaultRetention, ObjectLockConfiguration, ObjectLockEnabled, ObjectLockRetentionMode,
    ObjectLockRule,
};
use serde_json::{Value, json};
use uam_tests::emulators::Bucket;
use uam_tests::provider::Provider;
use uam_tests::receiver::Receiver;
use uam_tests::repository;

use crate::policy::{allows, each_narrowing};
use crate::recorder::{ASSUMED_ROLE, Call, Recorder};
use crate::service::{FUNCTIONS, Service};
use crate::stack::{Stack, access_policy, trust_policy};
use crate::tour::{Platform, Tour};

/// Grants that no call of the tour needs, and why they stay.
const UNSEEN: [&str; 3] = [
    // Only an audit event of over 400 KB, compressed, has parts.
    "config: Write part#*",
    // Only a batch of alerts of over 400 KB, compressed, has parts.
    "monitor: Write part#*",
    // Only a run that fails notes so in each monitor's progress.
    "monitor: Write monitor#progress#*",
];

/// Statements that a function does not use by calls of its own, or not in every tour.
const INDIRECT: [&str; 4] = [
    // Lambda writes the logs.
    "WriteLogs",
    // S3 calls KMS, and checks ListBucket on a GetObject that finds nothing.
    "OpenChains",
    "ListFiles",
    // Whichever writer is first begins a tenant's chain.
    "BeginChains",
];

pub type Policies = BTreeMap<&'static str, Value>;

pub async fn policies(service: &Service) -> Policies {
    let mut policies = Policies::new();
    for function in FUNCTIONS {
        policies.insert(
            function,
            access_policy(&service.role_of(function).await).await,
        );
    }
    policies
}

pub fn assert_allowed(policies: &Policies, calls: &BTreeSet<Call>) {
    assert!(!calls.is_empty());
    let refused = calls
        .iter()
        .filter(|call| !allows(&policies[call.caller], call));
    let refused: Vec<_> = refused.map(|call| format!("{call:?}")).collect();
    assert!(refused.is_empty(), "not granted:\n{}", refused.join("\n"));
}

#[tokio::test]
#[ignore = "needs the emulators that tests/run starts"]
async fn each_role_grants_what_its_function_calls_and_no_more() {
    let recorder = Recorder::start().await;
    let service = Service::recorded(&recorder).await;
    service.during(check_roles(&service, &recorder)).await;
}

async fn check_roles(service: &Service, recorder: &Recorder) {
    let platform = Platform::start().await;
    let (provider, receiver) = (Provider::start().await, Receiver::start().await);
    let endpoints = [&recorder.url, platform.url(), &provider.url, &receiver.url].join(",");
    service
        .deploy(&[("AllowedEndpoints", &endpoints), ("ArchiveLockDays", "1")])
        .await;
    lock_archive(service).await;
    let tour = Tour::new(service).await;
    let bucket = Bucket::new().await;
    let role = deploy_destination_role(service, &bucket, &tour.external_id().await).await;
    let destination = json!({
        "type": "s3", "bucket": bucket.name, "path": "audit", "region": "us-east-1",
        "roleArn": role, "endpoint": recorder.url,
    });
    tour.visit_people(&provider).await;
    tour.visit_everything(destination, &platform, &receiver)
        .await;

    let calls = recorder.take();
    let mut policies = policies(service).await;
    policies.insert(ASSUMED_ROLE, access_policy(&role).await);
    assert_allowed(&policies, &calls);
    assert_eq!(unneeded_grants(&policies, &calls), UNSEEN);
    assert_roles_cannot_be_borrowed(service, &policies, &role, &calls).await;
}

/// The emulator accepts a template's Object Lock, but applies it only through S3's own API.
async fn lock_archive(service: &Service) {
    let archive = Bucket::named(&service.stack.output("ArchiveBucket").await).await;
    let retention = DefaultRetention::builder().mode(ObjectLockRetentionMode::Governance);
    let rule = ObjectLockRule::builder().default_retention(retention.days(1).build());
    let lock = ObjectLockConfiguration::builder().object_lock_enabled(ObjectLockEnabled::Enabled);
    let put = archive
        .client
        .put_object_lock_configuration()
        .bucket(&archive.name);
    let put = put.object_lock_configuration(lock.rule(rule.build()).build());
    put.send().await.expect("a versioned bucket can be locked");
}

async fn deploy_destination_role(service: &Service, bucket: &Bucket, external_id: &str) -> String {
    let (stack, roles) = (
        Stack::new().await,
        service.stack.output("ServiceRoles").await,
    );
    let parameters = [
        ("ServiceRoles", roles.as_str()),
        ("ExternalId", external_id),
        ("Bucket", &bucket.name),
        ("Path", "audit"),
    ];
    stack
        .deploy(
            &repository().join("infra/destination-role.yaml"),
            &parameters,
        )
        .await;
    stack.output("RoleArn").await
}

/// Takes each grant away in turn, which also shows that the check can fail.
fn unneeded_grants(policies: &Policies, calls: &BTreeSet<Call>) -> Vec<String> {
    let mut unneeded = Vec::new();
    for (caller, policy) in policies {
        for (grant, narrowed) in each_narrowing(policy) {
            let mut own_calls = calls.iter().filter(|call| call.caller == *caller);
            let is_indirect = INDIRECT.iter().any(|name| grant.starts_with(name))
                // Only for a burst, which the tour sends through ingest's equal statement.
                || (*caller == "collect" && grant.starts_with("WakeIndexer"));
            if !is_indirect && own_calls.all(|call| allows(&narrowed, call)) {
                unneeded.push(format!("{caller}: {grant}"));
            }
        }
    }
    unneeded
}

async fn assert_roles_cannot_be_borrowed(
    service: &Service,
    policies: &Policies,
    destination_role: &str,
    calls: &BTreeSet<Call>,
) {
    let trust = trust_policy(destination_role).await;
    let trusted = [
        service.role_of("config").await,
        service.role_of("export").await,
    ];
    assert_eq!(trust["Statement"][0]["Principal"], json!({"AWS": trusted}));
    let assumptions: Vec<_> = calls
        .iter()
        .filter(|call| call.action == "sts:AssumeRole")
        .collect();
    let callers: Vec<_> = assumptions.iter().map(|call| call.caller).collect();
    assert_eq!(callers, ["config", "export"]);

    for call in assumptions {
        let policy = &policies[call.caller];
        assert!(allows(&trust, call));
        let mut changed = call.clone();
        changed
            .context
            .insert("sts:ExternalId".into(), ["another-tenants".into()].into());
        assert!(!allows(&trust, &changed));
        changed.context.clear();
        assert!(!allows(policy, &changed));
        for function in FUNCTIONS {
            let resource = service.role_of(function).await;
            let principal = &trust_policy(&resource).await["Statement"][0]["Principal"];
            assert_eq!(principal, &json!({"Service": "lambda.amazonaws.com"}));
            assert!(!allows(
                policy,
                &Call {
                    resource,
                    ..call.clone()
                }
            ));
        }
    }
}
