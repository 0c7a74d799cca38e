//! The log of an object-logging barrier: the old objects that have been written since the last
//! collection, which may therefore refer to young ones.
//!
//! Marks are sticky, so a host is old if it is marked. The log is a [`SlotSet`] of headers, on the bitmap
//! that such a heap's remembered set does not use. A mutator that finds a host's bit set need do nothing,
//! even if the one that set it has yet to list the page: no pause can begin before that one has finished.
//! Model: `loom-tests/tests/logging.rs`.

use super::SlotSet;
use crate::memory::{Arena, Bitmap, Page};
use crate::object::{Object, Roots, Slot};

#[derive(Default)]
pub struct ObjectLog {
    pub headers: SlotSet<0>,
}

/// The references of the logged objects. Visiting them empties the log.
pub struct Logged<'a> {
    log: &'a ObjectLog,
    arena: &'a Arena,
    pages: Vec<Page>,
}

/// The two bitmaps that the barrier looks at.
#[derive(Clone, Copy)]
pub struct LogTest<'a> {
    marks: Bitmap<'a>,
    logged: Bitmap<'a>,
}

impl LogTest<'_> {
    /// Whether a store into `host` must be followed by [`ObjectLog::add`].
    #[inline(always)]
    pub fn wants(self, host: Object) -> bool {
        self.marks.get(host.address()) && !self.logged.get(host.address())
    }

    /// # Safety
    /// The arena must outlive every use of the result.
    pub unsafe fn unbound(self) -> LogTest<'static> {
        // SAFETY: the caller's promise.
        unsafe { LogTest { marks: self.marks.unbound(), logged: self.logged.unbound() } }
    }
}

impl ObjectLog {
    #[inline]
    pub fn test<'a>(&self, arena: &'a Arena) -> LogTest<'a> {
        LogTest { marks: arena.marks(), logged: self.headers.bits(arena) }
    }

    pub fn add(&self, arena: &Arena, host: Object) {
        self.headers.insert(arena, Slot(host.address()));
    }

    /// For a pause, which must visit every part.
    pub fn take<'a>(&'a self, arena: &'a Arena) -> Logged<'a> {
        Logged { log: self, arena, pages: self.headers.take_pages() }
    }

    pub fn clear(&self, arena: &Arena) {
        self.headers.forget(arena, |_| true);
    }
}

impl Roots for Logged<'_> {
    fn parts(&self) -> usize {
        self.pages.len()
    }

    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object) {
        self.log.headers.filter(self.arena, self.pages[part], |Slot(header)| {
            Object::at(header).update_references(&mut *update);
            false
        });
    }
}
