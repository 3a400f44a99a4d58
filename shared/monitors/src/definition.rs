//! What a monitor looks for.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::span::Span;

/// The settings that decide when a monitor alerts.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Definition {
    pub q: String,
    pub group_by: Vec<String>,
    pub rule: Rule,
}

impl Definition {
    /// Where `q` may not mean what was typed.
    pub(crate) fn notes(&self) -> Vec<String> {
        let parsed = uam_query::parse_in(&self.q, &jiff::tz::TimeZone::UTC);
        parsed.map(|parsed| parsed.notes).unwrap_or_default()
    }
}

/// When one group alerts.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "type", rename_all = "camelCase", deny_unknown_fields)]
pub enum Rule {
    /// So many events lie within any such span of event time.
    #[serde(rename_all = "camelCase")]
    Count {
        #[schema(minimum = 1, maximum = 1_000_000)]
        at_least: u32,
        /// From `1s` to `31d`.
        #[schema(value_type = String, example = "1h", pattern = "^([0-9]+[smhdw])+$")]
        within: Span,
    },
    /// So many values of a facet or field lie within any such span of event time.
    #[serde(rename_all = "camelCase")]
    Distinct {
        of: String,
        #[schema(minimum = 1, maximum = 10_000)]
        at_least: u32,
        /// From `1s` to `31d`.
        #[schema(value_type = String, example = "1h", pattern = "^([0-9]+[smhdw])+$")]
        within: Span,
    },
    /// It has its first event. The groups in kept history are learnt in silence.
    FirstSeen {},
    /// Nothing that matches has been committed for so long.
    Silence {
        #[serde(rename = "for")]
        #[schema(value_type = String, example = "1h", pattern = "^([0-9]+[smhdw])+$")]
        length: Span,
    },
}

impl Rule {
    /// How far apart, in microseconds, two events of one episode may be.
    pub fn window(&self) -> i64 {
        match self {
            Self::Count { within, .. } | Self::Distinct { within, .. } => within.micros(),
            Self::FirstSeen {} => 3600 * 1_000_000,
            Self::Silence { length } => length.micros(),
        }
    }

    /// How many events or values within the window make an alert, for the rules that count.
    pub fn threshold(&self) -> Option<usize> {
        match self {
            Self::Count { at_least, .. } | Self::Distinct { at_least, .. } => {
                Some(*at_least as usize)
            }
            Self::FirstSeen {} | Self::Silence { .. } => None,
        }
    }

    pub fn distinct_field(&self) -> Option<&str> {
        match self {
            Self::Distinct { of, .. } => Some(of),
            _ => None,
        }
    }

    pub fn is_silence(&self) -> bool {
        matches!(self, Self::Silence { .. })
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count { at_least: 1, .. } => write!(out, "Any matching event"),
            Self::Count { at_least, within } => {
                write!(out, "{at_least} or more events within {within}")
            }
            Self::Distinct {
                of,
                at_least,
                within,
            } => write!(out, "{at_least} or more values of {of} within {within}"),
            Self::FirstSeen {} => write!(out, "Seen for the first time"),
            Self::Silence { length } => write!(out, "No matching event for {length}"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Info,
    Low,
    Medium,
    High,
    Critical,
}

impl fmt::Display for Severity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}
