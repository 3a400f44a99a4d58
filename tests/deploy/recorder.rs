//! A proxy in front of the emulator that notes what IAM would be asked about each request.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use axum::http::request::Parts;
use serde_json::Value;
use uam_tests::proxy::watch_aws;
use url::form_urlencoded;

use crate::service::FUNCTIONS;

/// The caller of whatever is not signed as a function: a destination's assumed role.
pub const ASSUMED_ROLE: &str = "assumed role";

const ACCOUNT: &str = "000000000000";

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Call {
    pub caller: &'static str,
    pub action: String,
    pub resource: String,
    /// IAM's condition keys.
    pub context: Context,
}

type Context = BTreeMap<String, BTreeSet<String>>;
type Calls = Arc<Mutex<BTreeSet<Call>>>;
type Need = (String, String, Context);

pub struct Recorder {
    pub url: String,
    calls: Calls,
}

impl Recorder {
    pub async fn start() -> Self {
        let calls = Calls::default();
        let noted = calls.clone();
        let note = move |head: &Parts, body: &[u8]| {
            noted.lock().expect("no panic").extend(calls_in(head, body));
        };
        let url = watch_aws(note).await;
        Self { url, calls }
    }

    /// The calls since this was last asked.
    pub fn take(&self) -> BTreeSet<Call> {
        std::mem::take(&mut self.calls.lock().expect("no panic"))
    }
}

/// A request that is not understood becomes an action that no policy grants.
fn calls_in(head: &Parts, body: &[u8]) -> Vec<Call> {
    let header = |name| head.headers.get(name).and_then(|value| value.to_str().ok());
    let signature = header("authorization").unwrap_or_default();
    let scope: Vec<_> = signature.split(['=', '/']).collect();
    let operation = header("x-amz-target").and_then(|target| target.rsplit('.').next());
    let json = || serde_json::from_slice::<Value>(body).unwrap_or_default();
    let needs = match (scope.get(4).copied(), operation) {
        (Some("dynamodb"), Some(operation)) => dynamodb(operation, &json()),
        (Some("kms"), Some(operation)) => Some(vec![kms(operation, &json())]),
        (Some("s3"), _) => s3(head).map(|need| vec![need]),
        (Some("sts"), _) => sts(body).map(|need| vec![need]),
        (Some("lambda"), _) => lambda(head).map(|need| vec![need]),
        _ => None,
    };
    let unknown = format!("unknown: {} {} {operation:?}", head.method, head.uri);
    let needs = needs.unwrap_or_else(|| vec![(unknown, String::new(), Context::new())]);
    let function = FUNCTIONS
        .into_iter()
        .find(|name| scope.get(1) == Some(name));
    let call = |(action, resource, context)| Call {
        caller: function.unwrap_or(ASSUMED_ROLE),
        action,
        resource,
        context,
    };
    needs.into_iter().map(call).collect()
}

fn dynamodb(operation: &str, request: &Value) -> Option<Vec<Need>> {
    let mut needs = BTreeMap::<_, Context>::new();
    let mut need = |action: &str, table: &str, key: &Value| {
        let table = format!("arn:aws:dynamodb:us-east-1:{ACCOUNT}:table/{table}");
        let context = needs
            .entry((format!("dynamodb:{action}"), table))
            .or_default();
        let keys = context.entry("dynamodb:LeadingKeys".into()).or_default();
        keys.insert(key["S"].as_str().unwrap_or("an unknown key").to_owned());
    };
    let table = request["TableName"].as_str();
    match operation {
        "DescribeTable" => need(operation, table?, &Value::Null),
        "Query" => need(
            operation,
            table?,
            &request["ExpressionAttributeValues"][":p"],
        ),
        "BatchGetItem" => {
            for (table, wanted) in request["RequestItems"].as_object()? {
                for key in wanted["Keys"].as_array()? {
                    need(operation, table, &key["p"]);
                }
            }
        }
        "BatchWriteItem" => {
            for (table, writes) in request["RequestItems"].as_object()? {
                for write in writes.as_array()? {
                    need(operation, table, &write["DeleteRequest"]["Key"]["p"]);
                }
            }
        }
        // Put needs PutItem, ConditionCheck needs ConditionCheckItem, and so on.
        "TransactWriteItems" => {
            for item in request["TransactItems"].as_array()? {
                let (kind, write) = item.as_object()?.iter().next()?;
                let key = write.get("Item").or(write.get("Key"))?;
                need(
                    &format!("{kind}Item"),
                    write["TableName"].as_str()?,
                    &key["p"],
                );
                // Had its answer been lost, the store would read it back. The log goes by markers.
                let is_entry = key["p"]["S"].as_str()?.starts_with("entry#");
                if kind == "Put" && write.get("ConditionExpression").is_some() && !is_entry {
                    need("BatchGetItem", write["TableName"].as_str()?, &key["p"]);
                }
            }
        }
        _ => return None,
    }
    let flatten = |((action, table), context)| (action, table, context);
    Some(needs.into_iter().map(flatten).collect())
}

fn kms(operation: &str, request: &Value) -> Need {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let pairs = request["EncryptionContext"]
        .as_object()
        .into_iter()
        .flatten();
    let pairs = pairs.map(|(name, value)| {
        (
            format!("kms:EncryptionContext:{name}"),
            [text(value)].into(),
        )
    });
    (
        format!("kms:{operation}"),
        text(&request["KeyId"]),
        pairs.collect(),
    )
}

fn s3(head: &Parts) -> Option<Need> {
    let query = head.uri.query().unwrap_or_default();
    let action = match head.method.as_str() {
        "GET" if query.contains("list-type=2") => "ListBucket",
        // The SDK names the operation, which is the action for these three.
        _ => ["GetObject", "PutObject", "DeleteObject"]
            .into_iter()
            .find(|name| query.strip_prefix("x-id=") == Some(name))?,
    };
    let mut context = Context::from([("aws:ResourceAccount".into(), [ACCOUNT.into()].into())]);
    if let Some(value) = head.headers.get("if-none-match") {
        context.insert(
            "s3:if-none-match".into(),
            [value.to_str().ok()?.into()].into(),
        );
    }
    let resource = format!("arn:aws:s3:::{}", head.uri.path().trim_matches('/'));
    Some((format!("s3:{action}"), resource, context))
}

fn sts(body: &[u8]) -> Option<Need> {
    let mut form: BTreeMap<_, _> = form_urlencoded::parse(body).into_owned().collect();
    let external_id = form.remove("ExternalId");
    let context = external_id.map(|id| ("sts:ExternalId".into(), [id].into()));
    let action = format!("sts:{}", form.get("Action")?);
    Some((
        action,
        form.remove("RoleArn")?,
        context.into_iter().collect(),
    ))
}

fn lambda(head: &Parts) -> Option<Need> {
    let path = head.uri.path().strip_prefix("/2015-03-31/functions/")?;
    let name = path.strip_suffix("/invocations")?;
    let resource = format!("arn:aws:lambda:us-east-1:{ACCOUNT}:function:{name}");
    Some(("lambda:InvokeFunction".into(), resource, Context::new()))
}
