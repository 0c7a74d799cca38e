//! What hangs from each key: a binary tree whose leaves hold an array of raw integers and a string.

use caroni::{Gc, Heap, HeapError, Mutator, OutOfMemory, Shape};

const DEPTH: u32 = 5;
const ARRAY_LEN: usize = 10;

/// The slots of a leaf.
const ARRAY: usize = 0;
const STRING: usize = 1;

pub struct Payloads {
    /// A branch or a leaf.
    pair: Shape,
}

impl Payloads {
    pub fn new(heap: &Heap) -> Result<Self, HeapError> {
        Ok(Payloads { pair: heap.shape(2, 0)? })
    }

    pub fn build<'m>(&self, m: &'m mut Mutator, key: i64) -> Result<Gc<'m>, OutOfMemory> {
        self.subtree(m, DEPTH, &text(key))
    }

    fn subtree<'m>(
        &self,
        m: &'m mut Mutator,
        depth: u32,
        text: &str,
    ) -> Result<Gc<'m>, OutOfMemory> {
        m.scope(|m, scope| {
            if depth == 0 {
                let array = scope.root(m.alloc_bytes(ARRAY_LEN * size_of::<u64>(), 0)?);
                for i in 0..ARRAY_LEN {
                    array.get(m).set_raw(i, i as u64);
                }
                let string = scope.root(m.alloc_bytes_from(text.as_bytes())?);
                m.alloc(&self.pair, (array, string))
            } else {
                let left = scope.root(self.subtree(m, depth - 1, text)?);
                let right = scope.root(self.subtree(m, depth - 1, text)?);
                m.alloc(&self.pair, (left, right))
            }
        })
    }
}

/// Reads back one leaf, chosen by the key's low bits.
pub fn belongs_to(payload: Gc, key: i64) -> bool {
    let leaf =
        (0..DEPTH).try_fold(payload, |branch, bit| branch.get_ref((key >> bit) as usize & 1));
    let Some((array, string)) = leaf.and_then(|leaf| leaf.get_ref(ARRAY).zip(leaf.get_ref(STRING)))
    else {
        return false;
    };
    let mut found = vec![0; string.raw_len()];
    string.read_bytes(0, &mut found);
    found == text(key).as_bytes() && (0..ARRAY_LEN).all(|i| array.raw(i) == i as u64)
}

fn text(key: i64) -> String {
    format!("String for key {key} in leaf node")
}
