//! Arithmetic. Cranelift's instructions trap where WebAssembly's do.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use wasmparser::Operator::{self, *};

use super::Body;
use super::casts::push_condition;
use crate::compile::machine_type;
use crate::types::Type::{self, F32, F64, I32, I64};

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    if let Some(condition) = comparison(b, operator) {
        push_condition(b, condition);
        return true;
    }
    let result = constant(b, operator)
        .or_else(|| binary(b, operator))
        .or_else(|| unary(b, operator))
        .or_else(|| conversion(b, operator));
    result.map(|(value, ty)| b.push(value, ty)).is_some()
}

fn constant(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> Option<(Value, Type)> {
    Some(match *operator {
        I32Const { value } => (b.e.ins().iconst(types::I32, i64::from(value as u32)), I32),
        I64Const { value } => (b.e.ins().iconst(types::I64, value), I64),
        F32Const { value } => (b.e.ins().f32const(Ieee32::with_bits(value.bits())), F32),
        F64Const { value } => (b.e.ins().f64const(Ieee64::with_bits(value.bits())), F64),
        _ => return None,
    })
}

fn comparison(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> Option<Value> {
    let condition = match operator {
        I32Eqz | I64Eqz => {
            let value = b.pop().value;
            return Some(b.e.ins().icmp_imm_u(IntCC::Equal, value, 0));
        }
        I32Eq | I64Eq => Ok(IntCC::Equal),
        I32Ne | I64Ne => Ok(IntCC::NotEqual),
        I32LtS | I64LtS => Ok(IntCC::SignedLessThan),
        I32LtU | I64LtU => Ok(IntCC::UnsignedLessThan),
        I32GtS | I64GtS => Ok(IntCC::SignedGreaterThan),
        I32GtU | I64GtU => Ok(IntCC::UnsignedGreaterThan),
        I32LeS | I64LeS => Ok(IntCC::SignedLessThanOrEqual),
        I32LeU | I64LeU => Ok(IntCC::UnsignedLessThanOrEqual),
        I32GeS | I64GeS => Ok(IntCC::SignedGreaterThanOrEqual),
        I32GeU | I64GeU => Ok(IntCC::UnsignedGreaterThanOrEqual),
        F32Eq | F64Eq => Err(FloatCC::Equal),
        F32Ne | F64Ne => Err(FloatCC::NotEqual),
        F32Lt | F64Lt => Err(FloatCC::LessThan),
        F32Gt | F64Gt => Err(FloatCC::GreaterThan),
        F32Le | F64Le => Err(FloatCC::LessThanOrEqual),
        F32Ge | F64Ge => Err(FloatCC::GreaterThanOrEqual),
        _ => return None,
    };
    let [left, right] = b.pop_array();
    Some(match condition {
        Ok(of_integers) => b.e.ins().icmp(of_integers, left, right),
        Err(of_floats) => b.e.ins().fcmp(of_floats, left, right),
    })
}

fn binary(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> Option<(Value, Type)> {
    let &[left, right] = b.stack.last_chunk()?;
    let (x, y, ins) = (left.value, right.value, b.e.ins());
    let value = match operator {
        I32Add | I64Add => ins.iadd(x, y),
        I32Sub | I64Sub => ins.isub(x, y),
        I32Mul | I64Mul => ins.imul(x, y),
        I32DivS | I64DivS => ins.sdiv(x, y),
        I32DivU | I64DivU => ins.udiv(x, y),
        I32RemS | I64RemS => ins.srem(x, y),
        I32RemU | I64RemU => ins.urem(x, y),
        I32And | I64And => ins.band(x, y),
        I32Or | I64Or => ins.bor(x, y),
        I32Xor | I64Xor => ins.bxor(x, y),
        I32Shl | I64Shl => ins.ishl(x, y),
        I32ShrS | I64ShrS => ins.sshr(x, y),
        I32ShrU | I64ShrU => ins.ushr(x, y),
        I32Rotl | I64Rotl => ins.rotl(x, y),
        I32Rotr | I64Rotr => ins.rotr(x, y),
        F32Add | F64Add => ins.fadd(x, y),
        F32Sub | F64Sub => ins.fsub(x, y),
        F32Mul | F64Mul => ins.fmul(x, y),
        F32Div | F64Div => ins.fdiv(x, y),
        F32Min | F64Min => ins.fmin(x, y),
        F32Max | F64Max => ins.fmax(x, y),
        F32Copysign | F64Copysign => ins.fcopysign(x, y),
        _ => return None,
    };
    b.pop_array::<2>();
    Some((value, left.ty))
}

fn unary(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> Option<(Value, Type)> {
    let (x, ty) = b.stack.last().map(|it| (it.value, it.ty))?;
    let mut extend = |from| {
        let narrow = b.e.ins().ireduce(from, x);
        b.e.ins().sextend(machine_type(ty), narrow)
    };
    let value = match operator {
        I32Extend8S | I64Extend8S => extend(types::I8),
        I32Extend16S | I64Extend16S => extend(types::I16),
        I64Extend32S => extend(types::I32),
        I32Clz | I64Clz => b.e.ins().clz(x),
        I32Ctz | I64Ctz => b.e.ins().ctz(x),
        I32Popcnt | I64Popcnt => b.e.ins().popcnt(x),
        F32Abs | F64Abs => b.e.ins().fabs(x),
        F32Neg | F64Neg => b.e.ins().fneg(x),
        F32Ceil | F64Ceil => b.e.ins().ceil(x),
        F32Floor | F64Floor => b.e.ins().floor(x),
        F32Trunc | F64Trunc => b.e.ins().trunc(x),
        F32Nearest | F64Nearest => b.e.ins().nearest(x),
        F32Sqrt | F64Sqrt => b.e.ins().sqrt(x),
        _ => return None,
    };
    b.pop();
    Some((value, ty))
}

fn conversion(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> Option<(Value, Type)> {
    let (x, ins, bits) = (b.stack.last()?.value, b.e.ins(), MemFlagsData::new());
    let result = match operator {
        I32WrapI64 => (ins.ireduce(types::I32, x), I32),
        I64ExtendI32S => (ins.sextend(types::I64, x), I64),
        I64ExtendI32U => (ins.uextend(types::I64, x), I64),
        I32TruncF32S | I32TruncF64S => (ins.fcvt_to_sint(types::I32, x), I32),
        I32TruncF32U | I32TruncF64U => (ins.fcvt_to_uint(types::I32, x), I32),
        I64TruncF32S | I64TruncF64S => (ins.fcvt_to_sint(types::I64, x), I64),
        I64TruncF32U | I64TruncF64U => (ins.fcvt_to_uint(types::I64, x), I64),
        I32TruncSatF32S | I32TruncSatF64S => (ins.fcvt_to_sint_sat(types::I32, x), I32),
        I32TruncSatF32U | I32TruncSatF64U => (ins.fcvt_to_uint_sat(types::I32, x), I32),
        I64TruncSatF32S | I64TruncSatF64S => (ins.fcvt_to_sint_sat(types::I64, x), I64),
        I64TruncSatF32U | I64TruncSatF64U => (ins.fcvt_to_uint_sat(types::I64, x), I64),
        F32ConvertI32S | F32ConvertI64S => (ins.fcvt_from_sint(types::F32, x), F32),
        F32ConvertI32U | F32ConvertI64U => (ins.fcvt_from_uint(types::F32, x), F32),
        F64ConvertI32S | F64ConvertI64S => (ins.fcvt_from_sint(types::F64, x), F64),
        F64ConvertI32U | F64ConvertI64U => (ins.fcvt_from_uint(types::F64, x), F64),
        F32DemoteF64 => (ins.fdemote(types::F32, x), F32),
        F64PromoteF32 => (ins.fpromote(types::F64, x), F64),
        I32ReinterpretF32 => (ins.bitcast(types::I32, bits, x), I32),
        I64ReinterpretF64 => (ins.bitcast(types::I64, bits, x), I64),
        F32ReinterpretI32 => (ins.bitcast(types::F32, bits, x), F32),
        F64ReinterpretI64 => (ins.bitcast(types::F64, bits, x), F64),
        _ => return None,
    };
    b.pop();
    Some(result)
}
