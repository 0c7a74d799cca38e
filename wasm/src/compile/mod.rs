//! From a module to machine code.
//!
//! Each function is [translated](translate) to Cranelift's form, gets its [roots](spill), and is compiled by
//! itself, on any thread. The results are then joined into one [`Image`].

pub mod cache;
mod emitter;
mod fast_paths;
mod image;
mod liveness;
mod spill;
mod stubs;
mod survey;
mod translate;

use std::collections::BTreeSet;
use std::fmt::Display;
use std::{panic, thread};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{self, AbiParam, UserExternalName, types};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CodegenError, CodegenResult, Context};
use cranelift_frontend::FunctionBuilderContext;
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use strum::VariantArray;

use self::emitter::Emitter;
use self::image::Piece;
pub use self::image::{Image, Tables};
use self::survey::Survey;
use crate::abi::Helper;
use crate::error::{Error, Result};
use crate::linkage::Linkage;
use crate::module::Module;
use crate::types::{Id, Naming, Type, Universe};

/// All that a module's code depends on.
#[derive(Clone, Copy)]
pub struct Unit<'a> {
    pub module: &'a Module,
    pub types: &'a Universe,
    pub naming: Naming<'a>,
    pub linkage: &'a Linkage,
}

/// A piece of code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Symbol {
    Function(u32),
    /// The stub that calls it.
    Helper(Helper),
    /// The write barrier, past its first test.
    Barrier,
    /// Makes an exception of this tag from its arguments, and throws it.
    Throw(u32),
    /// Calls a function of this type for the runtime.
    Entry(Id),
}

/// This processor, with all that it can do.
pub fn target() -> Result<OwnedTargetIsa> {
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", "speed"),
        ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        ("enable_multi_ret_implicit_sret", "true"),
        // So a frame of any size finds the stack's guard page.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).expect("Cranelift has this setting");
    }
    let native = cranelift_native::builder().map_err(|why| Error::Host(why.into()))?;
    native.finish(settings::Flags::new(flags)).map_err(|why| Error::Host(why.to_string()))
}

/// It uses a pool of its own, and waits on a thread outside any. Rayon has a caller that belongs to another
/// pool run that pool's jobs while it waits, even for the end of a scope.
pub fn compile(unit: Unit<'_>, target: &dyn TargetIsa) -> Result<Image> {
    let refused = |error: &dyn Display| Error::refused("threads to compile on", error);
    let pool = ThreadPoolBuilder::new().build().map_err(|error| refused(&error))?;
    thread::scope(|scope| {
        let waiter = thread::Builder::new()
            .spawn_scoped(scope, || pool.install(|| compile_all(unit, target)));
        waiter
            .map_err(|error| refused(&error))?
            .join()
            .unwrap_or_else(|it| panic::resume_unwind(it))
    })
}

fn compile_all(unit: Unit<'_>, target: &dyn TargetIsa) -> Result<Image> {
    let (survey, functions) = (Survey::of(unit.module), 0..unit.module.functions.len() as u32);
    let entries = BTreeSet::from_iter(functions.clone().map(|it| unit.naming.function(it)));
    let symbols = (functions.map(Symbol::Function))
        .chain(Helper::VARIANTS.iter().copied().map(Symbol::Helper))
        .chain([Symbol::Barrier])
        .chain((0..unit.module.tags.len() as u32).map(Symbol::Throw))
        .chain(entries.into_iter().map(Symbol::Entry));

    let compile_one = |context: &mut Context, symbol| match compile_symbol(
        unit, &survey, symbol, context, target,
    ) {
        Ok(()) => Piece::new(symbol, context),
        Err(CodegenError::ImplLimitExceeded | CodegenError::CodeTooLarge) => {
            Err(Error::Unsupported(format!("a compiler with room for {symbol:?}")))
        }
        Err(other) => Err(Error::Host(format!("Cranelift cannot compile {symbol:?}: {other:?}"))),
    };
    // A few functions are thousands of times the size of most, so none may wait behind another.
    let pieces = Vec::from_iter(symbols)
        .into_par_iter()
        .with_max_len(32)
        .map_init(Context::new, compile_one);
    Image::join(unit, &pieces.collect::<Result<Vec<_>>>()?)
}

fn compile_symbol(
    unit: Unit<'_>,
    survey: &Survey,
    symbol: Symbol,
    context: &mut Context,
    target: &dyn TargetIsa,
) -> CodegenResult<()> {
    context.clear();
    context.func.signature = unit.signature(symbol);
    let mut scratch = FunctionBuilderContext::new();
    let mut emitter = Emitter::new(unit, &mut context.func, &mut scratch);
    match symbol {
        Symbol::Function(index) => translate::function(&mut emitter, survey, index)?,
        Symbol::Helper(helper) => stubs::helper(&mut emitter, helper),
        Symbol::Barrier => stubs::barrier(&mut emitter),
        Symbol::Throw(tag) => stubs::throw(&mut emitter, tag),
        Symbol::Entry(id) => stubs::entry(&mut emitter, id),
    }
    let notes = emitter.finish(target);
    spill::keep_roots(context, target, notes)?;
    context.compile(target, &mut ControlPlane::default()).map(drop).map_err(|error| error.inner)
}

impl Unit<'_> {
    fn shape(self, id: Id) -> u32 {
        self.linkage.first_shape + id
    }

    fn tag_type(self, tag: u32) -> Id {
        self.naming.id(self.module.tags[tag as usize])
    }

    fn signature_of(self, id: Id) -> ir::Signature {
        let signature = self.types.signature(id);
        let params =
            |types: &[Type]| types.iter().map(|&ty| AbiParam::new(machine_type(ty))).collect();
        ir::Signature {
            params: params(&signature.params),
            returns: params(&signature.results),
            call_conv: CallConv::Tail,
        }
    }

    fn signature(self, symbol: Symbol) -> ir::Signature {
        match symbol {
            Symbol::Function(index) => self.signature_of(self.naming.function(index)),
            Symbol::Throw(tag) => self.signature_of(self.tag_type(tag)),
            Symbol::Helper(it) if it.is_rare() => {
                on_words(it.arguments(), 0, CallConv::PreserveAll)
            }
            Symbol::Helper(it) => on_words(it.arguments(), 1, CallConv::Tail),
            Symbol::Barrier => on_words(3, 0, CallConv::PreserveAll),
            Symbol::Entry(_) => on_words(2, 0, CallConv::SystemV),
        }
    }
}

fn on_words(params: usize, returns: usize, call_conv: CallConv) -> ir::Signature {
    let words = |count| vec![AbiParam::new(types::I64); count];
    ir::Signature { params: words(params), returns: words(returns), call_conv }
}

fn machine_type(ty: Type) -> ir::Type {
    match ty {
        Type::I8 => types::I8,
        Type::I16 => types::I16,
        Type::I32 => types::I32,
        Type::I64 | Type::Ref(_) => types::I64,
        Type::F32 => types::F32,
        Type::F64 => types::F64,
    }
}

impl Symbol {
    fn name(self) -> UserExternalName {
        let (namespace, index) = match self {
            Symbol::Function(index) => (0, index),
            Symbol::Helper(helper) => (1, helper as u32),
            Symbol::Barrier => (2, 0),
            Symbol::Throw(tag) => (3, tag),
            Symbol::Entry(id) => (4, id),
        };
        UserExternalName { namespace, index }
    }
}
