//! Making and patching code objects.
//!
//! An embedded word cannot be written atomically, so a patch is a layout change. Its handshake
//! excludes the other mutators and pauses, and background markers leave code on the bailout
//! worklist. Model: `loom-tests/tests/code.rs`.

use super::{Attached, Collector, allocation};
use crate::error::OutOfMemory;
use crate::object::{Code, Contents, Kind, Layout, Object, Word};

/// The offsets must be [admissible](Code::admits).
pub fn allocate(
    heap: &Collector,
    mutator: &Attached,
    bytes: &[u8],
    embedded: &[(usize, Word)],
) -> Result<Object, OutOfMemory> {
    let layout = Layout::new(Kind::Code, embedded.len(), bytes.len()).ok_or(OutOfMemory)?;
    let as_word =
        |&(offset, _): &(usize, Word)| Word::from_int(offset as i64).expect("an offset is small");
    let offsets: Vec<Word> = embedded.iter().map(as_word).collect();
    mutator.with_frame(|frame| {
        let held: Vec<_> =
            embedded.iter().map(|&(offset, word)| (offset, frame.hold(word))).collect();
        let object = allocation::allocate(heap, mutator, &layout, Contents::Slots(&offsets))?;
        Code::of(object).bytes.write(0, bytes);
        held.into_iter()
            .for_each(|(offset, value)| embed(heap, mutator, object, offset, value.get()));
        Ok(object)
    })
}

/// Replaces one embedded word, unless the code has been invalidated. The index is in bounds.
pub fn patch(heap: &Collector, mutator: &Attached, code: Object, index: usize, value: Word) {
    mutator.with_frame(|frame| {
        let value = frame.hold(value);
        heap.exclusively(mutator, code, |code| {
            if let Some(offset) = Code::of(code).offset(index) {
                heap.record_deletion(mutator, Code::of(code).word_at(offset));
                embed(heap, mutator, code, offset, value.get());
            }
        });
    });
}

pub fn invalidate(heap: &Collector, mutator: &Attached, code: Object) {
    heap.exclusively(mutator, code, |code| {
        Code::of(code).targets().for_each(|target| heap.record_deletion(mutator, target.word()));
        Code::of(code).invalidate();
    });
}

fn embed(heap: &Collector, mutator: &Attached, code: Object, offset: usize, value: Word) {
    Code::of(code).set_word_at(offset, value);
    heap.plan.stored(heap, mutator, code, None, value);
}
