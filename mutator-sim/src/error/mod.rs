//! The ways in which a command fails, and the exit status of each.

mod panic;

use caroni::{Heap, OutOfMemory};

pub use self::panic::{NO_PANIC, exit_on_panic};
use crate::text::value::Value;

/// What begins an error on standard error.
pub const ERROR_PREFIX: &str = "error: ";

/// What ends the message of a run that has run out of memory.
pub const MORE_MEMORY: &str =
    "; raise --heap to what `minheap` finds, or make the workload smaller";

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The heap does not hold what the workload put there.
    #[error("wrong answer: {0}. This is a bug in Caroni; --verify may show where it begins")]
    Wrong(String),
    /// Bad usage or input. The message names the cause and the remedy.
    #[error("{0}")]
    Usage(String),
    #[error("{0}{MORE_MEMORY}")]
    OutOfMemory(String),
    /// A run in another process failed, and the command cannot go on without it.
    #[error("{message}")]
    Run { message: String, status: u8 },
    /// Runs of a sweep or a soak failed; `status` is that of the gravest.
    #[error("{failed} of {runs} runs failed")]
    Runs { failed: usize, runs: usize, status: u8 },
}

impl Error {
    pub const WRONG_STATUS: u8 = 1;
    pub const OUT_OF_MEMORY_STATUS: u8 = 3;

    pub fn status(&self) -> u8 {
        match self {
            Error::Wrong(_) => Self::WRONG_STATUS,
            Error::Usage(_) => 2,
            Error::OutOfMemory(_) => Self::OUT_OF_MEMORY_STATUS,
            Error::Run { status, .. } | Error::Runs { status, .. } => *status,
        }
    }

    /// Names the limit, if it is this heap that has run out of memory.
    pub fn in_heap(self, heap: &Heap) -> Self {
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
    pub fn unknown<'a>(what: &str, name: &str, valid: impl IntoIterator<Item = &'a str>) -> Self {
        let valid = Vec::from_iter(valid).join(", ");
        Error::Usage(format!("unknown {what} `{name}`; choose from: {valid}"))
    }

    /// Refuses the text given for a parameter or option.
    pub fn invalid(name: &str, text: &str, reason: &str) -> Self {
        Error::Usage(format!("invalid value `{text}` for {name}: {reason}"))
    }
}

impl From<OutOfMemory> for Error {
    fn from(error: OutOfMemory) -> Self {
        Error::OutOfMemory(error.to_string())
    }
}
