//! The log's items, read and forged without the store's help.

use std::collections::BTreeSet;

use serde_json::Value;
use uam_store::table::{Item, Key};
use uam_tests::events::{event, id_of};

use crate::trace::document;
use crate::world::{TENANT, World};

pub const FORGED_ID: &str = "forged";

const ZSTD_MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];

/// An entry's header, and the text of its events.
fn split(entry: &Item) -> (&[u8], String) {
    let start = entry.value.windows(4).position(|it| it == ZSTD_MAGIC);
    let (header, frame) = entry.value.split_at(start.expect("a frame"));
    let text = zstd::decode_all(frame).expect("a whole frame");
    (header, String::from_utf8(text).expect("text"))
}

/// With its first event replaced, and its counts and checksum right.
pub fn forged(entry: &Item) -> Item {
    let (header, text) = split(entry);
    let rest = text.split_once('\n').expect("a line").1;
    let text = format!("{}\n{rest}", event(FORGED_ID));
    let frame = zstd::bulk::compress(text.as_bytes(), 1).expect("room in memory");
    let value = [header, &frame].concat().into();
    Item {
        value,
        ..entry.clone()
    }
}

pub fn number(entry: &Key) -> u64 {
    entry.sort.parse().expect("an entry's number")
}

fn ids(entry: &Item) -> Vec<String> {
    split(entry).1.lines().map(id_of).collect()
}

/// The id of every event that was ever stored, with any repeats.
pub fn stored_ids(world: &World) -> Vec<String> {
    world.trace.written("entry#").iter().flat_map(ids).collect()
}

/// The ids that retention has left.
pub fn kept_ids(world: &World) -> BTreeSet<String> {
    let readers = world
        .table
        .peek(&Key::new(format!("readers#{TENANT}"), "-"));
    let readers: Value = readers.as_ref().map(document).unwrap_or_default();
    let is_kept = |entry: &&Item| {
        let lane = entry.key.partition.rsplit('#').next().expect("a lane");
        number(&entry.key) > readers["floor"][lane]["entry"].as_u64().unwrap_or(0)
    };
    let entries = world.trace.written("entry#");
    entries.iter().filter(is_kept).flat_map(ids).collect()
}
