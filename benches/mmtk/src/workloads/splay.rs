//! A top-down splay tree whose large entries are replaced at a steady rate.
//!
//! The tree's root, or null, is the latest entry of the shadow stack.

use std::iter;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::{LEFT, Outcome, PAIR, RIGHT, Work};
use crate::heap::Heap;
use crate::object::{Layout, Ref, WORD};
use crate::params::Params;
use crate::{Status, fail};

const PAYLOAD_DEPTH: u32 = 5;
const REPLACEMENTS_PER_RUN: usize = 80;

const NODE: Layout = Layout { references: 3, raw_words: 1 };
const PAYLOAD: usize = 2;
const KEY: usize = 3;

const ARRAY: Layout = Layout { references: 0, raw_words: 10 };
/// Every text has 29 to 37 bytes, and is padded with zeroes.
const TEXT: Layout = Layout { references: 0, raw_words: 5 };
type Text = [u64; TEXT.raw_words];

pub fn prepare(params: &mut Params) -> Work {
    let runs = params.number("runs", 1400, 0..=1_000_000_000);
    let keys = params.number("keys", 8000, 1..=10_000_000);
    Box::new(move |heap| {
        let mut seed = 49_734_321;
        heap.push(None);
        (0..keys).for_each(|_| insert_fresh(heap, &mut seed));
        let (mut squares, mut worst) = (0.0, Duration::ZERO);
        for _ in 0..runs {
            let start = Instant::now();
            for _ in 0..REPLACEMENTS_PER_RUN {
                insert_fresh(heap, &mut seed);
                remove_predecessor(heap);
            }
            let time = start.elapsed();
            squares += time.as_secs_f64().powi(2);
            worst = worst.max(time);
        }
        let rms = Duration::from_secs_f64((squares / runs.max(1) as f64).sqrt());
        Outcome {
            checksum: sum_keys(heap.pop(), 0..u64::MAX),
            figures: vec![("rms_ms", rms), ("worst_ms", worst)],
        }
    })
}

fn next_key(seed: &mut u32) -> u64 {
    let mut s = *seed;
    s = s.wrapping_add(0x7ed5_5d16).wrapping_add(s << 12);
    s = (s ^ 0xc761_c23c) ^ (s >> 19);
    s = s.wrapping_add(0x1656_67b1).wrapping_add(s << 5);
    s = s.wrapping_add(0xd3a2_646c) ^ (s << 9);
    s = s.wrapping_add(0xfd70_46c5).wrapping_add(s << 3);
    *seed = (s ^ 0xb55a_4f09) ^ (s >> 16);
    (*seed & 0x0fff_ffff).into()
}

fn text(key: u64) -> Text {
    let mut words = [[0; WORD]; _];
    let text = format!("String for key {key} in leaf node");
    words.as_flattened_mut()[..text.len()].copy_from_slice(text.as_bytes());
    words.map(u64::from_ne_bytes)
}

fn payload(heap: &mut Heap, depth: u32, text: &Text) -> Ref {
    let second = if depth == 0 {
        let array = heap.alloc(ARRAY, []);
        (0..ARRAY.raw_words).for_each(|i| array.set_word(i, i as u64));
        heap.push(array);
        let string = heap.alloc(TEXT, []);
        text.iter().enumerate().for_each(|(i, &word)| string.set_word(i, word));
        string
    } else {
        let left = payload(heap, depth - 1, text);
        heap.push(left);
        payload(heap, depth - 1, text)
    };
    let first = heap.pop();
    heap.alloc(PAIR, [first, Some(second)])
}

fn side_for(key: u64, node: Ref) -> usize {
    if key < node.word(KEY) { LEFT } else { RIGHT }
}

fn opposite(side: usize) -> usize {
    LEFT + RIGHT - side
}

/// Rearranges a tree so that its root, which is returned, has `key` or a key next to it.
fn splay(heap: &mut Heap, mut top: Ref, key: u64) -> Ref {
    // By the side on which they grow: the trees of nodes passed, and their innermost nodes.
    let (mut passed, mut innermost) = ([None; 2], [None; 2]);
    while top.word(KEY) != key {
        let side = side_for(key, top);
        let Some(mut child) = top.get(side) else { break };
        if child.word(KEY) != key && side_for(key, child) == side {
            heap.set(top, side, child.get(opposite(side)));
            heap.set(child, opposite(side), Some(top));
            top = child;
            let Some(next) = top.get(side) else { break };
            child = next;
        }
        match innermost[side].replace(top) {
            Some(parent) => heap.set(parent, side, Some(top)),
            None => passed[side] = Some(top),
        }
        top = child;
    }
    for side in [LEFT, RIGHT] {
        if let Some(parent) = innermost[side] {
            heap.set(parent, side, top.get(opposite(side)));
            heap.set(top, opposite(side), passed[side]);
        }
    }
    top
}

fn insert_fresh(heap: &mut Heap, seed: &mut u32) {
    let key = loop {
        let key = next_key(seed);
        let root = heap.pop().map(|root| splay(heap, root, key));
        heap.push(root);
        if root.is_none_or(|root| root.word(KEY) != key) {
            break key;
        }
    };
    let payload = payload(heap, PAYLOAD_DEPTH, &text(key));
    let node = heap.alloc(NODE, [None, None, Some(payload)]);
    node.set_word(KEY, key);
    if let Some(root) = heap.pop() {
        let side = side_for(key, root);
        node.init(opposite(side), Some(root));
        node.init(side, root.get(side));
        heap.set(root, side, None);
    }
    heap.push(node);
}

/// Removes the greatest key below the root's, or else the root's own.
fn remove_predecessor(heap: &mut Heap) {
    let root = heap.pop().expect("a key has just been inserted");
    let below = iter::successors(root.get(LEFT), |node| node.get(RIGHT)).last();
    let key = below.unwrap_or(root).word(KEY);
    let doomed = splay(heap, root, key);
    let left = doomed.get(LEFT).map(|left| splay(heap, left, key));
    if let Some(left) = left {
        heap.set(left, RIGHT, doomed.get(RIGHT));
    }
    heap.push(left.or(doomed.get(RIGHT)));
}

/// Reads back one leaf, chosen by the key's low bits.
fn has_its_payload(node: Ref) -> Option<bool> {
    let key = node.word(KEY);
    let leaf = (0..PAYLOAD_DEPTH)
        .try_fold(node.get(PAYLOAD)?, |branch, bit| branch.get((key >> bit) as usize & 1))?;
    let (array, string) = (leaf.get(0)?, leaf.get(1)?);
    Some(array.word(9) == 9 && (0..TEXT.raw_words).map(|i| string.word(i)).eq(text(key)))
}

/// Also checks that the keys lie in `range`, in order.
fn sum_keys(node: Option<Ref>, range: Range<u64>) -> u64 {
    let Some(node) = node else { return 0 };
    let key = node.word(KEY);
    if !range.contains(&key) || has_its_payload(node) != Some(true) {
        fail(Status::WrongAnswer, format!("key {key} is out of order or has lost its payload"));
    }
    key + sum_keys(node.get(LEFT), range.start..key) + sum_keys(node.get(RIGHT), key + 1..range.end)
}
