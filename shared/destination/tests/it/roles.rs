use uam_destination::{Archive, Connect, DestinationError, Outcome, parse_destination};

use crate::mock::{Answer, Mock, answer};
use crate::support::*;

fn granted() -> Answer {
    let credentials = format!(
        "<AccessKeyId>ASIAASSUMED</AccessKeyId><SecretAccessKey>{SECRET}</SecretAccessKey>\
         <SessionToken>session</SessionToken><Expiration>2999-01-01T00:00:00Z</Expiration>"
    );
    let result =
        format!("<AssumeRoleResult><Credentials>{credentials}</Credentials></AssumeRoleResult>");
    answer(
        200,
        &[],
        format!("<AssumeRoleResponse>{result}</AssumeRoleResponse>"),
    )
}

fn refusal(status: u16, code: &str) -> Answer {
    let error = format!("<Error><Code>{code}</Code><Message>refused</Message></Error>");
    answer(
        status,
        &[],
        format!("<ErrorResponse>{error}</ErrorResponse>"),
    )
}

#[tokio::test]
async fn the_role_is_assumed_with_the_tenants_external_id_and_then_writes() {
    let mock = Mock::start([granted(), answer(200, &[], "")]).await;
    let outcome = Service::at(&mock.url).write(by_role(s3(&mock.url))).await;
    assert_eq!(outcome, Ok(Outcome::Created));
    let [assume, put] = mock.asked().try_into().unwrap();
    let form = assume.form();
    assert_eq!(form["Action"], "AssumeRole");
    assert_eq!(form["RoleArn"], ROLE);
    assert_eq!(form["ExternalId"], EXTERNAL_ID);
    assert!(assume.header("authorization").contains(OWN_KEY_ID));
    assert!(put.header("authorization").contains("ASIAASSUMED"));
    assert_eq!(put.header("x-amz-security-token"), "session");
}

#[tokio::test]
async fn the_tenants_endpoint_never_sees_the_services_own_key() {
    let sts = Mock::start([granted()]).await;
    let store = Mock::start([answer(200, &[], "")]).await;
    let archive = Archive::Bucket("archive".into());
    let service = Service::new(&store.url, aws(&sts.url, OWN_KEY_ID), archive);
    service.write(by_role(s3(&store.url))).await.unwrap();
    assert_eq!(sts.asked().len(), 1);
    assert!(!format!("{:?}", store.asked()).contains(OWN_KEY_ID));
}

#[tokio::test]
async fn a_refused_role_writes_nothing() {
    let mock = Mock::start([refusal(403, "AccessDenied")]).await;
    let outcome = Service::at(&mock.url).write(by_role(s3(&mock.url))).await;
    assert_fails(outcome, "externalId", false);
    assert_eq!(mock.asked().len(), 1);
}

#[tokio::test]
async fn a_service_without_credentials_can_use_keys_but_not_roles() {
    let mock = Mock::start([answer(200, &[], "")]).await;
    let mut aws = aws(&mock.url, OWN_KEY_ID).into_builder();
    aws.set_credentials_provider(None).set_region(None);
    let service = Service::new(&mock.url, aws.build(), Archive::Bucket("archive".into()));
    let outcome = service.write(by_role(s3(&mock.url))).await;
    assert_fails(outcome, "credentials of its own", false);
    assert_eq!(service.write(s3(&mock.url)).await, Ok(Outcome::Created));
}

/// Vetting calls STS alone, which is the mock.
async fn vet(answer: Answer) -> Result<(), DestinationError> {
    let mock = Mock::start([answer]).await;
    let service = Service::at(&mock.url);
    let (location, credentials) =
        parse_destination(by_role(s3("")), &service.policy).expect("valid");
    let verdict = service.connector.vet(&location, &credentials).await;
    assert_ne!(mock.asked()[0].form()["ExternalId"], EXTERNAL_ID);
    verdict
}

#[tokio::test]
async fn a_role_that_any_tenant_could_use_is_refused() {
    assert_fails(vet(granted()).await, "any external id", false);
    assert_eq!(vet(refusal(403, "AccessDenied")).await, Ok(()));
    let undecided = vet(refusal(403, "RegionDisabledException")).await;
    assert_fails(undecided, "RegionDisabledException", false);
}
