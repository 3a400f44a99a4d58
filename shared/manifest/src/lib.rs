//! The signed manifest of an export job, and its offline verifier. `docs/verify.md` has the format.

mod file;
mod key;
mod manifest;
mod names;
mod verify;

pub use file::attach_signature;
pub use key::PublicKey;
pub use manifest::{FileEntry, LaneRange, LaneStart, Manifest, Mark, TimeRange};
pub use names::{PROBE_TEXT, data_name, manifest_name, probe_name};
pub use verify::{Notice, Options, Problem, ProblemKind, Report, verify};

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

/// In lower case, as `sha256sum` prints it.
pub fn sha256_hex(bytes: &[u8]) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, bytes))
}
