//! A limit on the events that a reader sees.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use uam_model::facet::{self, Facet};

use crate::error::{Result, StoreError};

const MAX_VALUES: usize = 200;

/// Facet filters, such as `{"tag": ["HR", "Payroll"], "technology": ["SNOWFLAKE"]}`. An event matches if it
/// has one of the values of every facet named, spelled exactly. An event that matches is seen whole.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Only(pub BTreeMap<String, Vec<String>>);

impl Only {
    /// Refuses what could be read as both everything and nothing. `place` names it in the error.
    pub(crate) fn check(&self, place: &str) -> Result<()> {
        let invalid = |reason: String| Err(StoreError::Invalid(format!("`{place}` {reason}")));
        if self.0.is_empty() {
            return invalid("names no facet; for no limit, leave it out".into());
        }
        if self.0.values().map(Vec::len).sum::<usize>() > MAX_VALUES {
            return invalid(format!("holds more than {MAX_VALUES} values"));
        }
        for (name, values) in &self.0 {
            if Facet::named(name).is_none() {
                let names = Facet::ALL.map(Facet::name).join(", ");
                return invalid(format!("names `{name:.80}`, which is not one of {names}"));
            }
            if values.is_empty() || values.iter().any(|value| value.trim().is_empty()) {
                return invalid(format!("needs values for `{name}`, none of them empty"));
            }
            if values.iter().any(|value| facet::truncated(value) != value) {
                return invalid(format!("has a value for `{name}` that is too long"));
            }
        }
        Ok(())
    }
}
