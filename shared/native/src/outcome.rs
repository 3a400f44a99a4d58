//! Why a native record gives no event.

/// A sound record that is not a finished query or a refusal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ignored {
    /// The query is queued or running, or was skipped.
    NotFinished,
    /// A login, an administrative call, or a run that touched no data.
    NotAQuery,
    /// A Databricks SQL warehouse command, which `system.query.history` reports in full.
    CoveredByQueryHistory,
    /// The platform is limited to registered users and data sources.
    NotRegistered,
}

impl Ignored {
    /// The reason's stable name.
    pub fn code(self) -> &'static str {
        match self {
            Self::NotFinished => "not_finished",
            Self::NotAQuery => "not_a_query",
            Self::CoveredByQueryHistory => "covered_by_query_history",
            Self::NotRegistered => "not_registered",
        }
    }
}

/// A record that cannot be read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rejection {
    pub code: &'static str,
    pub message: String,
}

impl Rejection {
    pub(crate) fn missing(key: &str) -> Self {
        Self {
            code: "missing_field",
            message: format!("`{key}` is missing"),
        }
    }

    pub(crate) fn invalid(key: &str, expected: &str, found: &str) -> Self {
        Self {
            code: "invalid_field",
            message: format!("`{key}` must be {expected}, not {}", quoted(found)),
        }
    }

    pub(crate) fn unrecognized(expected: &str) -> Self {
        Self {
            code: "unrecognized_record",
            message: format!("this is not {expected}"),
        }
    }
}

/// A sender's text, short and escaped, for use in a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
