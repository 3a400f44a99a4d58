//! The stored forms of entries and markers. Numbers are big-endian.
//!
//! | Item | After the version byte |
//! |---|---|
//! | entry | commit time in epoch ms (8), the lane's event count with this entry (8), events (4), earliest and latest event time (each seconds (8) and nanoseconds (4)), further parts (1), the start of the zstd frame |
//! | part | more of the frame |
//! | marker | lane (2), entry (8), the event's line in the entry (1) |

use bytes::{Buf, BufMut, Bytes};
use jiff::Timestamp;
use uam_model::Event;

use super::Mark;
use crate::document::{FORMAT_VERSION, damaged, payload};
use crate::table::{Condition, Item, Key, Write};
use crate::{Result, StoreError, layout};

pub(super) const PART_BYTES: usize = 350_000;

const COMPRESSION_LEVEL: i32 = 3;

/// A batch of events that were committed together.
#[derive(Debug, Clone)]
pub struct Entry {
    pub lane: u16,
    /// The place in the lane just past this entry.
    pub mark: Mark,
    pub committed: Timestamp,
    pub event_count: u32,
    /// The earliest and the latest `eventTimestamp`.
    pub event_times: (Timestamp, Timestamp),
    pub(super) further_parts: u8,
    pub(super) frame: Vec<u8>,
}

impl Entry {
    /// The events as they were stored, each on a line that ends with a newline.
    pub fn ndjson(&self) -> Result<String> {
        let bytes = zstd::decode_all(&self.frame[..]).map_err(|error| error.to_string());
        let text = bytes.and_then(|bytes| String::from_utf8(bytes).map_err(|e| e.to_string()));
        text.map_err(|cause| {
            let (entry, lane) = (self.mark.entry, self.lane);
            StoreError::Broken(format!("entry {entry} of lane {lane} is damaged: {cause}"))
        })
    }

    pub(super) fn compress(events: &[&Event]) -> Result<Vec<u8>> {
        let mut ndjson = Vec::with_capacity(events.iter().map(|e| e.json().len() + 1).sum());
        for event in events {
            ndjson.extend_from_slice(event.json().as_bytes());
            ndjson.push(b'\n');
        }
        let compress = || {
            let mut compressor = zstd::bulk::Compressor::new(COMPRESSION_LEVEL)?;
            compressor.include_checksum(true)?;
            compressor.compress(&ndjson)
        };
        compress().map_err(|error| StoreError::Broken(format!("cannot compress: {error}")))
    }

    pub(super) fn writes(
        tenant: &str,
        place: (u16, Mark),
        committed: Timestamp,
        events: &[&Event],
        frame: &[u8],
    ) -> Vec<Write> {
        let (lane, mark) = place;
        let mut parts = frame.chunks(PART_BYTES);
        let first = parts.next().unwrap_or_default();
        let mut value = vec![FORMAT_VERSION];
        value.put_i64(committed.as_millisecond());
        value.put_u64(mark.events);
        value.put_u32(events.len() as u32);
        let times = events.iter().map(|event| event.time());
        for time in [times.clone().min(), times.max()].map(Option::unwrap_or_default) {
            value.put_i64(time.as_second());
            value.put_i32(time.subsec_nanosecond());
        }
        value.put_u8(parts.len() as u8);
        value.put_slice(first);

        let entry = unrevised(layout::entry(tenant, lane, mark.entry), value);
        let parts = (1..).zip(parts).map(|(number, part)| {
            let key = layout::part(tenant, lane, mark.entry, number);
            unrevised(key, [&[FORMAT_VERSION], part].concat())
        });
        let items = std::iter::once(entry).chain(parts);
        items
            .map(|item| Write::Put(item, Condition::None))
            .collect()
    }

    /// The entry with only the first part of its frame.
    pub(super) fn decode(lane: u16, item: &Item) -> Result<Self> {
        let mut bytes = payload(item)?;
        let mut read = || {
            Some(Self {
                lane,
                committed: Timestamp::from_millisecond(bytes.try_get_i64().ok()?).ok()?,
                mark: Mark {
                    entry: item.key.sort.parse().ok()?,
                    events: bytes.try_get_u64().ok()?,
                },
                event_count: bytes.try_get_u32().ok()?,
                event_times: (take_time(&mut bytes)?, take_time(&mut bytes)?),
                further_parts: bytes.try_get_u8().ok()?,
                frame: bytes.to_vec(),
            })
        };
        read().ok_or_else(|| damaged(&item.key, "it is not an entry"))
    }

    pub(super) fn part_keys(&self, tenant: &str) -> Vec<Key> {
        let key = |part| layout::part(tenant, self.lane, self.mark.entry, part);
        (1..=self.further_parts).map(key).collect()
    }
}

fn take_time(bytes: &mut &[u8]) -> Option<Timestamp> {
    Timestamp::new(bytes.try_get_i64().ok()?, bytes.try_get_i32().ok()?).ok()
}

/// Says that an event is in the log, and where.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Marker {
    pub lane: u16,
    pub entry: u64,
    pub line: u8,
}

impl Marker {
    pub fn write(self, key: Key, expires: Timestamp) -> Write {
        let mut value = vec![FORMAT_VERSION];
        value.put_u16(self.lane);
        value.put_u64(self.entry);
        value.put_u8(self.line);
        Write::Put(unrevised(key, value), Condition::Absent).expiring(expires)
    }

    pub fn decode(item: &Item) -> Result<Self> {
        let mut bytes = payload(item)?;
        let mut read = || {
            Some(Self {
                lane: bytes.try_get_u16().ok()?,
                entry: bytes.try_get_u64().ok()?,
                line: bytes.try_get_u8().ok()?,
            })
        };
        read().ok_or_else(|| damaged(&item.key, "it is not a marker"))
    }
}

/// An item that is never changed, and so needs no revision.
fn unrevised(key: Key, value: Vec<u8>) -> Item {
    Item {
        key,
        revision: 0,
        value: Bytes::from(value),
        expires: None,
    }
}
