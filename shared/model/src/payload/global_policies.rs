//! Policies that reach many data sources, and their review.

use super::Policy;

payloads! {
    /// An approver took back their approval.
    GlobalPolicyApprovalRescinded {
        approval_request_id: String,
        comment: String,
    }

    /// An approver approved a global policy.
    GlobalPolicyApproved {
        approval_request_id: String,
        comment: String,
    }

    /// An approver asked for a change.
    GlobalPolicyChangeRequested {
        approval_request_id: String,
        comment: String,
    }

    /// A global policy was made.
    GlobalPolicyCreated {
        policy: Policy,
    }

    /// A global policy was deleted.
    GlobalPolicyDeleted {
        policy: Policy,
    }

    /// An approved global policy was promoted.
    GlobalPolicyPromoted {
        policy_id: String,
        policy_name: String,
    }

    /// An author asked for a review.
    GlobalPolicyReviewRequested {
        approval_request_id: String,
    }

    /// A global policy changed.
    GlobalPolicyUpdated {
        policy: Policy,
    }
}
