//! Webhooks of the audited system.

payloads! {
    /// Webhooks were added.
    WebhookCreated {
        webhooks: Vec<Webhook>,
    }

    /// A webhook was deleted.
    WebhookDeleted {
        webhook_id: String,
        name: String,
    }
}

structs! {
    /// An address to notify, and of what.
    Webhook {
        id: String,
        name: String,
        url: String,
        global: bool,
        action_type: String,
        notification_type: Vec<String>,
    }
}
