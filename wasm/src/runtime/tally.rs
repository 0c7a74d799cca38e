//! What a program has allocated and stored, if it is compiled to count that.

use crate::abi::Event;

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub structs: u64,
    /// Strings are among them.
    pub arrays: u64,
    pub bytes: u64,
    /// The objects that are larger than each of [`SIZES`](Self::SIZES).
    pub larger: [u64; Self::SIZES.len()],
    /// The stores of traced values that instructions make one at a time, other than in `struct.new`.
    pub stores: u64,
    /// Those of them that need no barrier, since their host is new.
    pub fresh_stores: u64,
    /// Those that fail the barrier's first test.
    pub slow_stores: u64,
}

impl Tally {
    pub const SIZES: [u64; 3] = [32, 64, 256];

    pub fn add(&mut self, event: Event, bytes: u64) {
        match event {
            Event::NewStruct => self.structs += 1,
            Event::NewArray => self.arrays += 1,
            Event::Store => return self.stores += 1,
            Event::FreshStore => {
                return (self.stores, self.fresh_stores) = (self.stores + 1, self.fresh_stores + 1);
            }
            Event::SlowStore => return self.slow_stores += 1,
        }
        self.bytes += bytes;
        self.larger
            .iter_mut()
            .zip(Self::SIZES)
            .for_each(|(count, size)| *count += u64::from(bytes > size));
    }
}
