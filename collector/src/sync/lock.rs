//! The names under which a profile lists the collector's locks. Each is a lock's second type parameter.

use std::panic::Location;

use crate::profile::{Lock, Usage};

pub trait Name {
    const NAME: Option<&'static str>;

    #[track_caller]
    fn usage() -> Usage {
        let caller = Location::caller();
        Usage::Lock(match Self::NAME {
            Some(name) => Lock { name_or_file: name, line: None },
            None => Lock { name_or_file: caller.file(), line: Some(caller.line()) },
        })
    }
}

/// A lock with no name is listed by the lines that take it.
#[derive(Debug, Default)]
pub struct Unnamed;

impl Name for Unnamed {
    const NAME: Option<&'static str> = None;
}

macro_rules! names {
    ($($lock:ident: $name:literal,)*) => {$(
        #[derive(Debug, Default)]
        pub struct $lock;

        impl Name for $lock {
            const NAME: Option<&'static str> = Some($name);
        }
    )*};
}

names! {
    // Memory
    Arena: "free pages",
    Commit: "commit",
    HugePages: "huge pages",
    // Spaces
    Young: "young space",
    Gaps: "pinned gaps",
    FreeLists: "free lists",
    Large: "large space",
    Region: "region space",
    Bump: "bump space",
    Code: "code pages",
    Candidates: "candidates",
    Remembered: "remembered set",
    ObjectSet: "object set",
    Shapes: "shapes",
    Retired: "array tails",
    // Work
    Bell: "bell",
    Recruits: "recruits",
    Worklist: "worklist",
    Worker: "worker's state",
    Tally: "tally",
    // Traces
    Weak: "weak objects",
    Copying: "copying",
    CopyBuffer: "shared copy buffer",
    Sweeper: "sweeper",
    // The runtime
    Safepoint: "safepoint",
    Registry: "mutator registry",
    Policy: "policy",
    Statistics: "statistics",
    Observers: "observers",
    Stack: "root stack",
    Handles: "handle table",
    UnmarkedRoots: "unmarked roots",
    Pins: "pins",
    Finalizers: "finalisers",
    Foreign: "foreign values",
}
