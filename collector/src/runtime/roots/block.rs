//! A few roots of one scope, behind a word that says how many there are and where they are listed.
//!
//! ```text
//! │ len, place │ root │ root │ …
//! ```
//!
//! A reference is odd and both halves of the head are even. So a handle is only its root's address,
//! and still finds the head, by stepping back to the first word that is no reference.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

use crate::object::{Object, Word};

type Place = Cell<MaybeUninit<Object>>;

#[repr(C)]
pub struct Block<const ROOTS: usize> {
    pub head: Head,
    roots: [Place; ROOTS],
}

#[repr(C, align(8))]
pub struct Head {
    /// Twice the number of roots.
    len: Cell<u32>,
    /// A [`Listing`], and the flag [`SPILLS`].
    listing: Cell<u32>,
}

const SPILLS: u32 = 0b0010;
const SETTLED: u32 = 0b0100;
const CHANGED: u32 = 0b1000;
const INDEX_SHIFT: u32 = 4;

/// Where its stack lists a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Unlisted,
    Settled(usize),
    Changed(usize),
}

impl Head {
    pub fn len(&self) -> usize {
        self.len.get() as usize / 2
    }

    /// Whether the block is unlisted and has no spills, as most are all their lives.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.listing.get() == 0
    }

    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        self.listing.get() & SETTLED != 0
    }

    /// Whether the block's frame has further ones.
    pub fn has_spills(&self) -> bool {
        self.listing.get() & SPILLS != 0
    }

    pub fn note_spills(&self) {
        self.listing.update(|bits| bits | SPILLS);
    }

    pub fn listing(&self) -> Listing {
        let bits = self.listing.get();
        match bits & (SETTLED | CHANGED) {
            SETTLED => Listing::Settled((bits >> INDEX_SHIFT) as usize),
            CHANGED => Listing::Changed((bits >> INDEX_SHIFT) as usize),
            _ => Listing::Unlisted,
        }
    }

    pub fn set_listing(&self, listing: Listing) {
        let (flag, index) = match listing {
            Listing::Unlisted => (0, 0),
            Listing::Settled(index) => (SETTLED, index),
            Listing::Changed(index) => (CHANGED, index),
        };
        let index = u32::try_from(index << INDEX_SHIFT).expect("scopes hold under 2 GiB of roots");
        self.listing.update(|bits| bits & SPILLS | flag | index);
    }
}

impl<const ROOTS: usize> Block<ROOTS> {
    #[inline(always)]
    pub fn new() -> Self {
        let head = Head { len: Cell::new(0), listing: Cell::new(0) };
        Block { head, roots: [const { Cell::new(MaybeUninit::uninit()) }; ROOTS] }
    }

    #[inline(always)]
    pub fn erased(&self) -> AnyBlock {
        AnyBlock(NonNull::from(self).cast())
    }

    /// Adds a root. The caller knows the block's `len`, often when it is compiled.
    #[inline(always)]
    pub fn push(&self, len: usize, object: Object) -> Root<'_> {
        debug_assert!(len == self.head.len() && !self.head.is_settled());
        self.roots[len].set(MaybeUninit::new(object));
        self.head.len.set(2 * (len as u32 + 1));
        // SAFETY: that root is in this block, and has just been set.
        unsafe { self.erased().root(len) }
    }
}

/// A block of any size, which its user must know to be alive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct AnyBlock(NonNull<Head>);

impl AnyBlock {
    /// # Safety
    /// The block lives for `'a`.
    pub unsafe fn head<'a>(self) -> &'a Head {
        // SAFETY: a block begins with its head.
        unsafe { self.0.as_ref() }
    }

    /// # Safety
    /// The block lives for `'a`.
    pub unsafe fn roots<'a>(self) -> impl ExactSizeIterator<Item = Root<'a>> {
        // SAFETY: the head counts only roots that have been set.
        unsafe { (0..self.head().len()).map(move |index| self.root(index)) }
    }

    /// # Safety
    /// The block lives for `'a`, and this root of it has been set.
    #[inline(always)]
    pub unsafe fn root<'a>(self, index: usize) -> Root<'a> {
        // SAFETY: the roots follow the head, and are of its size.
        Root(unsafe { self.0.add(1 + index).cast() }, PhantomData)
    }
}

/// A place that collections keep pointing at one object.
#[derive(Clone, Copy)]
pub struct Root<'a>(NonNull<Cell<Object>>, PhantomData<&'a Place>);

impl Root<'_> {
    #[inline(always)]
    pub fn get(self) -> Object {
        // SAFETY: a root has been set, and its block outlives it.
        unsafe { self.0.as_ref() }.get()
    }

    /// Without the stack's barrier.
    #[inline(always)]
    pub(super) fn write(self, object: Object) {
        // SAFETY: as in `get`.
        unsafe { self.0.as_ref() }.set(object);
    }

    pub(super) fn block(self) -> AnyBlock {
        let mut word = self.0.cast::<u64>();
        // SAFETY: the pointer is derived from the whole block. The roots before this one have been
        // set, and the head before those stops the loop.
        unsafe {
            while Word(word.read()).as_object().is_some() {
                word = word.sub(1);
            }
        }
        AnyBlock(word.cast())
    }
}
