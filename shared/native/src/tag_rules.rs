//! The sensitivity that a platform's tags stand for.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::entry::Sensitivity::{self, HighlySensitive, Nonsensitive, Sensitive};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct TagRule {
    /// `NAME` for any value, or `NAME=VALUE`. Case does not matter, and `*` is any text.
    #[schema(example = "PRIVACY_CATEGORY=IDENTIFIER")]
    pub tag: String,
    /// Null if the tag says nothing of sensitivity.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required = true)]
    pub sensitivity: Option<Sensitivity>,
}

const DEFAULTS: [(Option<Sensitivity>, &str); 4] = [
    (
        None,
        "*=false *=no *=none *=n *=0 *=non*pii *=not*pii no_pii non_pii not_pii pii_free \
         no_phi non_phi not_phi no_pci non_pci not_pci",
    ),
    (
        Some(HighlySensitive),
        "PRIVACY_CATEGORY=SENSITIVE SEMANTIC_CATEGORY=*_IDENTIFIER SEMANTIC_CATEGORY=*PASSPORT \
         SEMANTIC_CATEGORY=*DRIVERS_LICENSE SEMANTIC_CATEGORY=*BANK_ACCOUNT SEMANTIC_CATEGORY=*SSN \
         SEMANTIC_CATEGORY=IBAN SEMANTIC_CATEGORY=PAYMENT_CARD class.*ssn class.*passport \
         class.*driver_license class.*bank_number class.iban_code class.credit_card \
         phi pci *_phi *_pci *=phi *=pci *=restricted *=highly*sensitive *=highly*confidential *sensitivity=high",
    ),
    (
        Some(Sensitive),
        "PRIVACY_CATEGORY SEMANTIC_CATEGORY class.* pii* *_pii sensitive confidential \
         *=pii *=sensitive *=confidential *sensitivity=medium",
    ),
    (
        Some(Nonsensitive),
        "*sensitivity=public *classification=public",
    ),
];

impl TagRule {
    pub fn defaults() -> Vec<Self> {
        let rules = DEFAULTS.into_iter().flat_map(|(sensitivity, tags)| {
            let tags = tags.split_whitespace().map(str::to_owned);
            tags.map(move |tag| Self { tag, sensitivity })
        });
        rules.collect()
    }

    /// Both halves of the tag are [`folded`].
    fn matches(&self, name: &str, value: &str) -> bool {
        let (of_name, of_value) = self.tag.split_once('=').unwrap_or((&self.tag, "*"));
        fits(of_name, name) && fits(of_value, value)
    }
}

/// The highest of the tags, each by the first rule that it matches.
pub(crate) fn sensitivity_of(tags: &[String], rules: &[TagRule]) -> Option<Sensitivity> {
    let first_match = |tag: &String| {
        let (name, value) = tag.split_once('=').unwrap_or((tag, ""));
        let (name, value) = (folded(name), folded(value));
        rules
            .iter()
            .find(|rule| rule.matches(&name, &value))?
            .sensitivity
    };
    tags.iter().filter_map(first_match).max()
}

fn folded(text: &str) -> String {
    text.trim().to_lowercase()
}

fn fits(pattern: &str, text: &str) -> bool {
    let pattern = folded(pattern);
    let mut pieces = pattern.split('*');
    let Some(rest) = pieces.next().and_then(|first| text.strip_prefix(first)) else {
        return false;
    };
    let Some(last) = pieces.next_back() else {
        return rest.is_empty();
    };
    let rest = pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1));
    rest.is_some_and(|rest| rest.ends_with(last))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_defaults_know_both_platforms_classifiers_and_common_tags() {
        for (tags, expected) in [
            ("PRIVACY_CATEGORY=QUASI_IDENTIFIER", Some(Sensitive)),
            (
                "SEMANTIC_CATEGORY=NATIONAL_IDENTIFIER",
                Some(HighlySensitive),
            ),
            ("class.email_address", Some(Sensitive)),
            ("class.name class.us_ssn", Some(HighlySensitive)),
            ("PII=email", Some(Sensitive)),
            (
                "pii=False PII=N PII=non-pii NON_PII NO_PHI=true PII_FREE=true",
                None,
            ),
            ("CONTAINS_PHI=true", Some(HighlySensitive)),
            ("Data_Classification=Public", Some(Nonsensitive)),
            ("sector=public philosophy", None),
        ] {
            let list: Vec<_> = tags.split(' ').map(str::to_owned).collect();
            let found = sensitivity_of(&list, &TagRule::defaults());
            assert_eq!(found, expected, "{tags}");
        }
    }

    #[test]
    fn the_pieces_of_a_pattern_do_not_overlap() {
        assert!(fits("a*b*b", "abb") && fits("*", ""));
        assert!(!fits("a*b*b", "ab") && !fits("ab*ba", "aba") && !fits("a", "ab"));
    }
}
