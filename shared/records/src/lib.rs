//! Splits request bodies and files into JSON records, in constant memory.

mod decode;
mod records;
mod replay;

pub use decode::{Compression, Decoded, decode, decode_as};
pub use records::{Fault, Record, Records};
