//! Users' and groups' access to data sources and projects.

payloads! {
    /// A user or a group got access.
    SubscriptionCreated {
        subscription_id: String,
        subscriber_type: String,
        subscriber_id: String,
        /// `DATASOURCE` or `PROJECT`.
        model_type: String,
        model_id: String,
        role: String,
        status: String,
        is_entitlements_policy_override: bool,
    }

    /// A user or a group lost access.
    SubscriptionDeleted {
        subscription_id: String,
        subscriber_type: String,
        subscriber_id: String,
        /// `DATASOURCE` or `PROJECT`.
        model_type: String,
        model_id: String,
        denial_reason: String,
    }

    /// A request for access was approved.
    SubscriptionRequestApproved {
        subscription_id: String,
        subscriber_type: String,
        subscriber_id: String,
        /// `DATASOURCE` or `PROJECT`.
        model_type: String,
        model_id: String,
        status: String,
        approver_permissions: Vec<String>,
    }

    /// A request for access was denied.
    SubscriptionRequestDenied {
        subscription_id: String,
        subscriber_type: String,
        subscriber_id: String,
        /// `DATASOURCE` or `PROJECT`.
        model_type: String,
        model_id: String,
        denial_reason: String,
        approver_permissions: Vec<String>,
    }

    /// Someone asked for access.
    SubscriptionRequested {
        subscription_id: String,
        subscriber_type: String,
        subscriber_id: String,
        /// `DATASOURCE` or `PROJECT`.
        model_type: String,
        model_id: String,
        status: String,
    }

    /// A subscriber's access changed.
    SubscriptionUpdated {
        subscription_id: String,
        subscriber_type: String,
        subscriber_id: String,
        /// `DATASOURCE` or `PROJECT`.
        model_type: String,
        model_id: String,
        role: String,
    }
}
