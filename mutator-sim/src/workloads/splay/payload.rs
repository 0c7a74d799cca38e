//! What hangs from each key: a binary tree whose leaves hold an array of integers and a string.

use caroni::OutOfMemory;
use caroni::typed::{Any, Link, Record, Ref, Typed};

const DEPTH: u32 = 5;
const ARRAY: [i64; 10] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];

/// Its sides are both branches, or both leaves.
#[derive(Record)]
struct Branch {
    left: Link<Any>,
    right: Link<Any>,
}

#[derive(Record)]
struct Leaf {
    array: Link<[i64]>,
    string: Link<str>,
}

pub fn build<'m, 'h>(m: &'m mut Typed<'h>, key: i64) -> Result<Ref<'m, 'h, Any>, OutOfMemory> {
    subtree(m, DEPTH, &text(key))
}

fn subtree<'m, 'h>(
    m: &'m mut Typed<'h>,
    depth: u32,
    text: &str,
) -> Result<Ref<'m, 'h, Any>, OutOfMemory> {
    m.scope(|m, scope| {
        if depth == 0 {
            let array = scope.root(m.alloc_array_from::<i64>(&ARRAY)?);
            let string = scope.root(m.alloc_str(text)?);
            Ok(m.alloc(NewLeaf { array, string })?.erase())
        } else {
            let left = scope.root(subtree(m, depth - 1, text)?);
            let right = scope.root(subtree(m, depth - 1, text)?);
            Ok(m.alloc(NewBranch { left, right })?.erase())
        }
    })
}

/// Reads back one leaf, chosen by the key's low bits.
pub fn belongs_to(payload: Ref<Any>, key: i64) -> bool {
    let side = |bit: u32| if key >> bit & 1 == 0 { Branch::left } else { Branch::right };
    let leaf =
        (0..DEPTH).try_fold(payload, |it, bit| Some(it.downcast::<Branch>()?.get(side(bit))));
    leaf.and_then(Ref::downcast::<Leaf>).is_some_and(|leaf| {
        leaf.get(Leaf::string).as_str() == text(key) && leaf.get(Leaf::array).iter().eq(ARRAY)
    })
}

fn text(key: i64) -> String {
    format!("String for key {key} in leaf node")
}
