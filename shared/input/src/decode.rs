//! Undoes what files mark about themselves: gzip, a byte-order mark, UTF-16.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

/// Plain text, expected to be UTF-8.
pub type Decoded<'a> = Box<dyn BufRead + Send + 'a>;

/// Unpacks every member of `source` if it is gzip. The content decides, not a name or a header.
pub fn unpack<'a>(source: impl Read + Send + 'a) -> io::Result<Box<dyn Read + Send + 'a>> {
    let (start, source) = peek(source)?;
    if start.starts_with(&[0x1F, 0x8B]) {
        return Ok(Box::new(MultiGzDecoder::new(source)));
    }
    Ok(Box::new(source))
}

/// Unpacks `source`, turns UTF-16 into UTF-8 and drops a byte-order mark. Other bytes pass as they
/// are, so that a reader can refuse a legacy code page instead of guessing at it.
pub fn decode<'a>(source: impl Read + Send + 'a) -> io::Result<Decoded<'a>> {
    let (start, source) = peek(unpack(source)?)?;
    // Without a mark, UTF-16 still shows in the zero half of its first character.
    let unmarked = match start[..] {
        [1..=127, 0] => Some(UTF_16LE),
        [0, 1..=127] => Some(UTF_16BE),
        _ => None,
    };
    let text = DecodeReaderBytesBuilder::new()
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(source);
    Ok(Box::new(BufReader::with_capacity(64 * 1024, text)))
}

fn peek<R: Read>(mut source: R) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::with_capacity(2);
    source.by_ref().take(2).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}
