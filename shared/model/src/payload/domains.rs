//! Domains, which group data sources under their own managers.

payloads! {
    /// A domain was made.
    DomainCreated {
        domain: Domain,
    }

    /// Data sources joined or left a domain. They are the related resources.
    DomainDataSourcesUpdated {
        /// Such as `ADD` or `REMOVE`.
        update_type: String,
    }

    /// A domain was deleted.
    DomainDeleted {
        domain: Domain,
    }

    /// Permissions on a domain were granted or revoked.
    DomainPermissionsUpdated {
        /// `GRANT` or `REVOKE`.
        update_type: String,
        permission_updates: Vec<PermissionUpdate>,
    }

    /// A domain's details changed.
    DomainUpdated {
        domain: Domain,
        modified_fields: Vec<String>,
    }
}

structs! {
    /// A group of data sources.
    Domain {
        id: String,
        name: String,
        description: String,
        domain_type: String,
    }

    /// One user's permission on a domain.
    PermissionUpdate {
        permission: String,
        profile_id: String,
    }
}
