//! Users' API keys in the audited system.

payloads! {
    /// A user made an API key.
    ApiKeyCreated {
        api_key_id: String,
        name: String,
    }

    /// A user deleted an API key.
    ApiKeyDeleted {
        api_key_id: String,
    }
}
