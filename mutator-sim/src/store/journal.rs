//! A file that grows by a line for each run.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Range;
use std::path::Path;

use serde::de::IgnoredAny;
use serde_json::Deserializer;

use super::line::Line;
use super::{or_absent, unwritable};
use crate::error::Error;

/// The lines of a file, if it exists. A last line that a kill or a full disk tore is left out.
///
/// Records that were gathered by hand may be pretty-printed, or have any line ends or none.
pub fn read(path: &Path) -> Result<Vec<Line>, Error> {
    let refuse = |place: String, why| Error::Usage(format!("{}{place}: {why}", path.display()));
    let bytes = or_absent(path, fs::read(path))?.unwrap_or_default();
    if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'{', 0, ..] | [0, b'{', ..] = bytes[..] {
        return Err(refuse(String::new(), "it is UTF-16; save it as UTF-8".into()));
    }
    let parse = |span: Range<usize>| {
        Line::parse(&bytes[span.clone()]).map_err(|why| {
            let number = 1 + bytes[..span.start].iter().filter(|&&byte| byte == b'\n').count();
            refuse(format!(", line {number}"), why)
        })
    };
    split(&bytes).0.into_iter().map(parse).collect()
}

/// Makes the file, which is empty if it is new, end where a line may begin.
pub fn mend(path: &Path) -> Result<(), Error> {
    let mend = || {
        let mut file = File::options().append(true).create(true).open(path)?;
        let bytes = fs::read(path)?;
        let intact = &bytes[..split(&bytes).1];
        file.set_len(intact.len() as u64)?;
        match intact.last() {
            None | Some(b'\n') => Ok(()),
            Some(_) => file.write_all(b"\n"),
        }
    };
    mend().map_err(|error| unwritable(path, error))
}

/// Adds to a mended file, and returns once the line is on the disk.
pub fn append(path: &Path, line: &Line) -> Result<(), Error> {
    let append = || {
        let mut file = File::options().append(true).open(path)?;
        file.write_all(line.to_text().as_bytes())?;
        file.sync_data()
    };
    append().map_err(|error| unwritable(path, error))
}

/// Where the JSON values lie, and the file's length without a torn last line: one that lacks its
/// line end and is no whole value. Any other damage ends the values, with its own line.
fn split(bytes: &[u8]) -> (Vec<Range<usize>>, usize) {
    let mark = "\u{feff}".as_bytes();
    let (mut spans, mut start) = (Vec::new(), 0);
    loop {
        // Each of the files that were joined may have brought a byte-order mark.
        let rest = bytes[start..].trim_ascii_start();
        let rest = rest.strip_prefix(mark).unwrap_or(rest).trim_ascii_start();
        start = bytes.len() - rest.len();
        let mut values = Deserializer::from_slice(rest).into_iter::<IgnoredAny>();
        if let Some(Ok(_)) = values.next() {
            spans.push(start..start + values.byte_offset());
            start += values.byte_offset();
        } else if let Some(len) = rest.iter().position(|byte| b"\r\n".contains(byte)) {
            spans.push(start..start + len);
            return (spans, bytes.len());
        } else {
            return (spans, start);
        }
    }
}
