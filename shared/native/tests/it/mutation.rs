//! However a record is damaged, reading it does not panic, and a query always becomes an event.

use fastrand::Rng;
use jiff::Timestamp;
use serde_json::{Value, json};
use uam_native::{Entries, Reading, Source};

use crate::support::*;

const SPLINTERS: [&str; 18] = [
    "\"", "`", "'", ".", "(", ")", "[", "]", " ", "é", "İ", "😀", "\\", "\0", ";", "e99", "-",
    " table ",
];

fn mutate(value: &mut Value, random: &mut Rng) {
    let children: Vec<&mut Value> = match value {
        Value::Object(members) => members.values_mut().collect(),
        Value::Array(elements) => elements.iter_mut().collect(),
        _ => Vec::new(),
    };
    if let Some(child) = random.choice(children).filter(|_| random.u8(..8) > 0) {
        return mutate(child, random);
    }
    *value = match (random.u8(..12), value.take()) {
        (0, _) => Value::Null,
        (1, _) => json!(-1),
        (2, _) => json!(u64::MAX),
        (3, _) => json!("TRUNCATED"),
        (4, old) => json!([old]),
        (5, old) => json!(old.to_string()),
        (_, Value::String(text)) => json!(splinter(text, random)),
        _ => json!({}),
    };
}

fn splinter(mut text: String, random: &mut Rng) -> String {
    let at = text.floor_char_boundary(random.usize(..=text.len()));
    match random.choice(SPLINTERS).filter(|_| random.u8(..5) > 0) {
        Some(piece) => text.insert_str(at, piece),
        None => text.truncate(at),
    }
    text
}

fn count_events(source: Source, record: &str) -> usize {
    let queries = uam_native::read(source, record)
        .into_iter()
        .filter_map(|it| match it {
            Reading::Query(query) => Some(query),
            _ => None,
        });
    let events =
        queries.map(|query| query.to_event(&Entries::default(), "acme", Timestamp::UNIX_EPOCH));
    events
        .inspect(|event| assert!(event.is_ok(), "{event:?} from {record}"))
        .count()
}

#[test]
fn damaged_records_never_panic() {
    uam_native::on_parser_stack(read_mutants).unwrap();
}

fn read_mutants() {
    let denied = json!({"failureMessage": "Access Denied: Cannot select from columns [a] in table or view \"b\".c"});
    let denied = with(
        TRINO,
        json!({"failureInfo": denied, "ioMetadata": null, "metadata": {"tables": null}}),
    );
    let unjoined =
        snowflake_row("with c as (select a.b, * from d..e a) select f(g) from c, \"h\" order by 1");
    let mut seeds = FIXTURES.to_vec();
    seeds.extend([(Source::Trino, &*denied), (Source::Snowflake, &*unjoined)]);

    let rounds = std::env::var("UAM_MUTATIONS").map_or(4000, |it| it.parse().expect("a count"));
    let mut events = 0;
    for seed in 0..rounds {
        let mut random = Rng::with_seed(seed);
        let (source, fixture) = seeds[random.usize(..seeds.len())];
        let mut record = parsed(fixture);
        for _ in 0..random.u8(1..10) {
            mutate(&mut record, &mut random);
        }
        events += count_events(source, &record.to_string());
        count_events(source, &splinter(record.to_string(), &mut random));
    }
    assert!(
        events as u64 > rounds / 4,
        "only {events} mutants were read as queries"
    );
}
