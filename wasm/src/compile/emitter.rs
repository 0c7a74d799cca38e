//! Building one function: memory, calls and checks, and the notes that [`spill`](super::spill) needs.

use std::ops::{Deref, DerefMut};

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self, AliasRegionData, Block, BlockArg, ExtFuncData, ExternalName, FuncRef, Inst, InstBuilder,
    InstructionData, MemFlagsData, SigRef, TrapCode, Value,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Symbol, Unit, machine_type};
use crate::abi::{ELEMENTS, Event, Helper, LENGTH, Own, Trap, WORD};
use crate::types::{Id, Type};

pub struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    pub unit: Unit<'a>,
    /// The newest object, while stores into it need no barrier.
    pub fresh: Option<Value>,
    notes: Notes,
    symbols: FxHashMap<Symbol, FuncRef>,
    signatures: FxHashMap<Id, SigRef>,
}

#[derive(Default)]
pub struct Notes {
    /// The values that may refer to objects, but for block parameters that get them from others.
    pub references: Vec<Value>,
    /// The calls that are no safepoints.
    pub leaf_calls: FxHashSet<Inst>,
}

/// Accesses to different regions never overlap, so a store to one leaves loads from the others known.
#[derive(Clone, Copy)]
pub enum Region {
    Context,
    /// The collector's side tables.
    Tables,
    Globals,
    /// Headers, lengths, and functions' types.
    Headers,
    Elements,
    RawFields,
    Memory,
    Stack,
    /// The slots with one index, in any struct.
    Slot(usize),
}

impl Region {
    pub fn flags(self, function: &mut ir::Function) -> MemFlagsData {
        const SLOT_REGIONS: usize = 8;
        let user_id = match self {
            Region::Context => 0,
            Region::Tables => 1,
            Region::Globals => 2,
            Region::Headers => 3,
            Region::Elements => 4,
            Region::RawFields => 5,
            Region::Memory => 6,
            Region::Stack => 7,
            Region::Slot(index) => 8 + (index % SLOT_REGIONS) as u32,
        };
        let region =
            function.dfg.alias_regions.insert(AliasRegionData { user_id, description: "".into() });
        MemFlagsData::new().with_notrap().with_alias_region(Some(region))
    }
}

/// An address, what is there, and what a fault at it means.
#[derive(Clone, Copy)]
pub struct Location {
    pub base: Value,
    pub offset: i32,
    pub region: Region,
    pub fault: Option<Trap>,
}

impl Region {
    pub fn at(self, base: Value, offset: i32) -> Location {
        Location { base, offset, region: self, fault: None }
    }
}

impl Location {
    pub fn faulting(self, fault: Option<Trap>) -> Location {
        Location { fault, ..self }
    }
}

impl From<Trap> for TrapCode {
    fn from(trap: Trap) -> TrapCode {
        TrapCode::unwrap_user(trap as u8)
    }
}

pub fn arguments(values: impl IntoIterator<Item = Value>) -> Vec<BlockArg> {
    values.into_iter().map(BlockArg::Value).collect()
}

impl<'a> Emitter<'a> {
    pub fn new(
        unit: Unit<'a>,
        function: &'a mut ir::Function,
        scratch: &'a mut FunctionBuilderContext,
    ) -> Self {
        let mut builder = FunctionBuilder::new(function, scratch);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        let (notes, symbols, signatures) = Default::default();
        let mut emitter = Emitter { builder, unit, fresh: None, notes, symbols, signatures };
        emitter.enter(entry);
        emitter.ensure_inserted_block();
        emitter
    }

    pub fn finish(mut self, target: &dyn TargetIsa) -> Notes {
        self.builder.seal_all_blocks();
        self.builder.finalize(target.frontend_config());
        self.notes
    }

    pub fn parameters(&self) -> Vec<Value> {
        self.block_params(self.func.layout.entry_block().expect("it has begun")).to_vec()
    }

    /// Notes a new value as a root, if it is of a type that has to be one.
    pub fn typed(&mut self, value: Value, ty: Type) -> Value {
        self.notes.references.extend(ty.is_traced().then_some(value));
        value
    }

    /// Goes on in a block that every branch to has been made.
    pub fn enter(&mut self, block: Block) {
        self.seal_block(block);
        self.switch_to_block(block);
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.create_block();
        self.set_cold_block(block);
        block
    }

    /// Goes on in a new block if the condition is not zero.
    pub fn guard(&mut self, condition: Value, otherwise: Block, values: &[Value]) {
        let next = self.create_block();
        self.ins().brif(condition, next, &[], otherwise, &arguments(values.iter().copied()));
        self.enter(next);
    }

    pub fn jump(&mut self, block: Block, values: &[Value]) {
        self.ins().jump(block, &arguments(values.iter().copied()));
    }

    pub fn word(&mut self, word: u64) -> Value {
        self.ins().iconst(I64, word as i64)
    }

    pub fn zero(&mut self, ty: Type) -> Value {
        match ty {
            Type::F32 => self.ins().f32const(0.0),
            Type::F64 => self.ins().f64const(0.0),
            _ => self.ins().iconst(machine_type(ty.unpacked()), 0),
        }
    }

    /// The value's bits, if it is plainly a constant integer.
    pub fn constant(&self, value: Value) -> Option<u64> {
        let dfg = &self.func.dfg;
        match dfg.insts[dfg.value_def(value).inst()?] {
            InstructionData::UnaryImm { imm, .. } => Some(imm.bits() as u64),
            _ => None,
        }
    }

    /// Any value's bits, as a word.
    pub fn widen(&mut self, value: Value) -> Value {
        let ty = self.func.dfg.value_type(value);
        let int = if ty.is_float() {
            self.ins().bitcast(ty.as_int(), MemFlagsData::new(), value)
        } else {
            value
        };
        if ty.bits() < 64 { self.ins().uextend(I64, int) } else { int }
    }

    fn flags(&mut self, at: Location) -> MemFlagsData {
        at.region.flags(self.func).with_trap_code(at.fault.map(Into::into))
    }

    pub fn load(&mut self, ty: Type, at: Location) -> Value {
        let flags = self.flags(at);
        let value = self.ins().load(machine_type(ty), flags, at.base, at.offset);
        self.typed(value, ty)
    }

    /// A store with no barrier, of as much of the value as the type has.
    pub fn store(&mut self, ty: Type, at: Location, value: Value) {
        let (flags, narrow) = (self.flags(at), machine_type(ty));
        let is_wider = self.func.dfg.value_type(value) != narrow;
        let value = if is_wider { self.ins().ireduce(narrow, value) } else { value };
        self.ins().store(flags, value, at.base, at.offset);
    }

    pub fn address(&mut self, at: Location) -> Value {
        self.ins().iadd_imm_s(at.base, i64::from(at.offset))
    }

    pub fn context(&mut self, offset: usize) -> Location {
        Region::Context.at(self.ins().get_pinned_reg(I64), offset as i32)
    }

    pub fn load_context(&mut self, ty: Type, offset: usize) -> Value {
        let at = self.context(offset);
        self.load(ty, at)
    }

    /// The base is the array of roots, which is not to be kept over a safepoint.
    pub fn root(&mut self, index: u32) -> Location {
        Region::Globals
            .at(self.load_context(Type::I64, Own::ROOTS), ELEMENTS + (index as usize * WORD) as i32)
    }

    pub fn scalar(&mut self, index: u32) -> Location {
        Region::Globals
            .at(self.load_context(Type::I64, Own::SCALARS), (index as usize * WORD) as i32)
    }

    pub fn load_scalar(&mut self, index: u32) -> Value {
        let at = self.scalar(index);
        self.load(Type::I64, at)
    }

    /// That of an array or a string. It traps for null.
    pub fn length(&mut self, array: Value) -> Value {
        self.load(Type::I32, Region::Headers.at(array, LENGTH).faulting(Some(Trap::Null)))
    }

    /// With no check of the index.
    pub fn element(&mut self, ty: Type, array: Value, index: Value) -> Location {
        let index = self.widen(index);
        let bytes = self.ins().ishl_imm_u(index, i64::from(ty.bytes().ilog2()));
        Region::Elements.at(self.ins().iadd(array, bytes), ELEMENTS)
    }

    pub fn trap_if(&mut self, left: Value, condition: IntCC, right: Value, trap: Trap) {
        let fails = self.ins().icmp(condition, left, right);
        self.ins().trapnz(fails, trap);
    }

    pub fn symbol(&mut self, symbol: Symbol) -> FuncRef {
        let (unit, builder) = (self.unit, &mut self.builder);
        *self.symbols.entry(symbol).or_insert_with(|| {
            let name =
                ExternalName::user(builder.func.declare_imported_user_function(symbol.name()));
            let signature = builder.import_signature(unit.signature(symbol));
            builder.import_function(ExtFuncData {
                name,
                signature,
                colocated: true,
                patchable: false,
            })
        })
    }

    pub fn function_type(&mut self, id: Id) -> SigRef {
        let (unit, builder) = (self.unit, &mut self.builder);
        *self
            .signatures
            .entry(id)
            .or_insert_with(|| builder.import_signature(unit.signature_of(id)))
    }

    pub fn call_leaf(&mut self, symbol: Symbol, values: &[Value]) -> Inst {
        let callee = self.symbol(symbol);
        let call = self.ins().call(callee, values);
        self.notes.leaf_calls.insert(call);
        call
    }

    /// Calls a helper that throws nothing, and gives the word that it returns.
    pub fn helper(&mut self, helper: Helper, values: &[Value]) -> Value {
        let words = Vec::from_iter(values.iter().map(|&value| self.widen(value)));
        let call = self.call_leaf(Symbol::Helper(helper), &words);
        if helper.is_safepoint() {
            self.notes.leaf_calls.remove(&call);
            self.fresh = None;
        }
        match self.inst_results(call) {
            &[result] => result,
            _ => self.load_context(Type::I64, Own::RESULT),
        }
    }

    pub fn count(&mut self, event: Event, bytes: impl FnOnce(&mut Self) -> Value) {
        if self.unit.linkage.counts {
            let values = [self.word(event as u64), bytes(self)];
            self.helper(Helper::Count, &values);
        }
    }
}

impl<'a> Deref for Emitter<'a> {
    type Target = FunctionBuilder<'a>;

    fn deref(&self) -> &Self::Target {
        &self.builder
    }
}

impl DerefMut for Emitter<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.builder
    }
}
