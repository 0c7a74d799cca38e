//! The code between a module's functions and the runtime.

use caroni::compiled::{REFERENCE_TAG, Test, offset};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, StackSlotData, StackSlotKind, Value};
use cranelift_codegen::isa::CallConv;

use super::emitter::{Emitter, Location, Region};
use super::fast_paths::{kind_of, new_record};
use super::on_words;
use crate::abi::{self, DISPATCH_SCALAR, Event, Helper, Own, Trap, WORD};
use crate::types::{Id, Type};

/// Notes where the compiled frames end, and calls the runtime if it has the stack for that.
pub fn helper(e: &mut Emitter<'_>, helper: Helper) {
    let (stack, limit) =
        (e.ins().get_stack_pointer(I64), e.load_context(Type::I64, Own::STACK_LIMIT));
    e.trap_if(stack, IntCC::UnsignedLessThan, limit, Trap::StackOverflow);
    let (frame, exit) = (e.ins().get_frame_pointer(I64), e.context(Own::EXIT));
    e.store(Type::I64, exit, frame);

    let mut values = vec![e.load_context(Type::I64, Own::STORE), e.word(helper as u64)];
    values.extend(e.parameters());
    values.resize(6, e.word(0));
    let signature = e.import_signature(on_words(values.len(), 1, CallConv::SystemV));
    let dispatch = e.load_scalar(DISPATCH_SCALAR);
    let call = e.ins().call_indirect(signature, dispatch, &values);
    let result = e.inst_results(call)[0];
    if helper.is_rare() {
        let at = e.context(Own::RESULT);
        e.store(Type::I64, at, result);
        e.ins().return_(&[]);
    } else {
        e.ins().return_(&[result]);
    }
}

/// Each [`Test`], for a store that has failed the first.
pub fn barrier(e: &mut Emitter<'_>) {
    let &[host, slot, value] = &e.parameters()[..] else { unreachable!("so its signature says") };
    e.count(Event::SlowStore, |_| host);
    let (plain, call, test) =
        (e.create_block(), e.cold_block(), e.load_context(Type::I8, offset::TEST));
    let mut case = |condition, number: Test, emit: &dyn Fn(&mut Emitter<'_>)| {
        let (is_it, other) = (e.ins().icmp_imm_u(condition, test, number as i64), e.create_block());
        e.guard(is_it, other, &[]);
        emit(e);
        e.enter(other);
    };
    case(IntCC::UnsignedLessThanOrEqual, Test::Target, &|e| log_slot(e, slot, value, plain, call));
    case(IntCC::Equal, Test::Card, &|e| {
        let (card, dirty) = (entry_for(e, offset::CARDS, slot, 1), e.word(1));
        e.store(Type::I8, card, dirty);
        e.jump(plain, &[]);
    });
    case(IntCC::Equal, Test::Host, &|e| {
        let [old, written] = [offset::OLD_BITS, offset::WRITTEN_BITS].map(|table| {
            let at = entry_for(e, table, host, WORD);
            e.load(Type::I64, at)
        });
        let (wanted, index) =
            (e.ins().band_not(old, written), e.ins().ushr_imm_u(host, i64::from(WORD.ilog2())));
        let shifted = e.ins().ushr(wanted, index);
        let is_wanted = e.ins().band_imm_u(shifted, 1);
        e.ins().brif(is_wanted, call, &[], plain, &[]);
    });
    e.jump(call, &[]);

    e.enter(plain);
    e.store(Type::I64, Region::Elements.at(slot, 0), value);
    e.ins().return_(&[]);
    e.enter(call);
    e.helper(Helper::Store, &[host, slot, value]);
    e.ins().return_(&[]);
}

/// An address's entry in a table that has so many bytes for each card.
fn entry_for(e: &mut Emitter<'_>, table: usize, address: Value, bytes: usize) -> Location {
    let (table, card) = (
        e.load_context(Type::I64, table),
        e.ins().ushr_imm_u(address, i64::from(offset::CARD_SHIFT)),
    );
    let offset = e.ins().imul_imm_u(card, bytes as i64);
    Region::Tables.at(e.ins().iadd(table, offset), 0)
}

fn log_slot(e: &mut Emitter<'_>, slot: Value, value: Value, plain: Block, call: Block) {
    let is_reference = e.ins().band_imm_u(value, REFERENCE_TAG as i64);
    e.guard(is_reference, plain, &[]);
    let (kind, bound) = (kind_of(e, value), e.load_context(Type::I8, offset::LOGGED_FROM));
    let is_logged = e.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, kind, bound);
    e.guard(is_logged, plain, &[]);
    let (length_at, length) =
        (e.context(offset::LOG_LENGTH), e.load_context(Type::I64, offset::LOG_LENGTH));
    let has_room = e.ins().icmp_imm_u(IntCC::UnsignedLessThan, length, offset::LOG_ROOM as i64);
    e.guard(has_room, call, &[]);
    let (log, bytes) = (e.context(offset::LOG), e.ins().imul_imm_u(length, WORD as i64));
    let (end, longer) =
        (Location { base: e.ins().iadd(log.base, bytes), ..log }, e.ins().iadd_imm_u(length, 1));
    e.store(Type::I64, end, slot);
    e.store(Type::I64, length_at, longer);
    e.jump(plain, &[]);
}

pub fn throw(e: &mut Emitter<'_>, tag: u32) {
    let (id, number) = (e.unit.tag_type(tag), e.unit.linkage.tags[tag as usize]);
    let mut fields = vec![e.word(abi::i31(number as i32))];
    let types = &e.unit.types.signature(id).params;
    fields.extend(e.parameters().into_iter().zip(types).map(|(value, &ty)| e.typed(value, ty)));
    let exception = new_record(e, id, &fields);
    e.helper(Helper::Throw, &[exception]);
    e.ins().trap(Trap::Unreachable);
}

/// Takes a function, and a buffer with its arguments, in which it leaves the results.
pub fn entry(e: &mut Emitter<'_>, id: Id) {
    let &[function, buffer] = &e.parameters()[..] else { unreachable!("so its signature says") };
    let (types, signature) = (e.unit.types.signature(id), e.function_type(id));
    let values = read_buffer(e, buffer, &types.params);
    let call = e.ins().call_indirect(signature, function, &values);
    let results = e.inst_results(call).to_vec();
    write_buffer(e, buffer, &results);
    e.ins().return_(&[]);
}

/// The body of an imported host function. The runtime roots the arguments before it does anything else.
pub fn call_host(e: &mut Emitter<'_>, number: u32, id: Id) {
    let (types, values) = (e.unit.types.signature(id), e.parameters());
    let bytes = (types.params.len().max(1) * WORD) as u32;
    let slot = e.create_sized_stack_slot(StackSlotData::new(
        StackSlotKind::ExplicitSlot,
        bytes,
        WORD.ilog2() as u8,
    ));
    let (number, buffer) = (e.word(number.into()), e.ins().stack_addr(I64, slot, 0));
    write_buffer(e, buffer, &values);
    e.helper(Helper::CallHost, &[number, buffer]);
    let results = read_buffer(e, buffer, &types.results);
    e.ins().return_(&results);
}

fn read_buffer(e: &mut Emitter<'_>, buffer: Value, types: &[Type]) -> Vec<Value> {
    let places = (0..).step_by(WORD).map(|offset| Region::Stack.at(buffer, offset));
    types.iter().zip(places).map(|(&ty, at)| e.load(ty, at)).collect()
}

fn write_buffer(e: &mut Emitter<'_>, buffer: Value, values: &[Value]) {
    for (&value, offset) in values.iter().zip((0..).step_by(WORD)) {
        let word = e.widen(value);
        e.store(Type::I64, Region::Stack.at(buffer, offset), word);
    }
}
