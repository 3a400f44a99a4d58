//! Changes to the audit service's own settings. Their details never hold a secret.

use serde_json::Value;

payloads! {
    /// A collector was added.
    CollectorCreated {
        details: Value,
    }

    /// A collector was deleted.
    CollectorDeleted {
        details: Value,
    }

    /// A collector's settings or credentials changed.
    CollectorUpdated {
        details: Value,
    }

    /// An export was added.
    ExportCreated {
        details: Value,
    }

    /// An export was deleted.
    ExportDeleted {
        details: Value,
    }

    /// An export was told to go on after its table was restored.
    ExportRebound {
        details: Value,
    }

    /// An export's settings or credentials changed.
    ExportUpdated {
        details: Value,
    }

    /// A data source or a user was registered.
    RegistryEntryCreated {
        details: Value,
    }

    /// A data source or a user left the registry.
    RegistryEntryDeleted {
        details: Value,
    }

    /// A registered data source or user changed.
    RegistryEntryUpdated {
        details: Value,
    }

    /// Registry entries were loaded in bulk.
    RegistryLoaded {
        details: Value,
    }

    /// The registry's settings changed.
    RegistrySettingsUpdated {
        details: Value,
    }

    /// A key to this service was made.
    ServiceKeyCreated {
        details: Value,
    }

    /// A key to this service was revoked.
    ServiceKeyRevoked {
        details: Value,
    }
}
