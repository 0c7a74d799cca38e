//! What a worklist holds: something still to be scanned, in one word.

use crate::memory::{Address, LINE_BYTES};
use crate::object::{LARGE_PREFIX_WORDS, Object, Slot, Slots, Word};
use crate::sync::scaled;

/// A large object is scanned this many slots at a time, so that workers can share it.
pub const SLICE_SLOTS: usize = scaled(1024, 32);

/// From the top, a slice is the cache line at which its object's block starts, a scale, its number
/// and a tag. That leaves room for addresses of 48 bits. An array with more slices than there are
/// numbers has longer ones, four times for each step of the scale.
const SCALE_BITS: u32 = 3;
const NUMBER_BITS: u32 = 16;
const TAG_BITS: u32 = 3;

/// Added to the address of an object that is to be scanned again.
const RESCAN_TAG: usize = 0b10;

/// The same, for a slice.
const RESCAN_SLICE_TAG: u64 = 0b100;
/// Added to the address of one that is to be evacuated.
const CONDEMNED_TAG: usize = 0b110;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item(u64);

pub enum Grey {
    Object(Object),
    Slice(Slice),
    /// The slots of a small object that is counted elsewhere: a copy, or one that has changed since it was
    /// marked.
    Rescan(Object),
    /// An object on a page that is being evacuated, which was reached by a thread that cannot move it.
    Condemned(Object),
}

/// Some slots of a large object.
#[derive(Clone, Copy)]
pub struct Slice {
    object: Object,
    first: usize,
    most: usize,
    pub is_rescan: bool,
}

impl Slice {
    /// By the object's length now, so there may be none if it has shrunk.
    pub fn slots(self) -> Slots {
        let all = self.object.strong_slots(self.object.header());
        let rest = all.from(all.count.min(self.first));
        Slots { count: rest.count.min(self.most), ..rest }
    }
}

impl Item {
    #[inline]
    pub fn object(object: Object) -> Item {
        Item(object.word().0)
    }

    /// Last first, so that a stack gives them back in address order.
    pub fn slices(large: Object) -> impl Iterator<Item = Item> {
        let slots = large.strong_slots(large.header()).count;
        let scale = scale_for(slots);
        let slices = slots.div_ceil(slice_slots(scale));
        (0..slices).rev().map(move |number| Item::slice(large, scale, number))
    }

    fn slice(large: Object, scale: usize, number: usize) -> Item {
        let line = large.block().bits() / LINE_BYTES;
        assert!(
            line.leading_zeros() >= SCALE_BITS + NUMBER_BITS + TAG_BITS,
            "addresses have 48 bits"
        );
        Item((((line << SCALE_BITS | scale) << NUMBER_BITS | number) << TAG_BITS) as u64)
    }

    /// The least that has a marker look at this slot of `host` again, without counting the host twice.
    pub fn rescan(host: Object, slot: Slot) -> Item {
        if host.header().is_large() {
            let scale = scale_for(host.strong_slots(host.header()).count);
            let number = host.slot(0).0.words_until(slot.0) / slice_slots(scale);
            Item(Item::slice(host, scale, number).0 | RESCAN_SLICE_TAG)
        } else {
            Item::slots_of(host)
        }
    }

    #[inline]
    pub fn slots_of(small: Object) -> Item {
        Item((small.address().bits() + RESCAN_TAG) as u64)
    }

    pub fn condemned(object: Object) -> Item {
        Item((object.address().bits() + CONDEMNED_TAG) as u64)
    }

    #[inline]
    pub fn unpack(self) -> Grey {
        if let Some(object) = Word(self.0).as_object() {
            return Grey::Object(object);
        }
        if self.0 as usize & RESCAN_TAG != 0 {
            let object = Object::at(Address::from_bits(self.0 as usize & !CONDEMNED_TAG));
            let is_condemned = self.0 as usize & CONDEMNED_TAG == CONDEMNED_TAG;
            return if is_condemned { Grey::Condemned(object) } else { Grey::Rescan(object) };
        }
        let mut rest = self.0 as usize >> TAG_BITS;
        let mut take = |bits: u32| {
            let field = rest % (1 << bits);
            rest >>= bits;
            field
        };
        let (number, most) = (take(NUMBER_BITS), slice_slots(take(SCALE_BITS)));
        let object = Object::at(Address::from_bits(rest * LINE_BYTES).plus(LARGE_PREFIX_WORDS));
        let is_rescan = self.0 & RESCAN_SLICE_TAG != 0;
        Grey::Slice(Slice { object, first: number * most, most, is_rescan })
    }
}

fn slice_slots(scale: usize) -> usize {
    SLICE_SLOTS << (2 * scale)
}

fn scale_for(slots: usize) -> usize {
    let covers = |&scale: &usize| slots <= slice_slots(scale) << NUMBER_BITS;
    (0..1 << SCALE_BITS).find(covers).expect("no array exceeds 8 TiB")
}

/// For a deque that is made of atomic words.
impl From<Item> for u64 {
    fn from(item: Item) -> u64 {
        item.0
    }
}

impl From<u64> for Item {
    fn from(bits: u64) -> Item {
        Item(bits)
    }
}
