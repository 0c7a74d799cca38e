//! One mutator's open scopes.
//!
//! A frame is born *unlisted*, and opening, filling and closing it touch nothing shared. A scavenge
//! walks the unlisted frames, which are always the innermost. If they are many it lists their blocks
//! as changed, and from then on they settle as a table's roots do.
//!
//! A settled block is frozen: its mutator takes the lock and moves it to the changed list before it
//! writes a root, and takes it off the list before the scope ends. So a marker that holds the lock
//! may read settled blocks while their mutator runs.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::{iter, mem, ptr};

use super::block::{AnyBlock, Listing, Root};
use super::frame::{Frame, OpenFrame};
use super::{stays_young, unsettles};
use crate::object::Object;
use crate::space::Spaces;
use crate::sync::{Mutex, lock, scaled};
use crate::trace::mark::SettledRoots;

/// Walking this many blocks and roots takes a microsecond or two, which is not worth a barrier.
const SHALLOW: usize = scaled(512, 8);

/// Blocks that a marker reads before it lets go of the lock.
const BATCH: usize = scaled(256, 1);

/// Its cells are for its own thread while that runs, and for one thread of a pause otherwise.
#[repr(C)]
pub struct Stack {
    innermost: Cell<*const Frame>,
    /// Whether any block is listed.
    is_deep: Cell<bool>,
    lists: Box<Mutex<Lists, lock::Stack>>,
}

/// Every block here is alive: closing a frame takes its blocks out first.
#[derive(Default)]
struct Lists {
    settled: Vec<AnyBlock>,
    changed: Vec<AnyBlock>,
    /// The running marking has yet to see this many of the settled, from the first on.
    unmarked: usize,
    /// The indices of the settled blocks that refer to evacuation candidates.
    noted: BTreeSet<usize>,
}

// SAFETY: the safepoint gives the cells to one thread at a time, and the lock the lists and the
// listings in the blocks' heads. The API binds `Mutator`, `Scope` and `Local` to their thread.
unsafe impl Send for Stack {}
// SAFETY: as above.
unsafe impl Sync for Stack {}

impl Default for Stack {
    fn default() -> Stack {
        Stack {
            innermost: Cell::new(ptr::null()),
            is_deep: Cell::new(false),
            lists: Box::default(),
        }
    }
}

/// For its own mutator.
impl Stack {
    /// Runs `body` with a frame whose roots last until it returns or unwinds.
    #[inline(always)]
    pub fn with_frame<R>(&self, body: impl FnOnce(OpenFrame<'_>) -> R) -> R {
        struct Close<'a>(&'a Stack, &'a Frame);
        impl Drop for Close<'_> {
            #[inline(always)]
            fn drop(&mut self) {
                self.0.innermost.set(self.1.parent);
                if !self.1.inline.head.is_plain() {
                    self.0.dismantle(self.1);
                }
            }
        }
        let frame = Frame::new(self.innermost.get());
        self.innermost.set(&frame);
        let _close = Close(self, &frame);
        frame.open(self, body)
    }

    pub fn has_open_frames(&self) -> bool {
        !self.innermost.get().is_null()
    }

    /// Writes one of this stack's roots.
    #[inline(always)]
    pub fn set<'a>(&self, root: Root<'_>, object: Object, spaces: impl FnOnce() -> &'a Spaces) {
        if self.is_deep.get() {
            self.prepare_write(root, object, spaces());
        }
        root.write(object);
    }

    /// While marking is off no marker reads a block, so one old object may simply replace another.
    #[cold]
    #[inline(never)]
    fn prepare_write(&self, root: Root<'_>, object: Object, spaces: &Spaces) {
        if !stays_young(spaces, root.get()) && unsettles(spaces, object) {
            let block = root.block();
            // SAFETY: a root's block outlives it.
            if unsafe { block.head() }.is_settled() {
                self.unsettle(block);
            }
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn unsettle(&self, block: AnyBlock) {
        let mut lists = self.lists.lock();
        lists.remove(block);
        lists.add_changed(block);
    }

    /// A frame's blocks are all listed, or none.
    pub(super) fn adopt_spill(&self, frame: &Frame, spill: AnyBlock) {
        let head = &frame.inline.head;
        if head.listing() == Listing::Unlisted {
            return head.note_spills();
        }
        let mut lists = self.lists.lock();
        head.note_spills();
        lists.add_changed(spill);
    }

    #[cold]
    #[inline(never)]
    fn dismantle(&self, frame: &Frame) {
        if frame.inline.head.listing() != Listing::Unlisted {
            let mut lists = self.lists.lock();
            frame.blocks().for_each(|block| lists.remove(block));
            lists.shrink();
            self.is_deep.set(!lists.settled.is_empty() || !lists.changed.is_empty());
        }
        // SAFETY: the frame is closing, and its roots do not outlive it.
        unsafe { frame.free_spills() }
    }
}

/// For a pause.
impl Stack {
    /// For a scavenge: visits the roots that are not settled, and settles those that it can.
    pub fn visit_changed(&self, spaces: &Spaces, update: &mut dyn FnMut(Object) -> Object) {
        let add =
            |sum: usize, block| Some(sum + 1 + roots(block).len()).filter(|&it| it <= SHALLOW);
        let is_shallow = self.unlisted_blocks().try_fold(0, add).is_some();
        if is_shallow {
            self.visit_unlisted(update);
            if !self.is_deep.get() {
                return;
            }
        }
        let mut lists = self.lists.lock();
        let mut changed = mem::take(&mut lists.changed);
        if !is_shallow {
            let listed = changed.len();
            changed.extend(self.unlisted_blocks());
            // Outermost first, so that closing frames takes blocks from the lists' ends.
            changed[listed..].reverse();
            self.is_deep.set(true);
        }
        for block in changed {
            visit(block, update);
            if roots(block).any(|root| stays_young(spaces, root.get())) {
                lists.add_changed(block);
            } else {
                lists.add_settled(block, spaces);
            }
        }
    }

    pub fn visit_unlisted(&self, update: &mut dyn FnMut(Object) -> Object) {
        self.unlisted_blocks().for_each(|block| visit(block, update));
    }

    /// Visits at least the roots that refer to evacuation candidates.
    pub fn visit_noted(&self, update: &mut dyn FnMut(Object) -> Object) {
        self.visit_unlisted(update);
        if self.is_deep.get() {
            let lists = self.lists.lock();
            let noted = lists.noted.iter().map(|&index| &lists.settled[index]);
            noted.chain(&lists.changed).for_each(|&block| visit(block, update));
        }
    }

    pub fn visit_settled(&self, update: &mut dyn FnMut(Object) -> Object) {
        if self.is_deep.get() {
            self.lists.lock().settled.iter().for_each(|&block| visit(block, update));
        }
    }

    pub fn visit_all(&self, update: &mut dyn FnMut(Object) -> Object) {
        let blocks = self.frames().flat_map(Frame::blocks);
        blocks.for_each(|block| visit(block, update));
    }

    /// Tells whether markers have anything to do here.
    pub fn begin_marking(&self) -> bool {
        self.is_deep.get() && {
            let mut lists = self.lists.lock();
            lists.noted.clear();
            lists.unmarked = lists.settled.len();
            lists.unmarked > 0
        }
    }

    fn frames(&self) -> impl Iterator<Item = &Frame> {
        // SAFETY: a linked frame is alive. Its `with_frame` cannot return while its thread is
        // stopped or parked, since both happen in calls nested within it.
        let frame = |frame: *const Frame| unsafe { frame.as_ref() };
        iter::successors(frame(self.innermost.get()), move |inner| frame(inner.parent))
    }

    fn unlisted_blocks(&self) -> impl Iterator<Item = AnyBlock> {
        let is_unlisted = |frame: &&Frame| frame.inline.head.listing() == Listing::Unlisted;
        self.frames().take_while(is_unlisted).flat_map(Frame::blocks)
    }
}

impl SettledRoots for Stack {
    fn mark_batch(&self, spaces: &Spaces, see: &mut dyn FnMut(Object)) -> bool {
        let lists = &mut *self.lists.lock();
        let batch = lists.unmarked.saturating_sub(BATCH)..lists.unmarked;
        lists.unmarked = batch.start;
        for index in batch {
            for object in roots(lists.settled[index]).map(Root::get) {
                see(object);
                if spaces.arena.is_candidate(object.address()) {
                    lists.noted.insert(index);
                }
            }
        }
        lists.unmarked > 0
    }
}

impl Lists {
    fn add_changed(&mut self, block: AnyBlock) {
        list_as(block, Listing::Changed(self.changed.len()));
        self.changed.push(block);
    }

    fn add_settled(&mut self, block: AnyBlock, spaces: &Spaces) {
        if roots(block).any(|root| spaces.arena.is_candidate(root.get().address())) {
            self.noted.insert(self.settled.len());
        }
        list_as(block, Listing::Settled(self.settled.len()));
        self.settled.push(block);
    }

    /// The last block of its list takes its place. If markers have seen that one, they may again.
    fn remove(&mut self, block: AnyBlock) {
        // SAFETY: a listed block is alive.
        match unsafe { block.head() }.listing() {
            Listing::Unlisted => unreachable!("the block is listed"),
            Listing::Changed(index) => {
                self.changed.swap_remove(index);
                self.changed.get(index).inspect(|&&last| list_as(last, Listing::Changed(index)));
            }
            Listing::Settled(index) => {
                self.settled.swap_remove(index);
                self.settled.get(index).inspect(|&&last| list_as(last, Listing::Settled(index)));
                self.unmarked = self.unmarked.min(self.settled.len());
                self.noted.remove(&index);
                if self.noted.remove(&self.settled.len()) {
                    self.noted.insert(index);
                }
            }
        }
    }

    fn shrink(&mut self) {
        for list in [&mut self.settled, &mut self.changed] {
            if list.capacity() > 4 * list.len().max(SHALLOW) {
                list.shrink_to(2 * list.len());
            }
        }
    }
}

// This file has only blocks that are listed or in a linked frame, and keeps no root of one.

fn roots<'a>(block: AnyBlock) -> impl ExactSizeIterator<Item = Root<'a>> {
    // SAFETY: such a block is alive.
    unsafe { block.roots() }
}

fn list_as(block: AnyBlock, listing: Listing) {
    // SAFETY: such a block is alive.
    unsafe { block.head() }.set_listing(listing);
}

fn visit(block: AnyBlock, update: &mut dyn FnMut(Object) -> Object) {
    roots(block).for_each(|root| root.write(update(root.get())));
}
