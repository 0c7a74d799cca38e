//! Reads V8's `.heapsnapshot` files.
//!
//! A file streams through three stages and is never in memory whole: `text` unpacks it into UTF-8,
//! `document` parses that and keeps the little that matters, and `resolve` checks the parts against
//! the file's own header and joins them into a [`Snapshot`]. `foreign` knows the formats that are
//! mistaken for this one.

mod document;
mod error;
mod foreign;
mod graph;
mod header;
mod json;
mod limits;
mod numbers;
mod reach;
mod resolve;
mod text;
mod weak_map;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use error::Problem;
pub use error::ReadError;
pub use graph::{Node, Reference, Snapshot};

/// Reads the snapshot at `path`, which may be gzipped, in UTF-8 or UTF-16, or a pipe.
///
/// # Errors
///
/// If the file cannot be read, is not a whole and consistent heap snapshot, or is too large.
pub fn read(path: &Path) -> Result<Snapshot, ReadError> {
    read_from(open(path).map_err(|problem| ReadError::new(path, problem))?, path)
}

/// As [`read`], from a stream, which messages call by `name`.
///
/// # Errors
///
/// As for `read`.
pub fn read_from(stream: impl Read, name: &Path) -> Result<Snapshot, ReadError> {
    decode(stream, limits::BYTES).map_err(|problem| ReadError::new(name, problem))
}

fn open(path: &Path) -> Result<File, Problem> {
    // Asking first gives the same answer on systems that refuse to open a directory.
    let metadata = path.metadata()?;
    if metadata.is_dir() {
        return Err(Problem::Directory);
    }
    if metadata.len() > limits::BYTES {
        return Err(Problem::TooLong);
    }
    Ok(File::open(path)?)
}

fn decode(file: impl Read, byte_limit: u64) -> Result<Snapshot, Problem> {
    // The length of a pipe, or of what a gzip file holds, shows only as it is read.
    let mut text = text::utf8(file)?.take(byte_limit + 1);
    let document = document::parse(&mut text);
    if text.limit() == 0 {
        return Err(Problem::TooLong);
    }
    resolve::resolve(document?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_stream_is_refused_at_the_limit() {
        let endless = br#"{"nodes":["#.chain(std::io::repeat(b' '));
        assert!(matches!(decode(endless, 1 << 20), Err(Problem::TooLong)));
    }
}
