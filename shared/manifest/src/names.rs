//! Names in an export's folder.

use jiff::civil::Date;

/// All that a file under `probes/` may hold. Delivered folders have it, so it can never change.
pub const PROBE_TEXT: &str = "uam wrote this file to test the connection. It can be deleted.\n";

pub(crate) const MANIFESTS: &str = "manifests";

pub fn manifest_name(job: u64) -> String {
    format!("{MANIFESTS}/{job:010}.json")
}

/// `extension` has no leading dot.
pub fn data_name(day: Date, job: u64, part: u32, extension: &str) -> String {
    format!("data/dt={day}/{job:010}-{part:04}.{extension}")
}

/// The object that a connection test writes. `token` is 32 hex digits in lower case.
pub fn probe_name(token: &str) -> String {
    format!("probes/{token}.txt")
}

pub(crate) fn job_of_manifest(name: &str) -> Option<u64> {
    let file = name.strip_prefix(MANIFESTS)?.strip_prefix('/')?;
    let job = file.strip_suffix(".json")?.parse().ok()?;
    (job > 0 && manifest_name(job) == name).then_some(job)
}

/// Accepts only what `data_name` makes, so such a name cannot lead out of the folder.
pub(crate) fn job_of_data(name: &str) -> Option<u64> {
    let (day, file) = name.strip_prefix("data/dt=")?.split_once('/')?;
    let (stem, extension) = file.split_once('.')?;
    let (job, part) = stem.split_once('-')?;
    let job = job.parse().ok()?;
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || letter == '.';
    let remade = data_name(day.parse().ok()?, job, part.parse().ok()?, extension);
    (remade == name && extension.chars().all(is_plain)).then_some(job)
}

pub(crate) fn is_probe(name: &str) -> bool {
    let file = name.strip_prefix("probes/");
    let token = file.and_then(|file| file.strip_suffix(".txt"));
    let is_hex = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    token.is_some_and(|token| token.len() == 32 && token.bytes().all(is_hex))
}

pub(crate) fn is_export_id(name: &str) -> bool {
    name.len() == 16 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}
