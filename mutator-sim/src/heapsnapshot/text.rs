//! From a file's bytes to UTF-8 text. Content decides the form; the file's name plays no part.

use std::io::{self, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::error::Problem;
use super::foreign::{self, HEAD_BYTES};

const GZIP: &[u8] = b"\x1f\x8b";

/// The file's text, without a byte-order mark. Invalid UTF-8 passes through unchanged, and a lone
/// surrogate in UTF-16 becomes U+FFFD.
pub(super) fn utf8<'a>(file: impl Read + 'a) -> Result<Box<dyn Read + 'a>, Problem> {
    let (head, file) = peek(file)?;
    if head.starts_with(GZIP) { transcode(MultiGzDecoder::new(file)) } else { transcode(file) }
}

fn transcode<'a>(bytes: impl Read + 'a) -> Result<Box<dyn Read + 'a>, Problem> {
    let (head, bytes) = peek(bytes)?;
    if let Some(foreign) = foreign::binary(&head) {
        return Err(Problem::Foreign(foreign));
    }
    // JSON starts with an ASCII character, so without a mark the zero bytes tell the encoding.
    let utf16 = match head[..head.len().min(4)] {
        [] | [0xef, 0xbb, 0xbf] | [0xff, 0xfe] | [0xfe, 0xff] => return Err(Problem::Empty),
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] | [b'{', 0, 0, 0] | [0, 0, 0, b'{'] => {
            return Err(Problem::Utf32);
        }
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    };
    let bytes: Box<dyn Read> = match utf16 {
        Some(_) => Box::new(WholeUnits { bytes, odd: false }),
        None => Box::new(bytes),
    };
    let text = DecodeReaderBytesBuilder::new()
        .encoding(utf16)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(bytes);
    Ok(Box::new(text))
}

/// The first bytes, and the whole stream again. It does not seek, so that pipes work.
pub(super) fn peek(mut stream: impl Read) -> Result<(Vec<u8>, impl Read), Problem> {
    let mut head = Vec::new();
    stream.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Cursor::new(head).chain(stream)))
}

/// Reports UTF-16 that ends in half a unit as cut short. The decoder would make that byte a
/// character, and the file would seem to have a syntax error.
struct WholeUnits<R> {
    bytes: R,
    odd: bool,
}

impl<R: Read> Read for WholeUnits<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.bytes.read(buffer)?;
        if len == 0 && self.odd && !buffer.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.odd ^= len % 2 == 1;
        Ok(len)
    }
}
