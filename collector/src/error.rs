//! What can go wrong.

use std::io;

use thiserror::Error;

/// Why a heap, a mutator or a shape could not be made.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum HeapError {
    /// An option has a value that no heap can work with.
    #[error("{option} must be {expected}")]
    InvalidOption {
        /// The field of [`Options`](crate::Options).
        option: &'static str,
        /// What it may be.
        expected: &'static str,
    },
    /// An option has been set where the others leave it no effect, or contradict it.
    #[error("this choice of {option} makes no sense here: {reason}")]
    Conflict {
        /// The field of [`Options`](crate::Options).
        option: &'static str,
        /// Why not.
        reason: &'static str,
    },
    /// The heap limit is less than one page.
    #[error("the heap limit is less than one 256 KiB page")]
    LimitTooSmall,
    /// The system refused the address space, of which a heap needs a little more than its limit.
    #[error(
        "cannot reserve address space for a heap of {limit} bytes ({source}); lower the limit, \
         or raise `ulimit -v`"
    )]
    Reservation {
        /// The heap limit in bytes.
        limit: usize,
        /// What the system said.
        source: io::Error,
    },
    /// The system refused some of the memory that [`Prefault::Upfront`](crate::Prefault) asks for.
    #[error("the system will not supply all {limit} bytes of the heap up front; lower the limit")]
    Prefault {
        /// The heap limit in bytes.
        limit: usize,
    },
    /// This process is the child of a `fork` that left its copy of the heap unusable. See
    /// [`Mutator::prepare_fork`](crate::Mutator::prepare_fork).
    #[error(
        "this heap cannot be used after fork, since {reason}; detach the other threads and call \
         Mutator::prepare_fork first, or make a new heap in the child"
    )]
    Forked {
        /// What was going on at the `fork`.
        reason: &'static str,
    },
    /// The system refused a collector thread.
    #[error("cannot start the collector's threads ({0}); ask for fewer")]
    Threads(#[source] io::Error),
    /// The thread has a mutator for this heap already. A second would wait for the first for ever.
    #[error(
        "this thread is already attached to the heap; for a nested job, park its mutator and use \
         Heap::enter"
    )]
    AlreadyAttached,
    /// All of about a million shape ids are in use. A major collection frees the unused ones.
    #[error("the heap has no shape ids left; drop some shapes and collect")]
    TooManyShapes,
    /// No address space could hold an object of the shape, or it is changeable and over 128 KiB.
    #[error("the shape is larger than any heap, or is changeable and larger than 128 KiB")]
    ShapeTooLarge,
}

/// An allocation did not fit within the heap limit, even after a full collection. Where the system
/// has a lower limit, [`Stats::refused_commits`](crate::Stats::refused_commits) tells.
///
/// The heap is intact: drop some references, and allocation works again.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[error("out of memory: the live data does not fit in the heap limit")]
#[non_exhaustive]
pub struct OutOfMemory;

/// Why a heap image could not be saved or loaded. The heap is as it was.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum ImageError {
    /// The graph to be saved has a foreign object, whose Rust value no image can hold.
    #[error("the graph has a foreign object, which cannot be saved")]
    Foreign,
    /// The bytes do not start as an image does.
    #[error("this is not a Caroni heap image")]
    NotAnImage,
    /// The image has this format version, which this release does not know.
    #[error("the heap image has format version {0}, which needs a newer Caroni")]
    Version(u64),
    /// The image was cut short or altered, in the way that the text says.
    #[error("the heap image is damaged: {0}")]
    Damaged(&'static str),
    /// The image has a shape of this name, with another layout than the one given.
    #[error("the shape {0:?} has another layout in the heap image")]
    ShapeMismatch(String),
    /// The image has objects of a type of this name, and the call was given none. See
    /// [`Schema`](crate::typed::Schema).
    #[error(
        "the heap image has objects of the type `{0}`, which is not known here; name it in the \
         `Schema` of `Typed::load_image`"
    )]
    UnknownType(String),
    /// Two types have this name, in the graph or among those that the call was given.
    #[error("two types are named `{0}`, and a heap image cannot tell them apart; rename one")]
    AmbiguousType(String),
    /// The program's type is not as the image has it.
    #[error("the type `{name}` has changed since the heap image was saved: {difference}")]
    #[non_exhaustive]
    TypeMismatch {
        /// The type's name.
        name: String,
        /// The first difference, in words.
        difference: String,
    },
    /// The image's root is not of the type that was asked for.
    #[error(
        "the root of the heap image is {}, not a `{expected}`",
        found.as_ref().map_or("untyped".into(), |name| format!("a `{name}`"))
    )]
    #[non_exhaustive]
    RootMismatch {
        /// The name of the type that was asked for.
        expected: String,
        /// That of the root's, if it is typed.
        found: Option<String>,
    },
    /// The image's shapes could not be made.
    #[error(transparent)]
    Shape(#[from] HeapError),
    /// The image does not fit.
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    /// The system refused to make the image's pages read-only.
    #[error("cannot seal the read-only space ({0})")]
    Seal(#[source] io::Error),
}

/// The verifier found the heap inconsistent, which is a bug in the collector.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("heap verification failed: {0}")]
pub struct VerifyError(pub(crate) String);
