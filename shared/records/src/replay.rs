//! A source that takes bytes back, to give them again.

use std::io::{self, BufRead};

/// Each one may read the same bytes once more, so this keeps the time linear.
const MAX_NESTED_REPLAYS: usize = 8;

pub(crate) struct Replay<R> {
    source: R,
    returned: Vec<u8>,
    position: usize,
    /// How often bytes came back since `source` was last read.
    replays: usize,
}

impl<R: BufRead> Replay<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            returned: Vec::new(),
            position: 0,
            replays: 0,
        }
    }

    pub fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.is_replaying() {
            return Ok(&self.returned[self.position..]);
        }
        self.source.fill_buf()
    }

    pub fn consume(&mut self, length: usize) {
        match self.is_replaying() {
            true => self.position += length,
            false => self.source.consume(length),
        }
    }

    /// Whether a record that starts here may read ahead and then [`Self::put_back`].
    pub fn allows_replay(&mut self) -> bool {
        if !self.is_replaying() {
            (self.returned, self.position, self.replays) = (Vec::new(), 0, 0);
        }
        self.replays < MAX_NESTED_REPLAYS
    }

    pub fn put_back(&mut self, mut bytes: Vec<u8>) {
        self.replays += 1;
        bytes.extend_from_slice(&self.returned[self.position..]);
        (self.returned, self.position) = (bytes, 0);
    }

    fn is_replaying(&self) -> bool {
        self.position < self.returned.len()
    }
}
