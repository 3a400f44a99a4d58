use std::fmt;

/// Why a record is not an event that the service can store.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EventError {
    code: &'static str,
    message: String,
}

impl EventError {
    pub(crate) fn new(code: &'static str, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { code, message }
    }

    /// A stable name for the kind of fault: `invalid_json`, `duplicate_key`, `too_deep`,
    /// `too_large`, `missing_field`, `invalid_field` or `wrong_tenant`.
    pub fn code(&self) -> &'static str {
        self.code
    }
}

impl fmt::Display for EventError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for EventError {}

/// A sender's text, short and escaped, for use in a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
