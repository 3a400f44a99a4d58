//! Random events and searches over a small vocabulary, so that searches often match.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::brute_force::{Expression, Known, Search};

pub const FACETS: [&str; 14] = [
    "eventType",
    "category",
    "action",
    "actionStatus",
    "targetType",
    "actor",
    "target",
    "technology",
    "object",
    "column",
    "tag",
    "sensitivity",
    "objectColumn",
    "actorName",
];
/// The first of year 1, and a day near the end of 9999.
const FAR_SECONDS: [i64; 2] = [-62_135_596_800, 253_402_041_600];
/// Text as it is written, and what it says once its escapes are read.
pub const ESCAPED: [(&str, &str); 3] = [
    ("\u{1b}[31mSalary\u{1b}[0m hr", "Salary hr"),
    (r"select\tpii\nFROM \u0061da", "select pii FROM ada"),
    ("tags%20example", "tags example"),
];
const ADDRESSES: [&str; 9] = [
    "ann@corp.test",
    "ANN@Corp.Test",
    "jo.ann@corp.test",
    "ann@corp.test.au",
    "192.0.2.7",
    "192.0.2.70",
    "2001:db8::7",
    "2001:DB8:0:0:0:0:0:7",
    "2001:db8:7::1",
];
pub const FIRST_SECOND: i64 = 1_767_225_600;
const WORDS: [&str; 14] = [
    "select",
    "Salary",
    "salaries",
    "hr",
    "FROM",
    "ada",
    "example",
    "Зарплата",
    "給与",
    "与表",
    "42",
    "420",
    "pii",
    "tags",
];
const SCORES: [&str; 4] = [
    "NONSENSITIVE",
    "INDETERMINATE",
    "SENSITIVE",
    "HIGHLY_SENSITIVE",
];

fn pick<'a>(random: &mut Rng, items: &[&'a str]) -> &'a str {
    items[random.usize(..items.len())]
}

fn text(random: &mut Rng, most_words: usize) -> String {
    let mut text = pick(random, &WORDS).to_owned();
    for _ in 0..random.usize(..most_words) {
        text += pick(random, &[" ", ".", "_", "@", ", "]);
        text += pick(random, &WORDS);
    }
    text
}

/// Few times, so that many events share one.
fn second(random: &mut Rng) -> i64 {
    match random.usize(..50) {
        far @ 0..2 => FAR_SECONDS[far],
        _ => FIRST_SECOND + random.i64(0..40) * 1800,
    }
}

fn amount(random: &mut Rng) -> f64 {
    f64::from(random.i32(-8..8)) * [0.25, 1.0, 1000.0][random.usize(..3)]
}

/// Notes each facet's values as they are put into the event.
struct Maker<'a> {
    random: &'a mut Rng,
    facets: BTreeMap<&'static str, BTreeSet<String>>,
}

impl Maker<'_> {
    fn note(&mut self, facet: &'static str, value: &str) -> String {
        self.facets
            .entry(facet)
            .or_default()
            .insert(value.to_owned());
        value.to_owned()
    }

    fn one_of(&mut self, facet: &'static str, values: &[&str]) -> String {
        let value = pick(self.random, values);
        self.note(facet, value)
    }

    fn some(&mut self, make: impl Fn(&mut Self) -> Value) -> Vec<Value> {
        (0..self.random.usize(..3)).map(|_| make(self)).collect()
    }

    fn tags(&mut self) -> Vec<Value> {
        self.some(|maker| json!({"name": maker.one_of("tag", &["PII", "PII.Salary", "hr"])}))
    }

    fn query_payload(&mut self) -> Value {
        let (context, event_type, technology) = [
            ("SnowflakeContext", "SnowflakeQuery", "SNOWFLAKE"),
            ("TrinoContext", "TrinoQuery", "STARBURST_TRINO"),
        ][self.random.usize(..2)];
        self.note("eventType", event_type);
        self.note("category", "Queries");
        self.note("technology", technology);
        let objects = self.some(|maker| {
            let name = text(maker.random, 2);
            let columns = maker.some(|maker| {
                let score = maker.one_of("sensitivity", &SCORES);
                let column = maker.one_of("column", &WORDS);
                maker.note("objectColumn", &format!("{name}.{column}"));
                json!({
                    "name": column, "tags": maker.tags(),
                    "securityProfile": {"sensitivity": {"score": score}},
                })
            });
            json!({"name": maker.note("object", &name), "columns": columns, "tags": maker.tags()})
        });
        let scores = self.facets.remove("sensitivity").unwrap_or_default();
        if let Some(highest) = SCORES.into_iter().rfind(|score| scores.contains(*score)) {
            self.note("sensitivity", highest);
        }
        json!({
            "type": "QueryAuditPayload", "query": text(self.random, 8), "objectsAccessed": objects,
            "technologyContext": {"type": context, "rows": self.random.u32(40..44)},
        })
    }

    fn other_payload(&mut self) -> Value {
        let event_type = self.one_of("eventType", &["ApiKeyCreated", "Homemade"]);
        if event_type == "ApiKeyCreated" {
            self.note("category", "API keys");
        }
        let notes = self.some(|maker| json!([text(maker.random, 3), null, true]));
        let escaped = ESCAPED[self.random.usize(..ESCAPED.len())].0;
        let amounts = [
            json!(amount(self.random)),
            json!(amount(self.random).to_string()),
        ];
        json!({
            "type": format!("{event_type}AuditPayload"), "amount": amounts[..self.random.usize(..3)],
            "deep": {"notes": notes, "raw": escaped, "by": format!("for <{}>", pick(self.random, &ADDRESSES))},
        })
    }
}

/// In a long log, times mostly rise.
pub fn event(random: &mut Rng, number: usize) -> Known {
    let second = match number {
        0..1000 => second(random),
        _ => FIRST_SECOND + number as i64 * 4 - random.i64(0..2000),
    };
    let facets = BTreeMap::new();
    let mut maker = Maker { random, facets };
    let action = maker.one_of("action", &["QUERY", "QUERY", "CREATE"]);
    let payload = if action == "QUERY" {
        maker.query_payload()
    } else {
        maker.other_payload()
    };
    let targets = maker.some(|maker| match maker.random.u8(..3) {
        0 => json!({"id": maker.one_of("target", &["7", "42"])}),
        1 => json!({"id": "1", "name": maker.one_of("target", &["Salaries", "HR 給与"])}),
        _ => json!({"technology": maker.one_of("technology", &["SNOWFLAKE", "POSTGRESQL"])}),
    });
    let json = json!({
        "id": format!("n{number}"), "action": action, "auditPayload": payload, "targets": targets,
        "actionStatus": maker.one_of("actionStatus", &["SUCCESS", "FAILURE", "UNAUTHORIZED"]),
        "targetType": maker.one_of("targetType", &["DATASOURCE", "APIKEY"]),
        "actor": {
            "type": "U", "id": maker.one_of("actor", &["ada@example.com", "Ada", "hr", "ada"]),
            "name": maker.one_of("actorName", &["Ada Lee", "Lee", "Unknown"]),
        },
        "actorIp": pick(maker.random, &ADDRESSES[4..]),
        "eventTimestamp": Timestamp::from_second(second).expect("a time"),
    });
    Known::new(json, second, maker.facets)
}

fn expression(random: &mut Rng, depth: u8) -> Expression {
    let part = |random: &mut Rng| Box::new(expression(random, depth + 1));
    let fields = [
        "query",
        "name",
        "actor.id",
        "deep",
        "columns.tags",
        "tag",
        "object",
        "actor",
        "objectColumn",
        // No event has it, but some have the word.
        "hr",
    ];
    let relation = pick(random, &[">", ">=", "<", "<="]);
    match random.u8(if depth < 2 { 0..14 } else { 3..14 }) {
        9 => Expression::Address(
            random
                .choice([None, Some("actorIp"), Some("deep")])
                .flatten(),
            pick(random, &ADDRESSES),
        ),
        10 => Expression::Network(pick(
            random,
            &["192.0.2.0/26", "192.0.0.0/8", "2001:db8::/48"],
        )),
        11 => Expression::Number(
            pick(random, &["amount", "rows", "target"]),
            relation,
            [amount(random), 42.0][random.usize(..2)],
        ),
        12 => Expression::Between(amount(random), amount(random)),
        13 => Expression::Time(relation, second(random)),
        0 => Expression::And(part(random), part(random)),
        1 => Expression::Or(part(random), part(random)),
        2 => Expression::Not(part(random)),
        3 => Expression::Present(pick(random, &fields)),
        _ => {
            let (mut text, prefix) = (text(random, 2), random.u8(..4) == 0);
            if prefix && text.ends_with(char::is_lowercase) {
                text.pop();
            }
            let text = if random.bool() {
                text.to_uppercase()
            } else {
                text
            };
            let field = (random.u8(..3) == 0).then(|| pick(random, &fields));
            Expression::Text {
                field,
                text,
                prefix,
            }
        }
    }
}

pub fn search(random: &mut Rng, events: &[Known]) -> Search {
    let mut filters = Vec::new();
    for _ in 0..random.usize(..4).saturating_sub(1) {
        let known = random
            .choice(events)
            .and_then(|event| random.choice(&event.facets));
        let (&facet, values) = known.expect("an event with facets");
        filters.push((facet, random.choice(values).expect("a value").clone()));
    }
    let (one, other) = (second(random), second(random));
    Search {
        expression: (random.u8(..8) > 0).then(|| expression(random, 0)),
        filters,
        from: (random.u8(..4) == 0).then_some(one.min(other)),
        to: (random.u8(..4) == 0).then_some(one.max(other)),
        zone: random
            .choice([None, Some("Asia/Kolkata"), Some("America/St_Johns")])
            .flatten(),
        split_by: pick(random, &FACETS),
        facet_size: [2, 1000][random.usize(..2)],
        limit: random.usize(15..80),
    }
}
