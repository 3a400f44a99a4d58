#[derive(Debug, thiserror::Error)]
pub enum KeyringError {
    #[error(
        "the stored credentials do not open: they were sealed with another key or for another \
         setting, or were altered; set them again"
    )]
    DoesNotOpen,
    #[error("the stored credentials have format version {0}, which this release cannot read")]
    UnknownVersion(u32),
    #[error("cannot use the key file {path}: {cause}")]
    KeyFile { path: String, cause: String },
    #[error("KMS could not {action}: {cause}")]
    Kms { action: &'static str, cause: String },
    #[error("the operating system gave no random bytes")]
    NoRandomness,
}
