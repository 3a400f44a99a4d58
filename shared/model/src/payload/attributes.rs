//! Attributes of users and groups.

payloads! {
    /// A user or a group was given attribute values.
    AttributeApplied {
        /// `USER` or `GROUP`.
        entity_type: String,
        entity_id: String,
        entity_id_provider: String,
        attributes: Vec<Attribute>,
    }

    /// Attribute values were taken from a user or a group.
    AttributeRemoved {
        /// `USER` or `GROUP`.
        entity_type: String,
        entity_id: String,
        entity_id_provider: String,
        attributes: Vec<Attribute>,
    }
}

structs! {
    /// An attribute and some of its values.
    Attribute {
        attribute: String,
        values: Vec<String>,
    }
}
