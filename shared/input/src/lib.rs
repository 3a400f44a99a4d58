//! Splits request bodies and files into JSON records, in constant memory.

mod decode;
mod records;

pub use decode::{Decoded, decode, unpack};
pub use records::{Fault, Record, Records};
