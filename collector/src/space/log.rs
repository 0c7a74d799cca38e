//! The log of an object-logging barrier: the old objects that have been written since the last
//! collection, which may therefore refer to young ones.
//!
//! Marks are sticky, so a host is old if it is marked. The log is a [`SlotSet`] of headers, on the bitmap
//! that such a heap's remembered set does not use. A mutator that finds a host's bit set need do nothing,
//! even if the one that set it has yet to list the page: no pause can begin before that one has finished.
//! Model: `loom-tests/tests/logging.rs`.

use std::mem::offset_of;

use super::SlotSet;
use crate::memory::{Arena, Bitmap};
use crate::object::{Object, Roots, Slot, Slots};
use crate::sync::scaled;

/// What a worker takes at once.
const PART_OBJECTS: usize = scaled(512, 1);
const PART_SLOTS: usize = scaled(4096, 32);

#[derive(Default)]
pub struct ObjectLog {
    pub headers: SlotSet<0>,
}

/// The references of the objects that were in the log.
#[derive(Default)]
pub struct Logged {
    small: Vec<Object>,
    /// A large object's slots, in pieces that workers can share.
    slices: Vec<Slots>,
}

/// The two bitmaps that the barrier looks at.
#[derive(Clone, Copy)]
pub struct LogTest<'a> {
    marks: Bitmap<'a>,
    logged: Bitmap<'a>,
}

impl LogTest<'_> {
    pub const MARKS: usize = offset_of!(LogTest<'_>, marks);
    pub const LOGGED: usize = offset_of!(LogTest<'_>, logged);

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

    /// Empties the log, in a pause.
    pub fn take(&self, arena: &Arena) -> Logged {
        let mut logged = Logged::default();
        for page in self.headers.take_pages() {
            self.headers.filter(arena, page, |Slot(header)| {
                logged.add(Object::at(header));
                false
            });
        }
        logged
    }

    pub fn clear(&self, arena: &Arena) {
        self.headers.forget(arena, |_| true);
    }
}

impl Logged {
    fn add(&mut self, host: Object) {
        let header = host.header();
        if !header.is_large() || header.is_code() {
            return self.small.push(host);
        }
        let slots = host.strong_slots(header);
        let rests = (0..slots.count).step_by(PART_SLOTS).map(|start| slots.from(start));
        self.slices.extend(rests.map(|rest| Slots { count: rest.count.min(PART_SLOTS), ..rest }));
    }
}

impl Roots for Logged {
    fn parts(&self) -> usize {
        self.slices.len() + self.small.len().div_ceil(PART_OBJECTS)
    }

    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object) {
        let Some(part) = part.checked_sub(self.slices.len()) else {
            return self.slices[part].iter().for_each(|slot| slot.update(&mut *update));
        };
        for host in self.small.iter().skip(part * PART_OBJECTS).take(PART_OBJECTS) {
            host.update_references(&mut *update);
        }
    }
}
