//! A module's machine code, which runs at any address, and what the runtime must know of it.

use caroni::compiled::SHAPE_SHIFT;
use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::ir::{ExternalName, TrapCode, UserExternalName};
use cranelift_codegen::{Context, FinalizedMachExceptionHandler, FinalizedRelocTarget};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Symbol, Unit};
use crate::abi::{FUNCTION_TYPE, Trap};
use crate::error::{Error, Result};
use crate::types::Id;

/// Calls and addresses within it are 32-bit displacements.
const MOST_BYTES: usize = 1 << 30;
const BREAKPOINT: u8 = 0xcc;

pub struct Image {
    pub text: Vec<u8>,
    pub tables: Tables,
}

/// Each is sorted by its first column. Addresses are from the start of the text.
#[derive(Default, Serialize, Deserialize)]
pub struct Tables {
    pub functions: Vec<u32>,
    /// Stubs and entries come after this.
    pub functions_end: u32,
    /// For each type of function, the code that calls one.
    pub entries: Vec<(Id, u32)>,
    pub traps: Vec<(u32, Trap)>,
    /// The return addresses that have roots or a handler, and what is known of each.
    returns: Vec<u32>,
    sites: Vec<Site>,
    roots: Vec<u32>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Site {
    /// Where its roots end, which is where the next site's begin.
    roots_end: u32,
    handler: Option<Handler>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Handler {
    pub address: u32,
    /// How far the stack pointer is below the frame pointer there.
    pub frame_bytes: u32,
}

impl Tables {
    /// How far below the frame pointer each root is, while a call that returns here runs.
    pub fn roots_at(&self, return_address: u32) -> &[u32] {
        let Ok(index) = self.returns.binary_search(&return_address) else { return &[] };
        let start = index.checked_sub(1).map_or(0, |before| self.sites[before].roots_end);
        &self.roots[start as usize..self.sites[index].roots_end as usize]
    }

    pub fn handler_at(&self, return_address: u32) -> Option<Handler> {
        self.sites[self.returns.binary_search(&return_address).ok()?].handler
    }

    fn append(&mut self, other: &Tables, start: u32) {
        self.traps.extend(other.traps.iter().map(|&(address, trap)| (start + address, trap)));
        self.returns.extend(other.returns.iter().map(|address| start + address));
        self.sites.extend(other.sites.iter().map(|site| Site {
            roots_end: self.roots.len() as u32 + site.roots_end,
            handler: site.handler.map(|it| Handler { address: start + it.address, ..it }),
        }));
        self.roots.extend(&other.roots);
    }
}

/// One function's code.
pub(super) struct Piece {
    symbol: Symbol,
    image: Image,
    alignment: usize,
    /// Where a displacement goes, what it leads to, and what is added to it.
    references: Vec<(usize, UserExternalName, i64)>,
}

impl Piece {
    pub fn new(symbol: Symbol, context: &Context) -> Result<Piece> {
        let buffer = &context.compiled_code().expect("it has been compiled").buffer;
        let mut tables = Tables::default();
        tables.traps.extend(buffer.traps().iter().map(|it| (it.offset, trap_of(it.code))));
        tables.traps.sort_by_key(|&(address, _)| address);
        let mut maps = buffer.user_stack_maps().iter().peekable();
        for site in buffer.call_sites() {
            let map = maps.next_if(|(address, ..)| *address == site.ret_addr);
            if let Some((_, frame_bytes, map)) = map {
                tables.roots.extend(map.entries().map(|(_, offset)| frame_bytes - offset));
            }
            let handler =
                site.exception_handlers.first().map(|handler| match (handler, site.frame_offset) {
                    (&FinalizedMachExceptionHandler::Default(address), Some(frame_bytes)) => {
                        Handler { address, frame_bytes }
                    }
                    _ => unreachable!("each call has one handler for all tags"),
                });
            if map.is_some() || handler.is_some() {
                tables.returns.push(site.ret_addr);
                tables.sites.push(Site { roots_end: tables.roots.len() as u32, handler });
            }
        }
        assert!(maps.next().is_none(), "every stack map belongs to a call");

        let names = context.func.params.user_named_funcs();
        let references = buffer.relocs().iter().map(|it| match (it.kind, &it.target) {
            (
                Reloc::X86CallPCRel4 | Reloc::X86PCRel4,
                &FinalizedRelocTarget::ExternalName(ExternalName::User(name)),
            ) => Ok((it.offset as usize, names[name].clone(), it.addend)),
            _ => Err(Error::Host("the module needs a processor with SSE 4.1".into())),
        });
        let (image, alignment) =
            (Image { text: buffer.data().to_vec(), tables }, buffer.alignment.max(16) as usize);
        Ok(Piece { symbol, image, alignment, references: references.collect::<Result<_>>()? })
    }
}

fn trap_of(code: TrapCode) -> Trap {
    match code {
        TrapCode::STACK_OVERFLOW => Trap::StackOverflow,
        TrapCode::INTEGER_OVERFLOW => Trap::Overflow,
        TrapCode::INTEGER_DIVISION_BY_ZERO => Trap::DivideByZero,
        TrapCode::BAD_CONVERSION_TO_INTEGER => Trap::Conversion,
        code => Trap::from_repr(code.as_raw().get()).expect("the others are ours"),
    }
}

impl Image {
    pub(super) fn join(unit: Unit<'_>, pieces: &[Piece]) -> Result<Image> {
        let (mut text, mut tables, mut starts) =
            (Vec::new(), Tables::default(), FxHashMap::default());
        for piece in pieces {
            let prefix = FUNCTION_TYPE.unsigned_abs() as usize;
            let start = (text.len() + prefix).next_multiple_of(piece.alignment);
            if start + piece.image.text.len() > MOST_BYTES {
                return Err(Error::Unsupported("room for over a gibibyte of code".into()));
            }
            text.resize(start, BREAKPOINT);
            match piece.symbol {
                Symbol::Function(index) => {
                    let ty = unit.shape(unit.naming.function(index)) << SHAPE_SHIFT;
                    text[start - prefix..].copy_from_slice(&ty.to_le_bytes());
                    tables.functions.push(start as u32);
                    tables.functions_end = (start + piece.image.text.len()) as u32;
                }
                Symbol::Entry(id) => tables.entries.push((id, start as u32)),
                _ => {}
            }
            text.extend(&piece.image.text);
            tables.append(&piece.image.tables, start as u32);
            starts.insert(piece.symbol.name(), start);
        }
        for piece in pieces {
            let start = starts[&piece.symbol.name()];
            for (offset, target, addend) in &piece.references {
                let displacement =
                    (starts[target] as i64 + addend - (start + offset) as i64) as i32;
                text[start + offset..][..4].copy_from_slice(&displacement.to_le_bytes());
            }
        }
        Ok(Image { text, tables })
    }
}
