//! The parts of a policy, which several categories share.

use serde_json::Value;

structs! {
    /// What a policy does, and where.
    Policy {
        /// `DATA` or `SUBSCRIPTION`.
        #[serde(rename = "type")]
        kind: String,
        actions: Vec<PolicyAction>,
        circumstance: Circumstance,
        certification: Certification,
    }

    /// One thing that a policy does.
    PolicyAction {
        /// `DATA` or `SUBSCRIPTION`.
        #[serde(rename = "type")]
        kind: String,
        /// Such as `MASKING` or `ROW_RESTRICTION`.
        data_policy_type: String,
        /// Such as `AUTOMATIC` or `MANUAL`.
        subscription_policy_type: String,
        access_grant: String,
        global: bool,
        rationale: String,
        rules: Vec<PolicyRule>,
        rule_applied_for_user: bool,
        /// † In a query event.
        id: String,
        /// † In a query event.
        name: String,
        /// † In a query event: the object that it protects.
        object: String,
        /// † In a query event: the columns that it protects.
        columns: Vec<String>,
        /// † In a query event: `platform` or `registry`.
        source: String,
    }

    /// One mask or filter.
    PolicyRule {
        /// Such as `MASKING_HASH`.
        #[serde(rename = "type")]
        kind: String,
        fields: Vec<String>,
        column_condition: Condition,
        exceptions: Value,
        k_level: u64,
        rule_applied_for_user: bool,
        /// † The rule as SQL or in words.
        expression: String,
    }

    /// Which data sources a global policy reaches.
    Circumstance {
        /// Such as `CONDITIONAL` or `WHEN_SELECTED`.
        #[serde(rename = "type")]
        kind: String,
        operator: String,
        conditions: Vec<Condition>,
    }

    /// A test of a data source or a column.
    Condition {
        #[serde(rename = "type")]
        kind: String,
        tag_type: String,
        tag: String,
        tags: Vec<String>,
    }

    /// What an owner must confirm of a policy.
    Certification {
        label: String,
        description: String,
        tags: Vec<String>,
    }
}
