#[derive(Debug, thiserror::Error)]
pub enum ManifestError {
    #[error("not a manifest: {0}")]
    Malformed(String),
    #[error("the manifest has format version {0}, which needs a later release")]
    UnknownVersion(u64),
    #[error("the manifest contradicts itself: {0}")]
    Inconsistent(String),
    #[error("not a P-256 public key: {0}")]
    InvalidKey(&'static str),
}
