//! The collector's fast paths, as [`caroni::compiled`] describes them.

use caroni::compiled::{INT_TAG, REFERENCE_TAG, SLOTS_SHIFT, WORDS_SHIFT, offset};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};

use super::Symbol;
use super::emitter::{Emitter, Location, Region, arguments};
use crate::abi::{BODY, Event, Helper, WORD};
use crate::types::{Heap, Id, Place, Type, array_layout};

const OBJECT: Type = Type::non_null(Heap::Any);

/// A longer array is cleared sooner by a call than by a loop, and a shorter by a store for each word.
const MOST_INLINE_BYTES: u64 = 512;
const MOST_UNROLLED_BYTES: u64 = 96;

pub fn poll(e: &mut Emitter<'_>) {
    let (slow, done) = (e.cold_block(), e.create_block());
    let is_due = e.load_context(Type::I8, offset::POLL);
    e.ins().brif(is_due, slow, &[], done, &[]);
    e.enter(slow);
    e.helper(Helper::Poll, &[]);
    e.jump(done, &[]);
    e.enter(done);
}

/// Takes so many bytes and gives their address, or else goes to `slow`.
fn bump(e: &mut Emitter<'_>, bytes: Value, slow: Block) -> Value {
    let (top, limit) =
        (e.load_context(Type::I64, offset::TOP), e.load_context(Type::I64, offset::LIMIT));
    let (end, at) = (e.ins().iadd(top, bytes), e.context(offset::TOP));
    let fits = e.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, limit);
    e.guard(fits, slow, &[]);
    e.store(Type::I64, at, end);
    top
}

/// Ends an allocation's fast path with an object at `start`, adds the slow one, and joins them.
fn join(
    e: &mut Emitter<'_>,
    start: Value,
    slow: Block,
    allocate: impl FnOnce(&mut Emitter<'_>) -> Value,
) -> Value {
    let done = e.create_block();
    let (object, fast) =
        (e.append_block_param(done, types::I64), e.ins().iadd_imm_u(start, REFERENCE_TAG as i64));
    e.jump(done, &[fast]);
    e.enter(slow);
    let slowly = allocate(e);
    e.jump(done, &[slowly]);
    e.enter(done);
    e.typed(object, OBJECT)
}

/// A struct or an exception, from all of its fields, or with none for zeros.
pub fn new_record(e: &mut Emitter<'_>, id: Id, fields: &[Value]) -> Value {
    let (layout, shape) = (e.unit.types.record(id), e.unit.shape(id));
    let header = layout.in_heap().header(shape).expect("validation bounds the fields");
    let (bytes, slow) = (e.word(layout.bytes() as u64), e.cold_block());
    e.count(Event::NewStruct, |_| bytes);
    let (start, header) = (bump(e, bytes, slow), e.word(header));
    e.store(Type::I64, Region::Headers.at(start, 0), header);
    let is_wide = fields.is_empty() && layout.bytes() as u64 > MOST_INLINE_BYTES;
    if is_wide {
        let body = e.word((layout.bytes() - WORD) as u64);
        clear_by_loop(e, start, body);
    }
    let object = join(e, start, slow, |e| {
        let values = [shape as usize, layout.slots, layout.raw_words].map(|it| e.word(it as u64));
        e.helper(Helper::NewRecord, &values)
    });

    let zero = e.word(0);
    let at = |place| region_of(place).at(object, layout.offset(place));
    if fields.is_empty() && !is_wide {
        let slots = (0..layout.slots).map(Place::Slot);
        for place in slots.chain((0..layout.raw_words).map(|word| Place::Raw(word * WORD))) {
            e.store(Type::I64, at(place), zero);
        }
    }
    for (&(ty, place), &value) in layout.fields.iter().zip(fields) {
        e.store(ty, at(place), value);
    }
    e.fresh = Some(object);
    object
}

pub fn region_of(place: Place) -> Region {
    match place {
        Place::Slot(index) => Region::Slot(index),
        Place::Raw(_) => Region::RawFields,
    }
}

/// An array of zeros.
pub fn new_array(e: &mut Emitter<'_>, shape: u32, element: Type, length: Value) -> Value {
    let (slow, size) = (e.cold_block(), element.bytes() as u64);
    let known =
        e.constant(length).map(|it| (u64::from(it as u32) * size).next_multiple_of(WORD as u64));
    let count = e.widen(length);
    let unaligned = e.ins().imul_imm_u(count, size as i64);
    let padded = e.ins().iadd_imm_u(unaligned, WORD as i64 - 1);
    let words = e.ins().ushr_imm_u(padded, i64::from(WORD.ilog2()));
    let body = e.ins().imul_imm_u(words, WORD as i64);
    let bytes = e.ins().iadd_imm_u(body, 2 * WORD as i64);
    e.count(Event::NewArray, |_| bytes);
    if known.is_none_or(|it| it > MOST_INLINE_BYTES) {
        let is_short =
            e.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, body, MOST_INLINE_BYTES as i64);
        e.guard(is_short, slow, &[]);
    }
    let start = bump(e, bytes, slow);
    clear(e, start, body, known);

    let empty = array_layout(element.element_bytes(), 0).header(shape).expect("it is small");
    let per_word = 1 << WORDS_SHIFT | i64::from(element.is_traced()) << SLOTS_SHIFT;
    let growth = e.ins().imul_imm_u(words, per_word);
    let header = e.ins().iadd_imm_u(growth, empty as i64);
    e.store(Type::I64, Region::Headers.at(start, 0), header);
    let upper = e.ins().ishl_imm_u(count, 32);
    let length_word = e.ins().bor_imm_u(upper, INT_TAG as i64);
    e.store(Type::I64, Region::Headers.at(start, WORD as i32), length_word);

    let array = join(e, start, slow, |e| {
        let values = [e.word(shape.into()), count, e.word(element.element_bytes() as u64)];
        e.helper(Helper::NewArray, &values)
    });
    let has_header = |length| array_layout(element.element_bytes(), length as u32).header(shape);
    e.fresh = e.constant(length).and_then(has_header).map(|_| array);
    array
}

/// Zeroes an array's `body` bytes of elements, and perhaps its length.
fn clear(e: &mut Emitter<'_>, start: Value, body: Value, known: Option<u64>) {
    let Some(bytes) = known.filter(|&it| it <= MOST_UNROLLED_BYTES) else {
        let length = e.ins().iadd_imm_u(start, WORD as i64);
        return clear_by_loop(e, length, body);
    };
    let (zero, offsets) =
        (e.word(0), (2 * WORD as i32..).step_by(WORD).take(bytes as usize / WORD));
    offsets.for_each(|offset| e.store(Type::I64, Region::Elements.at(start, offset), zero));
}

/// Zeroes so many bytes after the word at `before`. If they are none, it zeroes that word.
fn clear_by_loop(e: &mut Emitter<'_>, before: Value, bytes: Value) {
    let (again, done, zero) = (e.create_block(), e.create_block(), e.word(0));
    let left = e.append_block_param(again, types::I64);
    e.jump(again, &[bytes]);
    e.switch_to_block(again);
    let at = Region::Elements.at(e.ins().iadd(before, left), 0);
    e.store(Type::I64, at, zero);
    let next = e.ins().iadd_imm_s(left, -(WORD as i64));
    let has_more = e.ins().icmp_imm_s(IntCC::SignedGreaterThan, next, 0);
    e.ins().brif(has_more, again, &arguments([next]), done, &[]);
    e.seal_block(again);
    e.enter(done);
}

/// The kind of the zone that an object is in.
pub fn kind_of(e: &mut Emitter<'_>, object: Value) -> Value {
    let (kinds, zone) = (
        e.load_context(Type::I64, offset::KINDS),
        e.ins().ushr_imm_u(object, i64::from(offset::ZONE_SHIFT)),
    );
    let at = Region::Tables.at(e.ins().iadd(kinds, zone), 0);
    e.load(Type::I8, at)
}

/// Stores into a field or an element of an object, with the barrier if that is a slot.
pub fn write(e: &mut Emitter<'_>, ty: Type, host: Value, at: Location, value: Value) {
    if !ty.is_traced() {
        return e.store(ty, at, value);
    }
    debug_assert!(at.offset >= BODY && at.fault.is_none());
    if e.fresh == Some(e.func.dfg.resolve_aliases(host)) {
        e.count(Event::FreshStore, |_| host);
        return e.store(ty, at, value);
    }
    // The value may be that object.
    e.fresh = None;
    e.count(Event::Store, |_| host);
    let (slow, done) = (e.cold_block(), e.create_block());
    let (kind, plain_from) = (kind_of(e, host), e.load_context(Type::I8, offset::PLAIN_FROM));
    let is_plain = e.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, kind, plain_from);
    e.guard(is_plain, slow, &[]);
    e.store(ty, at, value);
    e.jump(done, &[]);
    e.enter(slow);
    let slot = e.address(at);
    e.call_leaf(Symbol::Barrier, &[host, slot, value]);
    e.jump(done, &[]);
    e.enter(done);
}
