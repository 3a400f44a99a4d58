//! Turns events into the bytes of one file.

mod ndjson;
mod parquet;

use uam_exports::Format;

use crate::Tuning;

pub(crate) trait Encoder: Send {
    /// Adds events, each on a line that ends with a newline.
    fn write(&mut self, ndjson: &str) -> anyhow::Result<()>;

    /// About how large the file is so far.
    fn size(&self) -> usize;

    fn finish(self: Box<Self>) -> anyhow::Result<Vec<u8>>;
}

pub(crate) fn encoder(format: Format, tuning: Tuning) -> anyhow::Result<Box<dyn Encoder>> {
    // Room for the last entry's overshoot. Untouched pages cost nothing; growing would copy.
    let file = Vec::with_capacity(tuning.job_bytes + 8 * 1024 * 1024);
    match format {
        Format::Ndjson => Ok(ndjson::encoder(file, tuning.gzip_level)),
        Format::Parquet => parquet::encoder(file),
    }
}
