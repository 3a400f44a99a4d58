//! Groups of users.

payloads! {
    /// A group was made.
    GroupCreated {
        group_id: String,
        group_id_provider: String,
        name: String,
    }

    /// A group was deleted.
    GroupDeleted {
        group_id: String,
        group_id_provider: String,
        name: String,
    }

    /// A user joined a group.
    GroupMemberAdded {
        group_id: String,
        user_id: String,
        user_id_provider: String,
    }

    /// A user left a group.
    GroupMemberRemoved {
        group_id: String,
        user_id: String,
        user_id_provider: String,
    }

    /// A group's details changed.
    GroupUpdated {
        group_id: String,
        group_id_provider: String,
        name: String,
    }
}
