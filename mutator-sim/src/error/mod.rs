//! The ways in which a command fails, and the exit status of each.

mod panic;

use std::path::Path;

use caroni::{Heap, OutOfMemory};

pub use self::panic::{NO_PANIC, exit_on_panic, is_refused};
use crate::text::value::Value;

/// What begins an error on standard error.
pub const ERROR_PREFIX: &str = "error: ";

/// What ends the message of a run that has run out of memory.
pub const MORE_MEMORY: &str =
    "; raise --heap to what `minheap` finds, or make the workload smaller";

/// Why a workload or a command failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The heap does not hold what the workload put there.
    #[error(
        "wrong answer: {0}. If the workload's result depends only on its parameters, this is a bug \
         in Caroni; --verify may show where it begins"
    )]
    Wrong(String),
    /// Bad usage or input. The message names the cause and the remedy.
    #[error("{0}")]
    Usage(String),
    /// The heap is too small.
    #[error("{0}{MORE_MEMORY}")]
    OutOfMemory(String),
    /// A run in another process failed, and the command cannot go on without it.
    #[doc(hidden)]
    #[error("{message}")]
    Run { message: String, status: u8 },
    /// Runs of a sweep or a soak failed; `status` is that of the gravest.
    #[doc(hidden)]
    #[error("{failed} of {runs} runs failed")]
    Runs { failed: usize, runs: usize, status: u8 },
}

impl Error {
    pub(crate) const WRONG_STATUS: u8 = 1;
    pub(crate) const USAGE_STATUS: u8 = 2;
    pub(crate) const OUT_OF_MEMORY_STATUS: u8 = 3;

    pub(crate) fn status(&self) -> u8 {
        match self {
            Error::Wrong(_) => Self::WRONG_STATUS,
            Error::Usage(_) => Self::USAGE_STATUS,
            Error::OutOfMemory(_) => Self::OUT_OF_MEMORY_STATUS,
            Error::Run { status, .. } | Error::Runs { status, .. } => *status,
        }
    }

    /// Names the limit, if it is this heap that has run out of memory.
    pub(crate) fn in_heap(self, heap: &Heap) -> Self {
        let Error::OutOfMemory(what) = self else { return self };
        let stats = heap.stats();
        if stats.refused_commits > 0 {
            let message = format!(
                "out of memory: the system refused the heap more than {}M; raise `ulimit -d` or the \
                 commit limit, or make the workload smaller",
                stats.peak_committed_bytes >> 20
            );
            return Error::Run { message, status: Self::OUT_OF_MEMORY_STATUS };
        }
        let Some(limit) = heap.options().heap_limit else {
            let limit = stats.limit_bytes >> 20;
            let why = "which is most of the memory that this process may use";
            return Error::OutOfMemory(format!("{what} of {limit}M, {why}"));
        };
        Error::OutOfMemory(format!("{what} of {}", Value::Bytes(limit)))
    }

    /// Refuses a name, and lists those that would do.
    pub(crate) fn unknown<'a>(
        what: &str,
        name: &str,
        valid: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let valid = Vec::from_iter(valid).join(", ");
        Error::Usage(format!("unknown {what} `{name}`; choose from: {valid}"))
    }

    /// Refuses the text given for a parameter or option.
    pub(crate) fn invalid(name: &str, text: &str, reason: &str) -> Self {
        Error::Usage(format!("invalid value `{text}` for {name}: {reason}"))
    }
}

impl From<OutOfMemory> for Error {
    fn from(error: OutOfMemory) -> Self {
        Error::OutOfMemory(error.to_string())
    }
}
/// Refuses a file that stands in the place of `folder`, or of one above it.
pub fn refuse_file(folder: &Path, remedy: &str) -> Result<(), Error> {
    // Without a trailing slash, which would hide the file.
    match folder.components().as_path().ancestors().find(|place| place.is_file()) {
        Some(file) => Err(Error::Usage(format!("{} is a file; {remedy}", file.display()))),
        None => Ok(()),
    }
}
