//! An endless stream of UAM events, for benchmarks and load tests.
//!
//! The JSON is written as text, from words that need no escaping: that is quick, and leaves the
//! keys unsorted, as a real sender's are.

use fastrand::Rng;
use jiff::Timestamp;

use crate::random::{chance, magnitude, pick, popular, uuid};

const USERS: usize = 5_000;
const TABLES: usize = 2_000;

const GIVEN_NAMES: [&str; 16] = [
    "Ada", "Bruno", "Chen", "Dara", "Emeka", "Farah", "Goran", "Hana", "Ivan", "Jun", "Kiri",
    "Lena", "Mateo", "Noor", "Omar", "Priya",
];
const FAMILY_NAMES: [&str; 13] = [
    "Alder", "Birch", "Cedar", "Elm", "Hazel", "Holly", "Larch", "Maple", "Olive", "Pine", "Rowan",
    "Teak", "Willow",
];
const GROUPS: [&str; 7] = [
    "analysts", "finance", "people", "growth", "science", "platform", "support",
];
const SUBJECTS: [&str; 17] = [
    "orders",
    "customers",
    "salaries",
    "invoices",
    "refunds",
    "shipments",
    "clicks",
    "sessions",
    "tickets",
    "payments",
    "products",
    "stock",
    "campaigns",
    "leads",
    "contracts",
    "claims",
    "devices",
];
const COLUMNS: [&str; 23] = [
    "id",
    "email",
    "phone",
    "amount",
    "currency",
    "country",
    "city",
    "status",
    "created_at",
    "updated_at",
    "salary",
    "birth_date",
    "card_number",
    "sku",
    "quantity",
    "channel",
    "score",
    "owner_id",
    "region",
    "discount",
    "postcode",
    "plan",
    "notes",
];
const TAGS: [&str; 5] = [
    "PII.Contact",
    "PII.Financial",
    "PII.Identity",
    "PCI",
    "Confidential",
];
/// The event type, the technology, the context's type and its key for the user's name.
const PLATFORMS: [[&str; 4]; 3] = [
    [
        "SnowflakeQuery",
        "SNOWFLAKE",
        "SnowflakeContext",
        "snowflakeUsername",
    ],
    [
        "DatabricksQuery",
        "DATABRICKS",
        "DatabricksContext",
        "executedAs",
    ],
    [
        "TrinoQuery",
        "STARBURST_TRINO",
        "TrinoContext",
        "trinoUsername",
    ],
];

/// Makes valid events without a `tenantId`, of about 1 KB on average, each with a fresh id.
///
/// Six in ten are enriched queries, by 5,000 users on 2,000 tables. The same seed gives the same
/// events.
#[derive(Debug, Clone)]
pub struct Workload {
    rng: Rng,
}

/// What sets one kind of event apart. `target` and `related` are the contents of JSON arrays.
struct Body {
    action: &'static str,
    status: &'static str,
    target_type: &'static str,
    target: String,
    related: String,
    payload: String,
}

impl Workload {
    pub fn new(seed: u64) -> Self {
        let rng = Rng::with_seed(seed);
        Self { rng }
    }

    /// One line of JSON, with `at` as its `eventTimestamp`.
    pub fn next_event(&mut self, at: Timestamp) -> String {
        let rng = &mut self.rng;
        let (id, number) = (uuid(rng), popular(rng, USERS));
        let (kind, body) = match rng.u8(..10) {
            0..6 => query(rng, &id, number, at),
            6..8 => sign_in(rng),
            _ => change(rng),
        };
        let Body {
            action,
            status,
            target_type,
            target,
            related,
            payload,
        } = body;
        let (actor, session) = (person("USER_ACTOR", number), rng.u64(..10_u64.pow(17)));
        let address = format!("10.{}.{}.{}", number % 7, number / 250, number % 250 + 1);
        format!(
            r#"{{"id":"{id}","type":"{kind}","action":"{action}","actionStatus":"{status}","actor":{actor},"actorIp":"{address}","sessionId":"{session}","targetType":"{target_type}","targets":[{target}],"relatedResources":[{related}],"eventTimestamp":"{at:.3}","auditPayload":{payload}}}"#
        )
    }
}

fn names(number: usize) -> (&'static str, &'static str) {
    (
        GIVEN_NAMES[number % GIVEN_NAMES.len()],
        FAMILY_NAMES[number % FAMILY_NAMES.len()],
    )
}

fn username(number: usize) -> String {
    let (given, family) = names(number);
    format!("{given}.{family}{number}").to_lowercase()
}

fn person(kind: &str, number: usize) -> String {
    let ((given, family), username) = (names(number), username(number));
    format!(r#"{{"type":"{kind}","id":"{username}@example.com","name":"{given} {family}"}}"#)
}

fn table_name(number: usize) -> String {
    let (database, subject) = (
        GROUPS[number % GROUPS.len()],
        SUBJECTS[number % SUBJECTS.len()],
    );
    let schema = ["raw", "core", "marts", "archive"][number % 4];
    format!("{database}.{schema}.{subject}_{number}")
}

fn data_source(number: usize) -> String {
    let (name, technology) = (table_name(number), PLATFORMS[number % PLATFORMS.len()][1]);
    format!(
        r#"{{"type":"DATASOURCE","id":"{number}","name":"{name}","technology":"{technology}"}}"#
    )
}

fn column(number: usize) -> String {
    let name = COLUMNS[number];
    if number % 6 != 1 {
        return format!(r#"{{"name":"{name}"}}"#);
    }
    let (tag, score) = (TAGS[number % TAGS.len()], score(number > 10));
    format!(
        r#"{{"name":"{name}","tags":[{{"id":"{tag}","name":"{tag}","source":"registry"}}],"securityProfile":{{"sensitivity":{{"score":"{score}"}}}}}}"#
    )
}

fn score(is_high: bool) -> &'static str {
    if is_high {
        "HIGHLY_SENSITIVE"
    } else {
        "SENSITIVE"
    }
}

fn query(rng: &mut Rng, id: &str, user: usize, at: Timestamp) -> (&'static str, Body) {
    let table = popular(rng, TABLES);
    let [kind, _, context, user_key] = PLATFORMS[table % PLATFORMS.len()];
    let (first, step) = (rng.usize(..COLUMNS.len()), rng.usize(1..COLUMNS.len()));
    let read = (0..rng.usize(1..8)).map(|index| (first + index * step) % COLUMNS.len());
    let listed: Vec<&str> = read.clone().map(|number| COLUMNS[number]).collect();
    let columns = read.map(column).collect::<Vec<_>>().join(",");
    let name = table_name(table);
    let mut sql = format!(
        "select {} from {name} where batch = '{:x}'",
        listed.join(", "),
        rng.u64(..)
    );
    for _ in 0..rng.u8(..6) {
        let (column, operator) = (pick(rng, &COLUMNS), pick(rng, &["=", "<", ">=", "<>"]));
        sql += &format!(" and {column} {operator} {}", magnitude(rng, 9));
    }
    let (status, outcome) = match rng.u8(..100) {
        0..2 => ("UNAUTHORIZED", r#""errorCode":"PERMISSION_DENIED","#),
        2..6 => ("FAILURE", r#""errorCode":"EXCEEDED_TIME_LIMIT","#),
        _ => ("SUCCESS", ""),
    };
    let (seconds, rows) = (magnitude(rng, 5) as f64 / 1000.0, magnitude(rng, 7));
    let (username, group) = (username(user), GROUPS[user % GROUPS.len()]);
    let policy = match table % 5 {
        0 => format!(
            r#"{{"type":"DATA","dataPolicyType":"MASKING","name":"Mask {}","object":"{name}"}}"#,
            listed[0]
        ),
        _ => String::new(),
    };
    let payload = format!(
        r#"{{"type":"QueryAuditPayload","version":1,"queryId":"{id}","query":"{sql}","startTime":"{at:.3}","duration":{seconds},{outcome}"technologyContext":{{"type":"{context}","{user_key}":"{username}","rowsProduced":{rows}}},"objectsAccessed":[{{"name":"{name}","type":"TABLE","datasourceId":"{table}","directlyReferenced":true,"columns":[{columns}]}}],"accessControls":{{"entitlements":{{"groups":["{group}"]}},"policySet":[{policy}]}}}}"#
    );
    let (target, related) = (data_source(table), String::new());
    (
        kind,
        Body {
            action: "QUERY",
            status,
            target_type: "DATASOURCE",
            target,
            related,
            payload,
        },
    )
}

fn sign_in(rng: &mut Rng) -> (&'static str, Body) {
    let method = pick(
        rng,
        &["SAML", "SAML", "OpenId", "OAuth", "apiKey", "password"],
    );
    let body = Body {
        action: "AUTHENTICATE",
        status: if chance(rng, 0.03) {
            "FAILURE"
        } else {
            "SUCCESS"
        },
        target_type: "USER",
        target: String::new(),
        related: String::new(),
        payload: format!(
            r#"{{"type":"UserAuthenticatedAuditPayload","version":1,"authenticationMethod":"{method}"}}"#
        ),
    };
    ("UserAuthenticated", body)
}

fn change(rng: &mut Rng) -> (&'static str, Body) {
    let (table, user) = (rng.usize(..TABLES), rng.usize(..USERS));
    let (source, member) = (data_source(table), person("USER", user));
    let (kind, action, target_type, target, related, fields) = match rng.u8(..4) {
        0 => {
            let (group, name) = (user % GROUPS.len(), username(user));
            let target = format!(
                r#"{{"type":"GROUP","id":"{group}","name":"{}"}}"#,
                GROUPS[group]
            );
            let fields = format!(
                r#""groupId":"{group}","userId":"{name}@example.com","userIdProvider":"okta""#
            );
            (
                "GroupMemberAdded",
                "MEMBER_ADD",
                "GROUP",
                target,
                member,
                fields,
            )
        }
        1 => {
            let (name, table) = (pick(rng, &TAGS), table_name(table));
            let tag =
                format!(r#"{{"type":"TAG","id":"{name}","name":"{name}","source":"curated"}}"#);
            let fields = format!(
                r#""appliedTags":[{{"targetName":"{table}","targetType":"DATASOURCE","tags":[{tag}]}}]"#
            );
            ("TagApplied", "TAG_APPLY", "DATASOURCE", source, tag, fields)
        }
        2 => {
            let fields = format!(
                r#""status":"PENDING","modelId":"{table}","modelType":"DATASOURCE","subscriberType":"USER","subscriberId":"{user}","subscriptionId":"{}""#,
                rng.u32(..)
            );
            (
                "SubscriptionRequested",
                "SUBSCRIPTION_REQUESTED",
                "DATASOURCE",
                source,
                member,
                fields,
            )
        }
        _ => {
            let words: Vec<&str> = (0..rng.u8(5..60)).map(|_| pick(rng, &COLUMNS)).collect();
            let fields = format!(
                r#""datasourceId":"{table}","name":"{}","description":null,"documentation":"{}","disabled":false"#,
                table_name(table),
                words.join(" ")
            );
            (
                "DatasourceUpdated",
                "UPDATE",
                "DATASOURCE",
                source,
                String::new(),
                fields,
            )
        }
    };
    let payload = format!(r#"{{"type":"{kind}AuditPayload","version":1,{fields}}}"#);
    (
        kind,
        Body {
            action,
            status: "SUCCESS",
            target_type,
            target,
            related,
            payload,
        },
    )
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use serde_json::Value;
    use uam_model::{Event, catalog};

    use super::*;

    fn events(seed: u64) -> Vec<String> {
        let mut workload = Workload::new(seed);
        (0..2_000)
            .map(|_| workload.next_event(Timestamp::UNIX_EPOCH))
            .collect()
    }

    #[test]
    fn the_seed_decides_the_events() {
        assert_eq!(events(1), events(1));
        assert_ne!(events(1)[0], events(2)[0]);
    }

    #[test]
    fn events_are_valid_varied_and_about_a_kilobyte() {
        let events = events(7);
        let (mut ids, mut actors, mut kinds) = (HashSet::new(), HashSet::new(), HashSet::new());
        for json in &events {
            Event::parse(json, "any", Timestamp::UNIX_EPOCH).unwrap();
            let event: Value = serde_json::from_str(json).unwrap();
            let kind = catalog::find(event["type"].as_str().unwrap()).unwrap();
            assert_eq!(event["action"], kind.action);
            kinds.insert(kind.name);
            ids.insert(event["id"].to_string());
            actors.insert(event["actor"]["id"].to_string());
        }
        assert_eq!((ids.len(), kinds.len()), (events.len(), 8));
        assert!(actors.len() > 1_000, "{} actors", actors.len());
        let average = events.iter().map(String::len).sum::<usize>() / events.len();
        assert!((950..1_100).contains(&average), "{average} bytes");
    }
}
