//! Gzip with a single member, since several log readers stop after the first.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::encoder::Encoder;

pub(super) fn encoder(file: Vec<u8>, level: u32) -> Box<dyn Encoder> {
    Box::new(GzEncoder::new(file, Compression::new(level)))
}

impl Encoder for GzEncoder<Vec<u8>> {
    fn write(&mut self, ndjson: &str) -> anyhow::Result<()> {
        Ok(self.write_all(ndjson.as_bytes())?)
    }

    fn size(&self) -> usize {
        self.get_ref().len()
    }

    fn finish(self: Box<Self>) -> anyhow::Result<Vec<u8>> {
        Ok(GzEncoder::finish(*self)?)
    }
}
