//! Policies of one data source.

use super::Policy;

payloads! {
    /// A data source got a policy of its own.
    LocalPolicyCreated {
        policy: Policy,
    }

    /// A data source's own policy changed.
    LocalPolicyUpdated {
        policy: Policy,
        policy_handler_update_action: String,
        /// Such as `DATA` or `SUBSCRIPTION`.
        policy_update_type: String,
    }
}
