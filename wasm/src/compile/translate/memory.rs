//! Linear memory and data segments.
//!
//! A memory is followed by more unmapped addresses than an index and an offset can reach, so a load or a store needs
//! no test.

use cranelift_codegen::ir::{InstBuilder, Value, types};
use wasmparser::{MemArg, MemArgTarget, Operator};

use super::Body;
use super::arrays::check_range;
use crate::abi::{Helper, PAGE_SHIFT, Trap};
use crate::compile::emitter::{Location, Region};
use crate::compile::machine_type;
use crate::types::Type;

/// The address of some bytes of a memory or a data segment, if it has them all.
pub fn checked_bytes(b: &mut Body<'_, '_>, extent: u32, start: Value, count: Value) -> Value {
    let (base, length, start) =
        (b.e.load_scalar(extent), b.e.load_scalar(extent + 1), b.e.widen(start));
    check_range(b, start, count, length, Trap::Memory);
    b.e.ins().iadd(base, start)
}

fn pop_location(b: &mut Body<'_, '_>, argument: MemArg) -> Location {
    let MemArgTarget::Memory(memory) = argument.target else {
        unreachable!("validation refuses it")
    };
    let (index, base) =
        (b.pop().value, b.e.load_scalar(b.e.unit.linkage.memories[memory as usize]));
    let index = b.e.widen(index);
    let address = b.e.ins().iadd(base, index);
    Region::Memory
        .at(b.e.ins().iadd_imm_u(address, argument.offset as i64), 0)
        .faulting(Some(Trap::Memory))
}

fn load(b: &mut Body<'_, '_>, argument: MemArg, ty: Type, stored: Type, is_signed: bool) {
    let at = pop_location(b, argument);
    let value = match b.e.load(stored, at) {
        value if stored == ty => value,
        narrow if is_signed => b.e.ins().sextend(machine_type(ty), narrow),
        narrow => b.e.ins().uextend(machine_type(ty), narrow),
    };
    b.push(value, ty);
}

fn store(b: &mut Body<'_, '_>, argument: MemArg, stored: Type) {
    let (value, at) = (b.pop().value, pop_location(b, argument));
    b.e.store(stored, at, value);
}

fn copy(b: &mut Body<'_, '_>, to_extent: u32, from_extent: u32) {
    let [to, from, count] = b.pop_array();
    let (to, from) =
        (checked_bytes(b, to_extent, to, count), checked_bytes(b, from_extent, from, count));
    b.e.helper(Helper::CopyBytes, &[to, from, count]);
}

fn push_pages(b: &mut Body<'_, '_>, pages: Value) {
    let pages = b.e.ins().ireduce(types::I32, pages);
    b.push(pages, Type::I32);
}

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    use Operator::*;
    use Type::{F32, F64, I8, I16, I32, I64};
    let linkage = b.e.unit.linkage;
    let extent = |memory: u32| linkage.memories[memory as usize];
    match *operator {
        I32Load { memarg } => load(b, memarg, I32, I32, false),
        I64Load { memarg } => load(b, memarg, I64, I64, false),
        F32Load { memarg } => load(b, memarg, F32, F32, false),
        F64Load { memarg } => load(b, memarg, F64, F64, false),
        I32Load8S { memarg } => load(b, memarg, I32, I8, true),
        I32Load8U { memarg } => load(b, memarg, I32, I8, false),
        I32Load16S { memarg } => load(b, memarg, I32, I16, true),
        I32Load16U { memarg } => load(b, memarg, I32, I16, false),
        I64Load8S { memarg } => load(b, memarg, I64, I8, true),
        I64Load8U { memarg } => load(b, memarg, I64, I8, false),
        I64Load16S { memarg } => load(b, memarg, I64, I16, true),
        I64Load16U { memarg } => load(b, memarg, I64, I16, false),
        I64Load32S { memarg } => load(b, memarg, I64, I32, true),
        I64Load32U { memarg } => load(b, memarg, I64, I32, false),
        I32Store8 { memarg } | I64Store8 { memarg } => store(b, memarg, I8),
        I32Store16 { memarg } | I64Store16 { memarg } => store(b, memarg, I16),
        I32Store { memarg } | I64Store32 { memarg } => store(b, memarg, I32),
        I64Store { memarg } => store(b, memarg, I64),
        F32Store { memarg } => store(b, memarg, F32),
        F64Store { memarg } => store(b, memarg, F64),
        MemorySize { mem } => {
            let bytes = b.e.load_scalar(extent(mem) + 1);
            let pages = b.e.ins().ushr_imm_u(bytes, i64::from(PAGE_SHIFT));
            push_pages(b, pages);
        }
        MemoryGrow { mem } => {
            let values = [b.e.word(extent(mem).into()), b.pop().value];
            let before = b.e.helper(Helper::GrowMemory, &values);
            push_pages(b, before);
        }
        MemoryFill { mem } => {
            let [start, value, count] = b.pop_array();
            let values = [checked_bytes(b, extent(mem), start, count), value, count, b.e.word(1)];
            b.e.helper(Helper::FillBytes, &values);
        }
        MemoryCopy { dst_mem, src_mem } => copy(b, extent(dst_mem), extent(src_mem)),
        MemoryInit { data_index, mem } => copy(b, extent(mem), linkage.data[data_index as usize]),
        DataDrop { data_index } => {
            let (length, none) = (b.e.scalar(linkage.data[data_index as usize] + 1), b.e.word(0));
            b.e.store(I64, length, none);
        }
        _ => return false,
    }
    true
}
