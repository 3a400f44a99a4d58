//! A request's records, with the room to work on them.

use std::ops::Range;

use uam_http::Reservation;
use uam_model::limits::MAX_REQUEST_BYTES;
use uam_records::Fault;
use uam_registry::RecordTexts;

/// Text past this gets a buffer so large that the allocator maps it apart, and gives it back whole.
/// Smaller blocks stay with the thread that had them. Pages that are never written take no memory.
const LARGE_BYTES: usize = 1 << 20;

/// Work that holds a batch keeps its room, even once its request has gone.
pub(crate) struct Batch {
    pub records: RecordList,
    pub _room: Reservation,
}

/// Records in one buffer.
#[derive(Default)]
pub(crate) struct RecordList {
    text: String,
    places: Vec<Place>,
}

struct Place {
    text: Range<usize>,
    line: u64,
    fault: Option<Fault>,
}

#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    /// Its place in the request, from 0.
    pub index: usize,
    pub line: u64,
    pub text: &'a str,
    pub fault: Option<&'a Fault>,
}

/// What the memory for some records depends on.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub bytes: usize,
    pub records: usize,
    pub longest: usize,
}

impl RecordList {
    pub fn push(&mut self, record: uam_records::Record) {
        let text = self.text.len()..self.text.len() + record.text.len();
        if text.end > LARGE_BYTES {
            let rest = MAX_REQUEST_BYTES.saturating_sub(text.start);
            self.text.reserve_exact(rest);
        }
        self.text.push_str(&record.text);
        let (line, fault) = (record.line, record.fault);
        self.places.push(Place { text, line, fault });
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn get(&self, index: usize) -> Record<'_> {
        let place = &self.places[index];
        Record {
            index,
            line: place.line,
            text: &self.text[place.text.clone()],
            fault: place.fault.as_ref(),
        }
    }

    pub fn starting_at(&self, start: usize) -> impl Iterator<Item = Record<'_>> {
        (start..self.count()).map(|index| self.get(index))
    }

    pub fn size(&self) -> Size {
        let lengths = self.places.iter().map(|place| place.text.len());
        Size {
            bytes: self.text.len(),
            records: self.count(),
            longest: lengths.max().unwrap_or(0),
        }
    }
}

impl RecordTexts for Batch {
    fn count(&self) -> usize {
        self.records.count()
    }

    fn text(&self, index: usize) -> Option<&str> {
        let record = self.records.get(index);
        record.fault.is_none().then_some(record.text)
    }
}
