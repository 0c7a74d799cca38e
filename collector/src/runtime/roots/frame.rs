//! The roots of one scope: a block on the machine stack, and *spills* for those that do not fit.

use std::cell::Cell;
use std::iter;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

use super::Stack;
use super::block::{AnyBlock, Block, Root};
use crate::object::{Object, Word};
use crate::sync::scaled;

/// Most scopes have no more roots than this, and never allocate.
const INLINE_ROOTS: usize = 4;
const SPILL_ROOTS: usize = scaled(15, 2);

pub struct Frame {
    pub parent: *const Frame,
    /// The newest. It is set once the head says that there are spills.
    spills: Cell<MaybeUninit<NonNull<Spill>>>,
    pub inline: Block<INLINE_ROOTS>,
}

struct Spill {
    older: Option<NonNull<Spill>>,
    block: Block<SPILL_ROOTS>,
}

impl Frame {
    #[inline(always)]
    pub fn new(parent: *const Frame) -> Frame {
        Frame { parent, spills: Cell::new(MaybeUninit::uninit()), inline: Block::new() }
    }

    /// Runs `body` with the means to fill this frame, which must be empty.
    #[inline(always)]
    pub fn open<R>(&self, stack: &Stack, body: impl FnOnce(OpenFrame<'_>) -> R) -> R {
        body(OpenFrame { stack, frame: self, len: &Cell::new(0) })
    }

    /// Newest first.
    pub fn blocks(&self) -> impl Iterator<Item = AnyBlock> {
        // SAFETY: spills are freed only as their frame closes.
        let spill = |spill: NonNull<Spill>| unsafe { spill.as_ref() };
        let spills = iter::successors(self.newest_spill(), move |&newer| spill(newer).older);
        spills.map(move |it| spill(it).block.erased()).chain([self.inline.erased()])
    }

    /// # Safety
    /// Neither the frame nor any of its roots is used again.
    pub unsafe fn free_spills(&self) {
        let mut next = self.newest_spill();
        while let Some(spill) = next {
            // SAFETY: `add_spill` leaked this box, and nothing else frees it.
            next = unsafe { Box::from_raw(spill.as_ptr()) }.older;
        }
    }

    fn newest_spill(&self) -> Option<NonNull<Spill>> {
        // SAFETY: `add_spill` sets the pointer before the flag.
        self.inline.head.has_spills().then(|| unsafe { self.spills.get().assume_init() })
    }

    fn add_spill(&self, stack: &Stack) -> NonNull<Spill> {
        let spill = Box::new(Spill { older: self.newest_spill(), block: Block::new() });
        let spill = NonNull::from(Box::leak(spill));
        self.spills.set(MaybeUninit::new(spill));
        // SAFETY: it has just been made.
        stack.adopt_spill(self, unsafe { spill.as_ref() }.block.erased());
        spill
    }

    /// It does the whole push, so that its caller need keep nothing in a register meanwhile.
    #[cold]
    #[inline(never)]
    fn push_unsettling(&self, stack: &Stack, object: Object) {
        stack.unsettle(self.inline.erased());
        self.inline.push(self.inline.head.len(), object);
    }

    #[cold]
    #[inline(never)]
    fn spill(&self, stack: &Stack, object: Object) -> Root<'_> {
        // SAFETY: as in `blocks`.
        let block = |spill: NonNull<Spill>| &unsafe { spill.as_ref() }.block;
        let newest = self.newest_spill().map(block).filter(|it| it.head.len() < SPILL_ROOTS);
        let block = newest.unwrap_or_else(|| block(self.add_spill(stack)));
        if block.head.is_settled() {
            stack.unsettle(block.erased());
        }
        block.push(block.head.len(), object)
    }
}

/// The only way to add to a frame.
#[derive(Clone, Copy)]
pub struct OpenFrame<'a> {
    pub stack: &'a Stack,
    frame: &'a Frame,
    /// A twin of the inline block's. For all the compiler knows, any call may change that one, since
    /// collections can reach it. This one it can follow, and so find most roots' places by itself.
    len: &'a Cell<usize>,
}

impl<'a> OpenFrame<'a> {
    #[inline(always)]
    pub fn push(self, object: Object) -> Root<'a> {
        let (block, len) = (&self.frame.inline, self.len.get());
        if len >= INLINE_ROOTS {
            return self.frame.spill(self.stack, object);
        }
        self.len.set(len + 1);
        if block.head.is_settled() {
            self.frame.push_unsettling(self.stack, object);
            // SAFETY: that has set it.
            return unsafe { block.erased().root(len) };
        }
        block.push(len, object)
    }

    #[inline(always)]
    pub fn hold(self, word: Word) -> RootedWord<'a> {
        RootedWord(word, word.as_object().map(|object| self.push(object)))
    }
}

/// Any word, kept up to date if it is a reference.
#[derive(Clone, Copy)]
pub struct RootedWord<'a>(Word, Option<Root<'a>>);

impl RootedWord<'_> {
    /// For a word that is no reference.
    #[inline]
    pub const fn unrooted(word: Word) -> Self {
        RootedWord(word, None)
    }

    #[inline]
    pub fn get(self) -> Word {
        self.1.map_or(self.0, |root| root.get().word())
    }
}
