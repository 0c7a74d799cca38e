//! The roots of one scope, which live on the machine stack.

use std::cell::{Cell, OnceCell, RefCell};
use std::mem::{ManuallyDrop, MaybeUninit};

use crate::object::{Object, Word};

/// Most scopes have no more roots than this, and never allocate.
const INLINE_ROOTS: usize = 4;
const CHUNK_ROOTS: usize = 256;

/// A place that a collection keeps pointing at one object. Only a used one leaves this module.
pub struct Root(Cell<MaybeUninit<Object>>);

impl Root {
    #[inline]
    const fn unused() -> Root {
        Root(Cell::new(MaybeUninit::uninit()))
    }

    #[inline]
    pub fn get(&self) -> Object {
        // SAFETY: `OpenFrame::push` sets a root before it is lent, or counted for a visit.
        unsafe { self.0.get().assume_init() }
    }

    #[inline]
    pub fn set(&self, object: Object) {
        self.0.set(MaybeUninit::new(object));
    }
}

/// Any word, kept up to date if it is a reference.
#[derive(Clone, Copy)]
pub struct RootedWord<'a>(Word, Option<&'a Root>);

impl RootedWord<'_> {
    #[inline]
    pub fn get(self) -> Word {
        self.1.map_or(self.0, |root| root.get().word())
    }
}

/// Boxed chunks, so that a root keeps its address as more are added.
type Chunks = RefCell<Vec<Box<[Root; CHUNK_ROOTS]>>>;

pub struct Frame {
    pub(super) parent: *const Frame,
    len: Cell<usize>,
    /// Dropped by hand, to keep that code out of every scope.
    overflow: ManuallyDrop<OnceCell<Box<Chunks>>>,
    inline: [Root; INLINE_ROOTS],
}

impl Frame {
    #[inline]
    pub(super) fn new(parent: *const Frame) -> Frame {
        let inline = [const { Root::unused() }; INLINE_ROOTS];
        Frame { parent, len: Cell::new(0), overflow: ManuallyDrop::default(), inline }
    }

    /// Runs `body` with the means to fill this frame, which must be empty.
    #[inline(always)]
    pub(super) fn open<R>(&self, body: impl FnOnce(OpenFrame<'_>) -> R) -> R {
        debug_assert_eq!(self.len.get(), 0);
        body(OpenFrame { frame: self, len: &Cell::new(0) })
    }

    #[cold]
    fn overflow_root(&self, index: usize) -> &Root {
        let mut chunks = self.overflow.get_or_init(Box::default).borrow_mut();
        if chunks.len() == index / CHUNK_ROOTS {
            chunks.push(Box::new([const { Root::unused() }; CHUNK_ROOTS]));
        }
        let root: *const Root = &chunks[index / CHUNK_ROOTS][index % CHUNK_ROOTS];
        // SAFETY: a chunk neither moves nor is freed before the frame is.
        unsafe { &*root }
    }

    pub(super) fn visit(&self, update: &mut dyn FnMut(Object) -> Object) {
        let chunks = self.overflow.get().map(|chunks| chunks.borrow());
        let overflow =
            chunks.iter().flat_map(|chunks| chunks.iter()).flat_map(|chunk| chunk.iter());
        for root in self.inline.iter().chain(overflow).take(self.len.get()) {
            root.set(update(root.get()));
        }
    }
}

/// The only way to add to a frame.
#[derive(Clone, Copy)]
pub struct OpenFrame<'a> {
    frame: &'a Frame,
    /// A twin of the frame's. For all the compiler knows, any call may change that one, since
    /// collections can reach it. This one it can follow, and so find most roots' places by itself.
    len: &'a Cell<usize>,
}

impl<'a> OpenFrame<'a> {
    #[inline(always)]
    pub fn push(self, object: Object) -> &'a Root {
        let (frame, len) = (self.frame, self.len.get());
        let root = frame.inline.get(len).unwrap_or_else(|| frame.overflow_root(len - INLINE_ROOTS));
        root.set(object);
        frame.len.set(len + 1);
        self.len.set(len + 1);
        root
    }

    #[inline(always)]
    pub fn hold(self, word: Word) -> RootedWord<'a> {
        RootedWord(word, word.as_object().map(|object| self.push(object)))
    }
}

impl Drop for Frame {
    #[inline(always)]
    fn drop(&mut self) {
        #[cold]
        #[inline(never)]
        fn free(_: Box<Chunks>) {}

        if let Some(chunks) = self.overflow.take() {
            free(chunks);
        }
    }
}
