//! Where this crate keeps things in the table. Roles are granted by the partition key's prefix.
//!
//! Other crates use `export#`, `progress#`, `job#`, `collector#`, `registry#`, `run#`, `index#`,
//! `monitor#`, `channel#` and `alert#`.
//! A tenant's name never holds `#`, so no tenant's key is a prefix of another's.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use sha2::{Digest, Sha256};

use crate::table::Key;
use crate::task::{Task, TaskKind};

/// The sort key of a partition's only item. DynamoDB refuses an empty one.
const ONLY: &str = "-";

pub const TENANTS: &str = "tenant#";

pub fn tenant(tenant: &str) -> Key {
    Key::new(TENANTS, tenant)
}

/// Written and deleted again to see whether the disk has room.
pub fn probe() -> Key {
    Key::new("probe#", ONLY)
}

pub fn api_key(id: &str) -> Key {
    Key::new(format!("key#{id}"), ONLY)
}

pub fn key_list(tenant: &str) -> String {
    format!("keys#{tenant}")
}

pub fn sign_in(tenant: &str) -> Key {
    Key::new(format!("sign-in#{tenant}"), ONLY)
}

pub fn sessions(tenant: &str) -> String {
    format!("session#{tenant}")
}

pub fn audit_reads(tenant: &str) -> Key {
    Key::new(format!("audit-reads#{tenant}"), ONLY)
}

/// Says that something which may happen only once has happened. `text` may be secret.
pub fn once(text: &str) -> Key {
    let hash = URL_SAFE_NO_PAD.encode(Sha256::digest(text));
    Key::new(format!("once#{hash}"), ONLY)
}

pub fn head(tenant: &str, lane: u16) -> Key {
    Key::new(format!("head#{tenant}#{lane}"), ONLY)
}

pub fn entry(tenant: &str, lane: u16, entry: u64) -> Key {
    Key::new(format!("entry#{tenant}#{lane}"), format!("{entry:012}"))
}

/// Each part has its own partition, since a partition takes only 1,000 write units a second.
pub fn part(tenant: &str, lane: u16, entry: u64, part: u8) -> Key {
    Key::new(format!("part#{tenant}#{lane}#{entry}#{part}"), ONLY)
}

pub const MARKERS: &str = "mark#";

/// An id is the sender's text, of any length, so it is hashed.
pub fn markers(tenant: &str, id: &str) -> String {
    let hash = URL_SAFE_NO_PAD.encode(&Sha256::digest(id)[..12]);
    format!("{MARKERS}{tenant}#{hash}")
}

/// The tenant whose marker this is.
pub fn marker_tenant(key: &Key) -> Option<&str> {
    Some(key.partition.strip_prefix(MARKERS)?.split_once('#')?.0)
}

pub fn marker(tenant: &str, event: &uam_model::Event) -> Key {
    let identity = URL_SAFE_NO_PAD.encode(&event.identity()[..16]);
    Key::new(markers(tenant, event.id()), identity)
}

pub fn readers(tenant: &str) -> Key {
    Key::new(format!("readers#{tenant}"), ONLY)
}

pub fn hold(tenant: &str, reader: &str) -> Key {
    Key::new(format!("hold#{tenant}"), reader)
}

pub fn rejections(tenant: &str) -> String {
    format!("rejection#{tenant}")
}

pub fn task(task: &Task) -> Key {
    Key::new(format!("task#{}#{}", task.kind, task.tenant), &task.id)
}

pub fn due_list(kind: TaskKind) -> String {
    format!("due#{kind}")
}

pub fn is_due(key: &Key) -> bool {
    key.partition.starts_with("due#")
}

pub fn due(task: &Task, at: jiff::Timestamp) -> Key {
    let sort = format!("{}#{}#{}", time(at), task.tenant, task.id);
    Key::new(due_list(task.kind), sort)
}

/// A time that sorts as text.
pub fn time(at: jiff::Timestamp) -> String {
    format!("{:015}", at.as_millisecond().max(0))
}
