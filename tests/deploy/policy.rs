//! As much of IAM's policy language as the templates use. Anything else in a policy is a panic.

use serde_json::Value;

use crate::recorder::Call;

const LEADING_KEYS: &str = "/Condition/ForAllValues:StringLike/dynamodb:LeadingKeys";

pub fn allows(policy: &Value, call: &Call) -> bool {
    statements(policy).iter().any(|statement| {
        let mut elements = statement.as_object().expect("a statement").iter();
        elements.all(|(element, value)| match element.as_str() {
            "Sid" | "Principal" => true,
            "Effect" if value == "Allow" => true,
            "Action" => matches_any(value, &call.action),
            "Resource" => matches_any(value, &call.resource),
            "Condition" => holds(value, call),
            _ => panic!("cannot evaluate {element}: {value}"),
        })
    })
}

/// The policy without each of its actions and partition keys in turn, named by what is missing.
pub fn each_narrowing(policy: &Value) -> Vec<(String, Value)> {
    let mut narrowed = Vec::new();
    for (place, statement) in statements(policy).iter().enumerate() {
        let name = statement["Sid"].as_str().expect("a Sid");
        for list in ["/Action", LEADING_KEYS] {
            let grants = statement.pointer(list).map(texts).unwrap_or_default();
            for grant in &grants {
                let rest = grants.iter().filter(|other| *other != grant).copied();
                let mut policy = policy.clone();
                let list = policy["Statement"][place].pointer_mut(list);
                *list.expect("the list") = rest.collect();
                narrowed.push((format!("{name} {grant}"), policy));
            }
        }
    }
    narrowed
}

fn statements(policy: &Value) -> &[Value] {
    policy["Statement"].as_array().expect("statements")
}

fn holds(condition: &Value, call: &Call) -> bool {
    let mut operators = condition.as_object().expect("operators").iter();
    operators.all(|(operator, tests)| {
        tests
            .as_object()
            .expect("keys")
            .iter()
            .all(|(key, wanted)| {
                let mut values = call.context.get(key).into_iter().flatten();
                match operator.as_str() {
                    "Null" => (wanted == "true") == values.next().is_none(),
                    "StringEquals" => values.any(|value| texts(wanted).contains(&value.as_str())),
                    "StringLike" => values.any(|value| matches_any(wanted, value)),
                    "ForAllValues:StringLike" => values.all(|value| matches_any(wanted, value)),
                    _ => panic!("cannot evaluate {operator}"),
                }
            })
    })
}

fn texts(one_or_more: &Value) -> Vec<&str> {
    let values = one_or_more.as_array();
    let values = values.map_or(std::slice::from_ref(one_or_more), Vec::as_slice);
    values
        .iter()
        .map(|value| value.as_str().expect("text"))
        .collect()
}

fn matches_any(patterns: &Value, text: &str) -> bool {
    texts(patterns).iter().any(|pattern| matches(pattern, text))
}

fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('*') else {
        return pattern == text;
    };
    let Some(text) = text.strip_prefix(start) else {
        return false;
    };
    let mut tails = (0..=text.len()).filter_map(|skipped| text.get(skipped..));
    tails.any(|tail| matches(pattern, tail))
}

#[test]
fn a_star_stands_for_any_text_and_the_rest_is_exact() {
    assert!(matches("key#*", "key#") && matches("key#*", "key#a/b"));
    assert!(matches("a/*/probes/*", "a/x/y/probes/z"));
    assert!(!matches("key#*", "keys#acme") && !matches("tenant#", "tenant#acme"));
    assert!(!matches("a/*/probes/*", "a/x/data/z"));
}
