//! The text of an experiment's or a machine's file, however an editor saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

/// Anything longer is some other file, named by mistake.
const MAX_BYTES: usize = 4 << 20;

/// Bytes of a legacy code page become U+FFFD, which does no harm in a comment.
pub fn read(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        return Err(io::Error::other("it is far too long"));
    }
    // TOML starts with an ASCII character. A byte-order mark overrides this guess.
    let encoding = match bytes[..] {
        [_, _, 0, 0, ..] | [0, 0, ..] => return Err(io::Error::other("it is not UTF-8 or UTF-16")),
        [_, 0, ..] => UTF_16LE,
        [0, ..] => UTF_16BE,
        _ => UTF_8,
    };
    Ok(encoding.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n"))
}
