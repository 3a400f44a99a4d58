//! Turns events into the bytes of one file.

mod encoder;
mod ndjson;
mod parquet;

use uam_exports::Format;

use crate::Tuning;
pub(crate) use encoder::Encoder;

pub(crate) fn encoder(format: Format, tuning: Tuning) -> anyhow::Result<Box<dyn Encoder>> {
    // Room for the last entry's overshoot. Untouched pages cost nothing; growing would copy.
    let file = Vec::with_capacity(tuning.job_bytes + 8 * 1024 * 1024);
    match format {
        Format::Ndjson => Ok(ndjson::encoder(file, tuning.gzip_level)),
        Format::Parquet => parquet::encoder(file),
    }
}
