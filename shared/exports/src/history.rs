use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uam_manifest::Manifest;
use utoipa::ToSchema;

/// One job of an export, as its history shows it.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Job {
    pub job: u64,
    pub status: JobStatus,
    #[schema(value_type = String, format = DateTime)]
    pub cut_off: Timestamp,
    /// False for a job that left part of a backlog to the next.
    pub complete: bool,
    pub events: u64,
    pub files: Vec<JobFile>,
    pub manifest_sha256: String,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub delivered_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum JobStatus {
    Pending,
    Delivered,
}

#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
pub struct JobFile {
    pub name: String,
    pub events: u64,
    pub bytes: u64,
}

impl Job {
    /// `text` is the manifest's file.
    pub fn new(manifest: &Manifest, text: &str, delivered_at: Option<Timestamp>) -> Self {
        let files = manifest.files.iter().map(|file| JobFile {
            name: file.name.clone(),
            events: file.events,
            bytes: file.bytes,
        });
        Self {
            job: manifest.job,
            status: delivered_at.map_or(JobStatus::Pending, |_| JobStatus::Delivered),
            cut_off: manifest.cut_off,
            complete: manifest.complete,
            events: manifest.events,
            files: files.collect(),
            manifest_sha256: uam_manifest::sha256_hex(text.as_bytes()),
            delivered_at,
        }
    }
}
