//! The audited system's settings.

use serde_json::Value;

payloads! {
    /// The settings changed.
    ConfigurationUpdated {
        configuration_id: String,
        /// Nested like the settings, with a list of `oldValue` and `newValue` at each change.
        change_set: Value,
    }
}
