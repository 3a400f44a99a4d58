//! Users' system-wide permissions.

payloads! {
    /// A user was given a permission, which is the related resource.
    PermissionApplied {}

    /// A user lost a permission, which is the related resource.
    PermissionRemoved {}
}
