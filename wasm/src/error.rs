//! Why a module cannot run, or did not finish.

use crate::abi::Trap;
use crate::runtime::Handle;

/// Why a module cannot run, or did not finish. The store is usable after any of them.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It is malformed, or does not validate.
    #[error("not a valid module: {0}")]
    Invalid(String),
    /// It needs a proposal that is left out, or exceeds a limit.
    #[error("the module needs {0}, which Caroni does not have")]
    Unsupported(String),
    /// An import or export is missing, or has the wrong type.
    #[error("cannot link the module: {0}")]
    Link(String),
    /// The code did what it may not.
    #[error("the module trapped: {0}")]
    Trap(Trap),
    /// Nothing caught this exception. A host function that returns it throws it again.
    #[error("the module threw an exception that nothing caught")]
    Exception(Handle),
    /// The heap is full.
    #[error(transparent)]
    OutOfMemory(#[from] caroni::OutOfMemory),
    /// It asked to end, with this status.
    #[error("the module exited with status {0}")]
    Exit(i32),
    /// A host function has failed, or the system has refused something.
    #[error("{0}")]
    Host(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl From<Trap> for Error {
    fn from(trap: Trap) -> Error {
        Error::Trap(trap)
    }
}

impl Error {
    pub(crate) fn refused(what: &str, cause: impl std::fmt::Display) -> Error {
        Error::Host(format!("the system refuses {what}: {cause}"))
    }
}
