//! The reasons for which data may be used.

use serde_json::Value;

payloads! {
    /// A purpose was deleted.
    PurposeDeleted {
        id: String,
        name: String,
    }

    /// A purpose changed.
    PurposeUpdated {
        name: String,
        description: String,
        acknowledgement: String,
        adjustment_certification_text: String,
        k_anon_noise_reduction: String,
        subpurposes: Vec<Value>,
    }

    /// A purpose was made or replaced.
    PurposeUpserted {
        name: String,
        description: String,
        acknowledgement: String,
        adjustment_certification_text: String,
        k_anon_noise_reduction: String,
        subpurposes: Vec<Value>,
    }
}

structs! {
    /// A reason for using data.
    Purpose {
        id: String,
        name: String,
        /// What a user agrees to.
        acknowledgement: String,
    }
}
