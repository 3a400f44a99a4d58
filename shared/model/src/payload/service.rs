//! Changes to the audit service's own settings, and its use. Their details never hold a secret.

use serde_json::Value;

payloads! {
    /// A channel for alerts was added.
    ChannelCreated {
        details: Value,
    }

    /// A channel was deleted.
    ChannelDeleted {
        details: Value,
    }

    /// A channel's settings or address changed, or its receiver said that it is gone.
    ChannelUpdated {
        details: Value,
    }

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

    /// A monitor was added.
    MonitorCreated {
        details: Value,
    }

    /// A monitor was deleted.
    MonitorDeleted {
        details: Value,
    }

    /// A monitor's settings changed.
    MonitorUpdated {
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

    /// A collector brought the registry up to date with its platform.
    RegistrySynced {
        details: Value,
    }

    /// The registry's settings changed.
    RegistrySettingsUpdated {
        details: Value,
    }

    /// A monitor raised an alert. The details are the alert as it then was.
    ServiceAlertRaised {
        details: Value,
    }

    /// An alert was acknowledged, or opened again.
    ServiceAlertUpdated {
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

    /// Someone searched this service's log, or downloaded from it.
    ServiceSearchRun {
        details: Value,
    }

    /// Single sign-on to this service was removed.
    ServiceSignInDeleted {
        details: Value,
    }

    /// A sign-in to this service was refused.
    ServiceSignInRefused {
        details: Value,
    }

    /// Single sign-on to this service was set up or changed.
    ServiceSignInUpdated {
        details: Value,
    }

    /// A person signed in to this service.
    ServiceSignedIn {
        details: Value,
    }

    /// A person signed out of this service, or an admin ended their session.
    ServiceSignedOut {
        details: Value,
    }

    /// The tenant's settings in this service changed.
    ServiceTenantUpdated {
        details: Value,
    }
}
