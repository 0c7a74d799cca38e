//! What hangs from each key: a binary tree whose leaves hold an array of raw integers and a string.

use std::io::{Cursor, Write};

use caroni::{Gc, Heap, HeapError, Mutator, OutOfMemory, Shape};

const DEPTH: u32 = 5;
const ARRAY_LEN: usize = 10;

/// What a leaf's array holds: 0, 1, 2 and so on.
const INTEGERS: [[u8; 8]; ARRAY_LEN] = {
    let (mut integers, mut i) = ([[0; _]; _], 0);
    while i < ARRAY_LEN {
        integers[i] = (i as u64).to_le_bytes();
        i += 1;
    }
    integers
};

/// The slots of a leaf.
const ARRAY: usize = 0;
const STRING: usize = 1;

/// Room for a leaf's string, on the stack.
type Buffer = [u8; 48];

pub struct Payloads {
    /// A branch or a leaf.
    pair: Shape,
}

impl Payloads {
    pub fn new(heap: &Heap) -> Result<Self, HeapError> {
        Ok(Payloads { pair: heap.shape(2, 0)? })
    }

    pub fn build<'m>(&self, m: &'m mut Mutator, key: i64) -> Result<Gc<'m>, OutOfMemory> {
        self.subtree(m, DEPTH, text(key, &mut [0; _]))
    }

    fn subtree<'m>(
        &self,
        m: &'m mut Mutator,
        depth: u32,
        text: &[u8],
    ) -> Result<Gc<'m>, OutOfMemory> {
        m.scope(|m, scope| {
            let pair = if depth == 0 {
                let array = m.alloc_bytes_from(INTEGERS.as_flattened())?;
                (scope.root(array), scope.root(m.alloc_bytes_from(text)?))
            } else {
                let left = scope.root(self.subtree(m, depth - 1, text)?);
                (left, scope.root(self.subtree(m, depth - 1, text)?))
            };
            m.alloc(&self.pair, pair)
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
    found == text(key, &mut [0; _]) && (0..ARRAY_LEN).all(|i| array.raw(i) == i as u64)
}

fn text(key: i64, buffer: &mut Buffer) -> &[u8] {
    let mut cursor = Cursor::new(&mut buffer[..]);
    write!(cursor, "String for key {key} in leaf node").expect("a key has at most nine digits");
    let len = cursor.position() as usize;
    &buffer[..len]
}
