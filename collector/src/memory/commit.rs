//! Which pages are writable, on a system that counts them against a limit even while untouched.
//!
//! A page is committed before it is taken, and decommitted when it goes back to the system. The heap
//! never takes the last of what the system has, since the collection that a refusal brings on needs
//! memory for its worklists, and Rust aborts when it gets none.

use std::io;
use std::ops::Range;

use super::PAGE_BYTES;
use super::stretches::Stretches;
use crate::platform::{Limits, Platform};

/// The heap leaves the process this much, and one part in `HEADROOM_RATIO` of its own size.
const HEADROOM_BYTES: usize = 16 << 20;
const HEADROOM_RATIO: usize = 16;

/// It keeps the books, and leaves the calls that change the heap's mapping to closures.
pub struct Commit {
    limits: Limits,
    committed: Stretches,
    committed_pages: usize,
}

impl Commit {
    pub fn new(platform: &Platform) -> Commit {
        Commit { limits: platform.limits, committed: Stretches::default(), committed_pages: 0 }
    }

    /// Fails unless the system has so many bytes to commit, and the headroom too.
    pub fn afford(&self, bytes: usize) -> io::Result<()> {
        let size = self.committed_pages * PAGE_BYTES + bytes;
        let wanted = bytes + HEADROOM_BYTES + size / HEADROOM_RATIO;
        if self.limits.commit_left().is_none_or(|left| wanted <= left) {
            Ok(())
        } else {
            Err(io::ErrorKind::OutOfMemory.into())
        }
    }

    pub fn has_all(&self, pages: Range<usize>) -> bool {
        self.committed.count_in(pages.clone()) == pages.len()
    }

    pub fn has_any(&self, pages: Range<usize>) -> bool {
        self.committed.count_in(pages) > 0
    }

    pub fn add(
        &mut self,
        mut pages: Range<usize>,
        keeps_headroom: bool,
        commit: impl FnOnce(Range<usize>) -> io::Result<()>,
    ) -> io::Result<()> {
        if !self.committed.affords(pages.clone(), true) {
            pages = self.committed.joined(pages);
        }
        let missing = pages.len() - self.committed.count_in(pages.clone());
        if keeps_headroom {
            self.afford(missing * PAGE_BYTES)?;
        }
        commit(pages.clone())?;
        self.committed.set(pages, true);
        self.committed_pages += missing;
        Ok(())
    }

    /// `false` if the pages stay committed.
    pub fn remove(
        &mut self,
        pages: Range<usize>,
        decommit: impl FnOnce() -> io::Result<()>,
    ) -> bool {
        let is_done = self.committed.affords(pages.clone(), false) && decommit().is_ok();
        if is_done {
            self.committed_pages -= self.committed.count_in(pages.clone());
            self.committed.set(pages, false);
        }
        is_done
    }
}
