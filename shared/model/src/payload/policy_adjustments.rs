//! Changes to how strongly a policy masks within a project.

use serde_json::Value;

payloads! {
    /// A policy was adjusted.
    PolicyAdjustmentCreated {
        adjustment_settings: AdjustmentSettings,
        certified: bool,
    }

    /// An adjustment was undone.
    PolicyAdjustmentDeleted {
        policy_id: String,
        adjustment_settings: AdjustmentSettings,
        hard_delete: bool,
    }
}

structs! {
    /// How one rule is adjusted.
    AdjustmentSettings {
        rule_index: u64,
        k_anon_noise_reduction: String,
        columns: Vec<AdjustedColumn>,
    }

    /// One column's part in an adjustment.
    AdjustedColumn {
        column_name: String,
        weight: f64,
        /// A number, or a number in a string.
        percent_null: Value,
        unmasked: bool,
    }
}
