//! Events to send, and the events found in an export's folder.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use serde_json::{Value, json};

/// A small valid event.
pub fn event(id: &str) -> Value {
    json!({
        "id": id, "action": "CREATE", "actionStatus": "SUCCESS", "targetType": "TAG",
        "actor": {"type": "USER_ACTOR", "id": "ada@example.com"},
        "eventTimestamp": "2026-01-02T03:04:05.678Z",
        "auditPayload": {"type": "TagCreatedAuditPayload"},
    })
}

/// An event of exactly `bytes` that the service has nothing to add to, filled with noise.
pub fn noisy_event(id: &str, tenant: &str, bytes: usize) -> String {
    let mut event = event(id);
    event["tenantId"] = tenant.into();
    event["receivedTimestamp"] = "2026-01-02T03:04:06.000Z".into();
    event["auditPayload"]["noise"] = "".into();
    let length = bytes - event.to_string().len();
    let mut noise = vec![0; length];
    fastrand::Rng::with_seed(bytes as u64).fill(&mut noise);
    let noise = base64::engine::general_purpose::STANDARD.encode(noise);
    event["auditPayload"]["noise"] = noise[..length].into();
    event.to_string()
}

pub fn ndjson(ids: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let lines = ids
        .into_iter()
        .map(|id| format!("{}\n", event(id.as_ref())));
    lines.collect()
}

pub fn numbered(prefix: &str, numbers: impl IntoIterator<Item = usize>) -> Vec<String> {
    let id = |number| format!("{prefix}-{number:06}");
    numbers.into_iter().map(id).collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).expect("room in memory");
    encoder.finish().expect("room in memory")
}

/// Every file below `folder`, which need not exist.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name();
    let paths = entries.into_iter().flatten().map(|entry| entry.into_path());
    paths.filter(|path| path.is_file()).collect()
}

/// Every line of an NDJSON export. Only a file's first gzip member is read, as some readers do.
pub fn all_exported(folder: &Path) -> Vec<String> {
    let mut text = String::new();
    for path in files(&folder.join("data")) {
        let file = std::fs::File::open(path).expect("a data file");
        let read = GzDecoder::new(file).read_to_string(&mut text);
        read.expect("gzip of UTF-8");
    }
    text.lines().map(str::to_owned).collect()
}

/// Whether an event was sent, and is none of the service's own about keys and exports.
pub fn is_sent(line: &str) -> bool {
    !line.contains(r#""targetType":"SERVICE_KEY""#) && !line.contains(r#""targetType":"EXPORT""#)
}

/// An export's lines that were sent, sorted.
pub fn exported(folder: &Path) -> Vec<String> {
    let mut lines = all_exported(folder);
    lines.retain(|line| is_sent(line));
    lines.sort();
    lines
}

/// The ids of [`exported`], sorted, with any repeats.
pub fn exported_ids(folder: &Path) -> Vec<String> {
    let mut ids: Vec<_> = exported(folder).iter().map(|line| id_of(line)).collect();
    ids.sort();
    ids
}

pub fn id_of(line: &str) -> String {
    #[derive(serde::Deserialize)]
    struct Identified {
        id: String,
    }
    let event: Identified = serde_json::from_str(line).expect("an event with an id");
    event.id
}
