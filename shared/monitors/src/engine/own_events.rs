//! The service's own events that quote queries and alerts, which a monitor sees only if it names them.

use serde_json::json;
use uam_model::catalog;
use uam_query::{Document, Query};

pub(super) const ALERT_RAISED: &str = "ServiceAlertRaised";

const ONLY_BY_NAME: [&str; 6] = [
    ALERT_RAISED,
    "ServiceAlertUpdated",
    "ServiceSearchRun",
    "MonitorCreated",
    "MonitorUpdated",
    "MonitorDeleted",
];

/// Those that `query` does not ask for by their type, category or target's type.
pub fn hidden_types(query: &Query) -> Vec<&'static str> {
    let mut terms = Vec::new();
    wanted_terms(query, true, &mut terms);
    // A term such as `eventType:*` names nothing.
    let other = outline("PurposeUpdated");
    terms.retain(|term| !Document::new(&other).matches(term));
    let is_hidden = |name: &&str| {
        let own = outline(name);
        !terms.iter().any(|term| Document::new(&own).matches(term))
    };
    ONLY_BY_NAME.into_iter().filter(is_hidden).collect()
}

fn wanted_terms<'a>(query: &'a Query, is_wanted: bool, terms: &mut Vec<&'a Query>) {
    match query {
        Query::And(parts) | Query::Or(parts) => {
            (parts.iter()).for_each(|part| wanted_terms(part, is_wanted, terms));
        }
        Query::Not(part) => wanted_terms(part, !is_wanted, terms),
        // A bare word may be meant for any text.
        Query::Match(uam_query::Scope::Anywhere, _) => {}
        term => terms.extend(is_wanted.then_some(term)),
    }
}

/// An event that holds only what its type decides.
fn outline(name: &str) -> String {
    let target_type = catalog::find(name).map(|known| known.target_type);
    let payload = json!({"type": format!("{name}AuditPayload")});
    json!({"targetType": target_type, "auditPayload": payload}).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_wanted_term_about_the_type_shows_an_own_event() {
        for (q, expected) in [
            ("", &[][..]),
            ("alert monitor ServiceAlertRaised eventType:*", &[]),
            ("action:CREATE tag:PRIVACY_CATEGORY", &[]),
            ("x NOT eventType:ServiceAlertRaised", &[]),
            ("eventType:ServiceAlertRaised", &ONLY_BY_NAME[..1]),
            ("targetType:ALERT", &ONLY_BY_NAME[..2]),
            ("x OR targetType:SERVICE_LOG", &ONLY_BY_NAME[2..3]),
            ("eventType:Monitor*", &ONLY_BY_NAME[3..]),
            ("category:\"Audit service\"", &ONLY_BY_NAME),
        ] {
            let hidden = hidden_types(&uam_query::parse(q).unwrap());
            let shown = ONLY_BY_NAME.into_iter().filter(|it| !hidden.contains(it));
            assert_eq!(Vec::from_iter(shown), expected, "{q}");
        }
    }
}
