//! The stored forms of entries and markers. Numbers are big-endian.
//!
//! | Item | After the version byte |
//! |---|---|
//! | entry | commit time in epoch ms (8), the lane's event count with this entry (8), events (4), earliest and latest event time (each seconds (8) and nanoseconds (4)), further parts (1), the previous entry's seal (16), whether the seal is keyed (1), the sender's length (1) and name, this entry's seal (16), the start of the zstd frame |
//! | entry of version 1 | the same up to the further parts, then the frame |
//! | part | more of the frame |
//! | marker | lane (2), entry (8), the event's line in the entry (1) |

use std::io::Read;

use bytes::{Buf, BufMut, Bytes};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};
use uam_model::Event;

use super::chain::{Chain, OPERATOR, seal};
use super::{Link, Offset};
use crate::document::{FORMAT_VERSION, damaged, payload};
use crate::table::{Condition, Item, Key, Write};
use crate::{Fault, Only, Result, Scope, StoreError, layout};

pub(super) const PART_BYTES: usize = 350_000;

const COMPRESSION_LEVEL: i32 = 3;

/// Far more than any entry holds. A frame that nobody has sealed could unpack to anything.
const MAX_TEXT_BYTES: u64 = 16 << 20;

/// A batch of events that were committed together.
#[derive(Debug, Clone)]
pub struct Entry {
    pub lane: u16,
    /// The place in the lane just past this entry.
    pub offset: Offset,
    pub committed: Timestamp,
    pub event_count: u32,
    /// The earliest and the latest `eventTimestamp`.
    pub event_times: (Timestamp, Timestamp),
    /// `key:ID`, `collector:ID` or `operator`. Version 1 did not record it.
    pub sender: Option<String>,
    previous: Link,
    pub(super) is_keyed: bool,
    further_parts: u8,
    pub(super) frame: Bytes,
}

/// What a writer puts in an entry, wherever that comes to lie.
pub(super) struct Content<'a> {
    pub sender: &'a str,
    pub events: &'a [&'a Event],
    pub frame: Bytes,
}

impl Entry {
    /// The events as they were stored, each on a line that ends with a newline.
    pub fn ndjson(&self) -> Result<String> {
        let mut text = String::new();
        let read = zstd::Decoder::with_buffer(&self.frame[..])
            .and_then(|frame| frame.take(MAX_TEXT_BYTES).read_to_string(&mut text));
        let lines = memchr::memchr_iter(b'\n', text.as_bytes()).count();
        match read.is_ok() && text.ends_with('\n') && lines == self.event_count as usize {
            true => Ok(text),
            false => Err(self.fault(Fault::Unreadable)),
        }
    }

    pub(super) fn compress(events: &[&Event]) -> Result<Bytes> {
        let mut ndjson = Vec::with_capacity(events.iter().map(|e| e.json().len() + 1).sum());
        for event in events {
            ndjson.extend_from_slice(event.json().as_bytes());
            ndjson.push(b'\n');
        }
        let compress = || {
            let mut compressor = zstd::bulk::Compressor::new(COMPRESSION_LEVEL)?;
            compressor.include_checksum(true)?;
            compressor.compress(&ndjson).map(Bytes::from)
        };
        compress().map_err(|error| StoreError::Broken(format!("cannot compress: {error}")))
    }

    /// The sealed entry that follows `after` in `lane`.
    pub(super) fn new(
        (tenant, lane, after): (&str, u16, Offset),
        committed: Timestamp,
        content: Content<'_>,
        chain: Option<&Chain>,
    ) -> Self {
        let times = content.events.iter().map(|event| event.time());
        let [earliest, latest] = [times.clone().min(), times.max()].map(Option::unwrap_or_default);
        let sender = &content.sender[..content.sender.floor_char_boundary(u8::MAX.into())];
        let mut entry = Self {
            lane,
            offset: Offset {
                entry: after.entry + 1,
                events: after.events + content.events.len() as u64,
                link: Link::default(),
            },
            committed,
            event_count: content.events.len() as u32,
            event_times: (earliest, latest),
            sender: Some(sender.to_owned()),
            previous: after.link,
            is_keyed: chain.is_some(),
            further_parts: (content.frame.len().div_ceil(PART_BYTES) - 1) as u8,
            frame: content.frame,
        };
        entry.offset.link = entry.seal(tenant, chain);
        entry
    }

    /// The entry's own item, which is create-only, and then its further parts.
    pub(super) fn writes(&self, tenant: &str) -> Vec<Write> {
        let mut parts = self.frame.chunks(PART_BYTES);
        let first = parts.next().unwrap_or_default();
        let value = [&self.header(), &self.offset.link.0[..], first].concat();
        let key = layout::entry(tenant, self.lane, self.offset.entry);
        let mut writes = vec![Write::Put(unrevised(key, value), Condition::Absent)];
        for (key, part) in self.part_keys(tenant).into_iter().zip(parts) {
            let item = unrevised(key, [&[FORMAT_VERSION], part].concat());
            writes.push(Write::Put(item, Condition::None));
        }
        writes
    }

    /// The entry with only the first part of its frame.
    pub(super) fn decode(lane: u16, item: &Item) -> Result<Self> {
        let number = item.key.sort.parse().ok();
        let number = number.ok_or_else(|| damaged(&item.key, "it is not an entry"))?;
        let read = || {
            let mut bytes = payload(item).ok()?;
            let mut entry = Self {
                lane,
                committed: Timestamp::from_millisecond(bytes.try_get_i64().ok()?).ok()?,
                offset: Offset {
                    entry: number,
                    events: bytes.try_get_u64().ok()?,
                    link: Link::default(),
                },
                event_count: bytes.try_get_u32().ok()?,
                event_times: (take_time(&mut bytes)?, take_time(&mut bytes)?),
                further_parts: bytes.try_get_u8().ok()?,
                sender: None,
                previous: Link::default(),
                is_keyed: false,
                frame: Bytes::new(),
            };
            if item.value[0] > 1 {
                entry.previous = take_link(&mut bytes)?;
                entry.is_keyed = bytes.try_get_u8().ok()? != 0;
                let length = usize::from(bytes.try_get_u8().ok()?);
                entry.sender = Some(str::from_utf8(bytes.split_off(..length)?).ok()?.to_owned());
                entry.offset.link = take_link(&mut bytes)?;
            }
            entry.frame = item.value.slice_ref(bytes);
            Some(entry)
        };
        read().ok_or_else(|| Fault::Unreadable.at(lane, number))
    }

    pub(super) fn part_keys(&self, tenant: &str) -> Vec<Key> {
        let key = |part| layout::part(tenant, self.lane, self.offset.entry, part);
        (1..=self.further_parts).map(key).collect()
    }

    /// Checks that the service wrote this very entry in this very place.
    pub(super) fn check_seal(&self, tenant: &str, chain: Option<&Chain>) -> Result<()> {
        if self.sender.is_none() {
            let last = chain.map(|chain| chain.beginning(self.lane).last_of_version_1);
            return match last.is_none_or(|last| self.offset.entry <= last) {
                true => Ok(()),
                false => Err(self.fault(Fault::Downgraded)),
            };
        }
        let is_sealed = self.offset.link == self.seal(tenant, chain.filter(|_| self.is_keyed));
        match is_sealed && (self.is_keyed || self.is_operators_key_change(tenant)) {
            true => Ok(()),
            false => Err(self.fault(Fault::Altered)),
        }
    }

    pub(super) fn check_follows(&self, before: Offset) -> Result<()> {
        let events = before.events.checked_add(self.event_count.into());
        match self.previous == before.link && events == Some(self.offset.events) {
            true => Ok(()),
            false => Err(self.fault(Fault::Unlinked)),
        }
    }

    /// All that an entry may hold without a key: the one thing that anyone who can write to the
    /// table can also really do.
    pub(super) fn is_operators_key_change(&self, tenant: &str) -> bool {
        let text = self.ndjson().unwrap_or_default();
        let event: Value = serde_json::from_str(&text).unwrap_or_default();
        let text_at = |pointer| event.pointer(pointer).and_then(Value::as_str);
        let details = &event["auditPayload"]["details"];
        let scopes = Vec::<Scope>::deserialize(&details["scopes"]).ok();
        let mut allowed = json!({"name": details["name"].as_str(), "scopes": scopes});
        if let Ok(time) = Timestamp::deserialize(&details["expiresAt"]) {
            allowed["expiresAt"] = json!(time);
        }
        if let Ok(only) = Only::deserialize(&details["only"])
            && only.check("only").is_ok()
        {
            allowed["only"] = json!(only);
        }
        let is_like = |(action, payload_type)| {
            event
                == json!({
                    "id": text_at("/id"),
                    "tenantId": tenant,
                    "action": action,
                    "actionStatus": "SUCCESS",
                    "actor": {"type": "SYSTEM_ACCOUNT", "id": OPERATOR, "name": "Operator"},
                    "targetType": "SERVICE_KEY",
                    "targets": [{"type": "SERVICE_KEY", "id": text_at("/targets/0/id")}],
                    "relatedResources": [],
                    "eventTimestamp": text_at("/eventTimestamp"),
                    "receivedTimestamp": text_at("/receivedTimestamp"),
                    "auditPayload": {
                        "type": payload_type,
                        "version": 1,
                        "details": allowed,
                    },
                })
        };
        let changes = [
            ("CREATE", "ServiceKeyCreatedAuditPayload"),
            ("DELETE", "ServiceKeyRevokedAuditPayload"),
        ];
        // A member that is given twice could hide anything.
        let is_whole = event.to_string().len() + 1 == text.len();
        self.sender.as_deref() == Some(OPERATOR) && is_whole && changes.into_iter().any(is_like)
    }

    pub(super) fn fault(&self, fault: Fault) -> StoreError {
        fault.at(self.lane, self.offset.entry)
    }

    fn seal(&self, tenant: &str, chain: Option<&Chain>) -> Link {
        let Key { partition, sort } = layout::entry(tenant, self.lane, self.offset.entry);
        let header = self.header();
        seal(
            chain,
            &[partition.as_bytes(), sort.as_bytes(), &header, &self.frame],
        )
    }

    /// Everything before the seal.
    fn header(&self) -> Vec<u8> {
        let mut header = vec![FORMAT_VERSION];
        header.put_i64(self.committed.as_millisecond());
        header.put_u64(self.offset.events);
        header.put_u32(self.event_count);
        for time in <[_; 2]>::from(self.event_times) {
            header.put_i64(time.as_second());
            header.put_i32(time.subsec_nanosecond());
        }
        header.put_u8(self.further_parts);
        header.put_slice(&self.previous.0);
        header.put_u8(self.is_keyed.into());
        let sender = self.sender.as_deref().unwrap_or_default();
        header.put_u8(sender.len() as u8);
        header.put_slice(sender.as_bytes());
        header
    }
}

fn take_time(bytes: &mut &[u8]) -> Option<Timestamp> {
    Timestamp::new(bytes.try_get_i64().ok()?, bytes.try_get_i32().ok()?).ok()
}

fn take_link(bytes: &mut &[u8]) -> Option<Link> {
    Some(Link(bytes.try_get_u128().ok()?.to_be_bytes()))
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
