//! Why a file is refused, and what to do about it.

use std::collections::TryReserveError;
use std::io;
use std::path::{Path, PathBuf};

use thiserror::Error;

use super::foreign::{EXPECTED, Foreign};
use super::limits;

/// A file that cannot be used. The message names the file, the cause and the remedy.
#[derive(Debug, Error)]
#[error("cannot read snapshot '{}': {problem}", path.display())]
pub struct ReadError {
    path: PathBuf,
    problem: Problem,
}

impl ReadError {
    pub(super) fn new(path: &Path, problem: Problem) -> Self {
        ReadError { path: path.to_owned(), problem }
    }
}

const AGAIN: &str = "copy the file again or take a new snapshot";
const UNFINISHED: &str = "copy the file again, or take a new snapshot and let it finish: that \
                          can take twice the heap's memory";
const SMALLER: &str = "take a snapshot of a smaller heap";

#[derive(Debug, Error)]
pub(super) enum Problem {
    #[error("{0}; check the path and its permissions")]
    Io(io::Error),
    #[error("it is a directory; {EXPECTED}")]
    Directory,
    #[error("the file is empty; {UNFINISHED}")]
    Empty,
    #[error("it is {}; {}", .0.what, .0.remedy)]
    Foreign(Foreign),
    #[error("its text is UTF-32; save it as UTF-8 or UTF-16")]
    Utf32,
    #[error("its gzip data is corrupt ({0}); {AGAIN}")]
    Gzip(io::Error),
    #[error("the file is truncated: it ends before the snapshot does; {UNFINISHED}")]
    Truncated,
    #[error("it is not valid JSON ({0}); {EXPECTED}")]
    Syntax(serde_json::Error),
    #[error("it is not a heap snapshot: {0}; {EXPECTED}")]
    OtherFormat(String),
    #[error("it has a snapshot's header, but is damaged: {0}; {AGAIN}")]
    Damaged(String),
    #[error(
        "it has a header, but no \"nodes\" key; if Julia streamed it in parts, join them with \
         Profile.HeapSnapshot.assemble_snapshot"
    )]
    OnlyHeader,
    #[error("more follows the end of the snapshot ({0}); keep only the first JSON object")]
    Trailing(serde_json::Error),
    #[error("its header is unusable: {0}; {AGAIN}")]
    Header(String),
    #[error("its counts disagree: {0}; {AGAIN}")]
    Counts(String),
    #[error("node {0} {1}; {AGAIN}")]
    Node(usize, String),
    #[error("edge {0} {1}; {AGAIN}")]
    Edge(usize, String),
    #[error("it has no nodes, and so no root; {AGAIN}")]
    NoNodes,
    #[error("it is larger than the limit of {} GiB; {SMALLER}", limits::BYTES >> 30)]
    TooLong,
    #[error("it declares {count} {what}s, above the limit of {limit}; {SMALLER}")]
    TooMany { what: &'static str, count: u64, limit: u64 },
    #[error("there is not enough memory to hold its graph; allow more, or {SMALLER}")]
    Memory,
}

impl Problem {
    /// The same problem, in a file whose header has shown that it is a snapshot.
    pub(super) fn in_snapshot(self) -> Self {
        match self {
            Problem::Syntax(error) => Problem::Damaged(format!("it is not valid JSON ({error})")),
            Problem::OtherFormat(why) => Problem::Damaged(why),
            other => other,
        }
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        // Reading a file reports failures by the system's codes. The rest come from unpacking it.
        match error.kind() {
            _ if error.raw_os_error().is_some() => Problem::Io(error),
            io::ErrorKind::UnexpectedEof => Problem::Truncated,
            _ => Problem::Gzip(error),
        }
    }
}

impl From<serde_json::Error> for Problem {
    fn from(error: serde_json::Error) -> Self {
        use serde_json::error::Category;
        match error.classify() {
            Category::Io => io::Error::from(error).into(),
            Category::Eof => Problem::Truncated,
            Category::Syntax => Problem::Syntax(error),
            Category::Data => Problem::OtherFormat(abridged(error.to_string())),
        }
    }
}

/// The parser quotes a misplaced string in full, however long it is.
fn abridged(message: String) -> String {
    const KEPT: usize = 80;
    let head = message.floor_char_boundary(KEPT);
    let tail = message.ceil_char_boundary(message.len().saturating_sub(KEPT));
    if head < tail { format!("{}…{}", &message[..head], &message[tail..]) } else { message }
}

impl From<TryReserveError> for Problem {
    fn from(_: TryReserveError) -> Self {
        Problem::Memory
    }
}
