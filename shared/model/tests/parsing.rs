use jiff::Timestamp;
use serde_json::{Value, json};
use uam_model::limits::MAX_EVENT_BYTES;
use uam_model::{Event, EventError};

const ENVELOPE: &str = r#""action":"A","actionStatus":"SUCCESS","actor":{"type":"T","id":"i"},"targetType":"X","eventTimestamp":"2026-01-02T03:04:05Z""#;

fn parse(json: &str) -> Result<Event, EventError> {
    Event::parse(json, "acme", Timestamp::UNIX_EPOCH)
}

fn with_payload(payload: &str) -> String {
    format!(r#"{{{ENVELOPE},"auditPayload":{payload}}}"#)
}

fn identity(json: &str) -> [u8; 32] {
    *parse(json).expect("a valid event").identity()
}

fn refusal(json: &str) -> String {
    let error = parse(json).expect_err("a refusal");
    format!("{}: {error}", error.code())
}

#[test]
fn only_white_space_goes_and_only_absent_fields_come() {
    let event = parse(&with_payload(
        "{ \"n\" : [ 1.10 , 1E400 ] ,\r\n\t\"s\" : \" \\u0041 \" }",
    ))
    .unwrap();
    let added = format!(
        r#""id":"{}","tenantId":"acme","receivedTimestamp":"1970-01-01T00:00:00.000Z""#,
        event.id()
    );
    let payload = r#"{"n":[1.10,1E400],"s":" \u0041 "}"#;
    assert_eq!(event.json(), with_payload(&format!("{payload},{added}")));
}

/// Stored markers hold these, so they can never change.
#[test]
fn derived_ids_and_identities_are_fixed() {
    let event = parse(&with_payload(
        r#"{"b":[1,null,"é"],"a":{"y":true,"x":0.5}}"#,
    ))
    .unwrap();
    assert_eq!(event.id(), "83481393-71a4-8866-a80e-4e15db33927f");
    let start = |event: &Event| u64::from_be_bytes(event.identity()[..8].try_into().unwrap());
    assert_eq!(start(&event), 0x5206_ad67_470a_15ef);
    assert_eq!(start(&event.with_identity(b"facts")), 0x61a8_3328_f15d_b2f2);
}

#[test]
fn identity_ignores_order_spacing_escapes_and_what_is_filled_in() {
    let plain = with_payload(r#"{"a":{"x":"é/","y":2},"b":1}"#);
    let respelled = with_payload(r#"{ "b":1, "\u0061":{"y":2,"x":"\u00E9\/"} }"#);
    assert_eq!(identity(&plain), identity(&respelled));
    let later = Event::parse(&plain, "acme", Timestamp::MAX).unwrap();
    assert_eq!(identity(&plain), identity(later.json()));
}

#[test]
fn any_other_difference_makes_another_event() {
    let payloads = [
        r#"{"a":1}"#,
        r#"{"a":1.0}"#,
        r#"{"a":"1"}"#,
        r#"{"a":[1]}"#,
        r#"{"a":[1,2]}"#,
        r#"{"a":[2,1]}"#,
        r#"{"a":[12]}"#,
        r#"{"a":[[1],2]}"#,
        r#"{"a":null}"#,
        r#"{"a":1,"receivedTimestamp":1}"#,
        r#"{"a":1},"id":"other""#,
        r#"{"a":{"b":1}}"#,
        r#"{"a":{},"b":1}"#,
        "{}",
    ];
    let identities = payloads.map(|payload| identity(&with_payload(payload)));
    assert_eq!(
        std::collections::HashSet::from(identities).len(),
        payloads.len()
    );
}

#[test]
fn only_lone_surrogates_are_replaced() {
    let sent = r#"{"\udc00":"\ud800 \ud83d\ude00 \ud800\ud83d\ude00 \\ud800 \uD800\n\ud800"}"#;
    let kept = r#"{"\ufffd":"\ufffd \ud83d\ude00 \ufffd\ud83d\ude00 \\ud800 \ufffd\n\ufffd"}"#;
    assert!(parse(&with_payload(sent)).unwrap().json().contains(kept));
}

#[test]
fn faults_of_form_are_named() {
    let nested = |depth| {
        with_payload(&format!(
            r#"{{"a":{}{}}}"#,
            "[".repeat(depth),
            "]".repeat(depth)
        ))
    };
    assert!(parse(&nested(62)).is_ok());
    let large = format!(r#"{{"a":"{}"}}"#, "x".repeat(MAX_EVENT_BYTES));
    for (json, expected) in [
        (nested(63), "too_deep: nested more than 64 deep"),
        (nested(200_000), "too_deep"),
        (with_payload(&large), "too_large: the event is"),
        (
            with_payload(r#"{"a":1,"\u0061":2}"#),
            r#"duplicate_key: the key "a" is"#,
        ),
        (with_payload("{},"), "invalid_json: not valid JSON"),
        ("[]".into(), "invalid_json: an event must be a JSON object"),
    ] {
        assert!(refusal(&json).starts_with(expected), "{}", refusal(&json));
    }
}

#[test]
fn faults_of_the_envelope_name_the_field() {
    let valid: Value = serde_json::from_str(&with_payload("{}")).unwrap();
    for field in valid.as_object().unwrap().keys() {
        let mut event = valid.clone();
        event.as_object_mut().unwrap().remove(field);
        let expected = format!("missing_field: `{field}` is missing");
        assert_eq!(refusal(&event.to_string()), expected);
    }
    for (field, value, expected) in [
        ("actor", json!({"type": "T"}), "missing_field: `actor.id`"),
        (
            "actor",
            json!("ada"),
            "invalid_field: `actor` must be an object, not a string",
        ),
        (
            "id",
            json!(7),
            "invalid_field: `id` must be a string, not a number",
        ),
        ("action", json!(""), "invalid_field: `action`"),
        (
            "actionStatus",
            json!("success"),
            "invalid_field: `actionStatus`",
        ),
        (
            "tenantId",
            json!("other"),
            r#"wrong_tenant: `tenantId` is "other""#,
        ),
        (
            "eventTimestamp",
            json!("2026-01-02T03:04:05"),
            "invalid_field",
        ),
        (
            "eventTimestamp",
            json!("2026-01-02 03:04:05Z"),
            "invalid_field",
        ),
        (
            "eventTimestamp",
            json!("2026-02-30T03:04:05Z"),
            "invalid_field",
        ),
        (
            "eventTimestamp",
            json!("2026-01-02T03:04:05Z[UTC]"),
            "invalid_field",
        ),
    ] {
        let mut event = valid.clone();
        event[field] = value;
        let refusal = refusal(&event.to_string());
        assert!(refusal.starts_with(expected), "{refusal}");
    }
}

#[test]
fn whatever_survives_damage_is_unaltered_and_parses_to_itself() {
    let original = with_payload(r#"{"a":[1,-2.5e3,{"b":"x\n\u00e9\ud83d\ude00é"}],"c":null}"#);
    let (mut random, mut survivors) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let mut letters: Vec<char> = original.chars().collect();
        for _ in 0..random.usize(1..4) {
            let place = random.usize(ENVELOPE.len()..letters.len());
            match random
                .choice(Vec::from_iter("{}[]\",:\\u d80é".chars()))
                .filter(|_| random.bool())
            {
                Some(letter) => letters.insert(place, letter),
                None => drop(letters.remove(place)),
            }
        }
        let damaged = String::from_iter(letters);
        let Ok(event) = parse(&damaged) else { continue };
        survivors += 1;
        let again = parse(event.json()).unwrap();
        assert_eq!(
            (again.json(), again.identity()),
            (event.json(), event.identity())
        );
        if let Ok(sent) = serde_json::from_str::<Value>(&damaged) {
            let kept: Value = serde_json::from_str(event.json()).unwrap();
            assert_eq!(sent["auditPayload"], kept["auditPayload"]);
        }
    }
    assert!(survivors > 500);
}

#[test]
fn the_key_that_serde_json_reserves_is_an_ordinary_key() {
    let odd = r#""x":{"$serde_json::private::RawValue":1},"id":"i""#;
    let json = with_payload(&format!("{{{odd}}}")).replacen(r#""id":"i""#, odd, 1);
    assert_eq!(parse(&json).unwrap().json().matches(odd).count(), 2);
}
