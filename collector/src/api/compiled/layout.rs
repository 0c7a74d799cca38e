//! Headers and shapes, as compiled code sees them.

use crate::api::Heap;
use crate::error::HeapError;
use crate::memory::WORD_BYTES;
use crate::object::{self, Header, Kind};

/// Where a header has the number of its shape.
pub const SHAPE_SHIFT: u32 = Header::SHAPE_SHIFT;
/// How wide that is. It ends with the header's lower half.
pub const SHAPE_BITS: u32 = Header::MAX_SHAPE.count_ones();
/// Where a new [header](Layout::header) has its object's size in words, itself included.
pub const WORDS_SHIFT: u32 = Header::WORDS_SHIFT;
/// Where it has the number of slots. Nothing lies above that.
pub const SLOTS_SHIFT: u32 = Header::SLOTS_SHIFT;

const _: () = assert!(SHAPE_SHIFT + SHAPE_BITS == u32::BITS);

/// What an object is made of, after its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are counts")]
pub enum Layout {
    /// A [`Kind::Record`].
    Record { slots: usize, raw_words: usize },
    /// A [`Kind::Array`].
    Array { slots: usize },
    /// A [`Kind::Bytes`].
    Bytes { raw_words: usize },
}

impl Layout {
    /// The header of a new object, or `None` if it is too large for the fast path. For a longer array, add to
    /// the fields at [`WORDS_SHIFT`] and [`SLOTS_SHIFT`]: the limit leaves no room for one that is too large.
    pub fn header(self, shape: u32) -> Option<u64> {
        let header = self.of_shape(shape)?.header();
        (!header.is_large()).then_some(header.0)
    }

    #[inline]
    pub(super) fn of_shape(self, shape: u32) -> Option<object::Layout> {
        let (kind, slots, raw_words) = match self {
            Layout::Record { slots, raw_words } => (Kind::Record, slots, raw_words),
            Layout::Array { slots } => (Kind::Array, slots, 0),
            Layout::Bytes { raw_words } => (Kind::Bytes, 0, raw_words),
        };
        let layout = object::Layout::new(kind, slots, raw_words.checked_mul(WORD_BYTES)?)?;
        (shape <= Header::MAX_SHAPE).then(|| layout.of_shape(shape))
    }
}

/// Defines shapes with consecutive numbers, and gives the first. So a test for any of a run of types is one
/// comparison. An array's shape serves every length, and an [image](crate::Gc::save_image) does not keep it.
///
/// They last as long as the heap, and the same layouts get the same numbers again.
///
/// # Errors
/// If the heap has too few numbers left, or no address space could hold one of the layouts.
pub fn define_shapes(heap: &Heap, layouts: &[Layout]) -> Result<u32, HeapError> {
    heap.collector.own()?;
    let layouts: Option<Vec<_>> = layouts.iter().map(|layout| layout.of_shape(0)).collect();
    heap.shapes.define_run(layouts.ok_or(HeapError::ShapeTooLarge)?).ok_or(HeapError::TooManyShapes)
}
