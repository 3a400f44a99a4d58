//! The audited system's license.

payloads! {
    /// A license was added.
    LicenseCreated {
        license_key: String,
    }

    /// A license was removed.
    LicenseDeleted {
        id: String,
    }
}
