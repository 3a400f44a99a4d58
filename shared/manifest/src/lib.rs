//! The signed manifest of an export job, and its offline verifier. `docs/verify.md` has the format.

mod error;
mod file;
mod hash;
mod key;
mod manifest;
mod names;
mod verify;

pub use error::ManifestError;
pub use file::attach_signature;
pub use hash::sha256_hex;
pub use key::PublicKey;
pub use manifest::{FileEntry, LaneRange, LaneStart, Manifest, Offset, TimeRange};
pub use names::{PROBE_TEXT, data_name, manifest_name, probe_name};
pub use verify::{Notice, Options, Problem, ProblemKind, Report, verify};
