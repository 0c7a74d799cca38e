//! Telling that the process has been forked, with no handler that would be global state.

use std::process;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::{Platform, Region};

/// Remembers one process.
pub struct Process {
    id: AtomicU32,
    /// Holds the id instead, on a page that Linux zeroes in a child. That saves asking the system.
    canary: Option<Region>,
}

impl Process {
    pub fn current(platform: &Platform) -> Process {
        let is_wiped = |page: &Region| page.commit(0..1).is_ok() && page.wipe_on_fork();
        let canary = Region::reserve(platform, 1).ok().filter(is_wiped);
        let process = Process { id: AtomicU32::default(), canary };
        process.become_current();
        process
    }

    #[inline]
    pub fn is_current(&self) -> bool {
        match self.canary() {
            Some(canary) => canary.load(Acquire) != 0,
            None => self.id.load(Acquire) == process::id(),
        }
    }

    /// Whoever then finds that it [is current](Self::is_current) sees what this thread has done.
    pub fn become_current(&self) {
        self.canary().unwrap_or(&self.id).store(process::id(), Release);
    }

    #[inline]
    fn canary(&self) -> Option<&AtomicU32> {
        // SAFETY: the page is committed, aligned and used for nothing else.
        self.canary.as_ref().map(|page| unsafe { page.first().cast().as_ref() })
    }
}
