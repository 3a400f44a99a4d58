//! Undoes compression, a byte-order mark and UTF-16.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::{DeflateDecoder, ZlibDecoder};
use flate2::read::MultiGzDecoder;

/// 128 MiB, the most that the `zstd` command reads unasked. A window takes memory only as far as
/// the text fills it.
const MAX_ZSTD_WINDOW_LOG: u32 = 27;

/// Plain text, expected to be UTF-8.
pub type Decoded<'a> = Box<dyn BufRead + Send + 'a>;

/// How text is packed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
    /// With or without zlib's wrapper, since HTTP clients send both under one name.
    Deflate,
}

impl Compression {
    /// What the first four bytes show. Deflate has no such mark.
    pub fn detect(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            // The second is a skippable frame, with which `pzstd` starts.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }
}

/// Unpacks `source` if its content shows that it is packed, and then is like [`decode_as`].
pub fn decode<'a>(source: impl Read + Send + 'a) -> io::Result<Decoded<'a>> {
    let (start, source) = peek(source, 4)?;
    decode_as(Compression::detect(&start), source)
}

/// Unpacks `source`, turns UTF-16 into UTF-8 and drops a byte-order mark. Other bytes pass as they
/// are, so that a reader can refuse a legacy code page instead of guessing at it.
pub fn decode_as<'a>(
    compression: Option<Compression>,
    source: impl Read + Send + 'a,
) -> io::Result<Decoded<'a>> {
    let (start, source) = peek(unpack(compression, source)?, 2)?;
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

fn unpack<'a>(
    compression: Option<Compression>,
    source: impl Read + Send + 'a,
) -> io::Result<Box<dyn Read + Send + 'a>> {
    Ok(match compression {
        None => Box::new(source),
        Some(Compression::Gzip) => Box::new(MultiGzDecoder::new(source)),
        Some(Compression::Zstd) => {
            let mut decoder = zstd::Decoder::new(source)?;
            decoder.window_log_max(MAX_ZSTD_WINDOW_LOG)?;
            Box::new(decoder)
        }
        Some(Compression::Deflate) => {
            let (start, source) = peek(source, 2)?;
            let source = BufReader::new(source);
            Box::new(match start[..] {
                [method, flags] if method & 0x8F == 8 && is_zlib_check(method, flags) => {
                    Inflater::Zlib(ZlibDecoder::new(source))
                }
                _ => Inflater::Raw(DeflateDecoder::new(source)),
            })
        }
    })
}

fn is_zlib_check(method: u8, flags: u8) -> bool {
    u16::from_be_bytes([method, flags]).is_multiple_of(31)
}

/// Refuses bytes after the stream's end, which the decoders would pass over in silence.
enum Inflater<R> {
    Zlib(ZlibDecoder<R>),
    Raw(DeflateDecoder<R>),
}

impl<R: BufRead> Read for Inflater<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (length, source) = match self {
            Self::Zlib(decoder) => (decoder.read(buffer)?, decoder.get_mut()),
            Self::Raw(decoder) => (decoder.read(buffer)?, decoder.get_mut()),
        };
        if length == 0 && !buffer.is_empty() && !source.fill_buf()?.is_empty() {
            return Err(io::Error::other("more bytes follow the end of the stream"));
        }
        Ok(length)
    }
}

fn peek<R: Read>(mut source: R, length: u64) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::new();
    source.by_ref().take(length).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}
