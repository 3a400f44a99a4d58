//! The order of results, and the token that pages through it.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::watermark::Sequence;

const VERSION: u8 = 1;

/// An event's place among results, which run from greatest to least. It comes from the event and
/// the log alone, so that no merge or rebuild moves it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cursor {
    pub time: i64,
    pub sequence: Sequence,
}

impl Cursor {
    pub fn encode(self) -> String {
        let (time, sequence) = (self.time.to_be_bytes(), self.sequence.0.to_be_bytes());
        URL_SAFE_NO_PAD.encode([&[VERSION][..], &time, &sequence].concat())
    }

    pub fn decode(text: &str) -> Option<Self> {
        let bytes = URL_SAFE_NO_PAD.decode(text).ok()?;
        let (time, sequence) = bytes.strip_prefix(&[VERSION])?.split_first_chunk()?;
        Some(Self {
            time: i64::from_be_bytes(*time),
            sequence: Sequence(u64::from_be_bytes(sequence.try_into().ok()?)),
        })
    }
}
