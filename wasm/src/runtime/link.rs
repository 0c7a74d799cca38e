//! The first half of instantiation: finding a module's imports and places for the rest, and compiling it for those.

use std::sync::Arc;

use wasmparser::{GlobalType, TypeRef};

use super::addresses::{Address, Table};
use super::calls::MOST_ARGUMENTS;
use super::code::Code;
use super::memory::Memory;
use super::value::type_of;
use super::{Export, HostFunction, Store, Value, tables};
use crate::abi::Builtin;
use crate::error::{Error, Result};
use crate::linkage::{Callee, Linkage};
use crate::module::Import;
use crate::types::{Field, Heap, Id, Naming, RefType, Type};

/// The module that the string builtins are imported from.
const BUILTINS: &str = "wasm:js-string";

/// Finds what to give for an import.
pub type Resolver<'a> = &'a mut dyn FnMut(&mut Store<'_>, &Import) -> Result<Option<Provided>>;

/// What an import is given.
#[non_exhaustive]
pub enum Provided {
    /// Another instance's.
    Export(Export),
    /// For a function.
    Function(HostFunction),
    /// For an immutable global.
    Constant(Value),
    /// For a memory: a new one, of at least so many pages.
    Memory(u32),
    /// For a function: the builtin `length`, but zero for what is no string.
    #[doc(hidden)]
    LengthOrZero,
}

/// A module with its code, before anything of its own is initialised. The numbers are the store's.
pub struct Linked {
    pub index: usize,
    pub linkage: Linkage,
    pub code: Arc<Code>,
    pub owned: Owned,
}

/// The store's numbers for a module's.
#[derive(Default)]
pub struct Owned {
    pub globals: Vec<usize>,
    pub tables: Vec<usize>,
    pub memories: Vec<usize>,
}

struct Linker<'a, 's> {
    store: &'a mut Store<'s>,
    naming: Naming<'s>,
    linkage: Linkage,
    owned: Owned,
}

pub fn link(store: &mut Store<'_>, index: usize, resolve: Resolver<'_>) -> Result<Linked> {
    let (program, module) = (store.program, &store.program.modules[index]);
    let linkage =
        Linkage { first_shape: store.first_shape, counts: program.counts, ..Linkage::default() };
    let mut linker =
        Linker { naming: program.naming(index), store, linkage, owned: Owned::default() };
    for import in &module.imports {
        let count = linker.store.roots.handles.borrow().len();
        linker.import(import, resolve)?;
        linker.store.roots.handles.borrow_mut().truncate(count);
    }
    for &ty in &module.globals[linker.owned.globals.len()..] {
        linker.add_global(ty)?;
    }
    for ty in &module.tables[linker.owned.tables.len()..] {
        let (root, element) =
            (linker.store.add_place(tables::ARRAY)?, linker.naming.reference(ty.element_type));
        linker.owned.tables.push(linker.store.addresses.tables.len());
        linker.store.addresses.tables.push(Table { root, element, maximum: ty.maximum });
    }
    module.memories.iter().try_for_each(|ty| linker.add_memory(ty.initial, ty.maximum))?;

    let Linker { store, naming, mut linkage, owned } = linker;
    for &ty in &module.tags[linkage.tags.len()..] {
        linkage.tags.push(store.addresses.tags.len() as u32);
        store.addresses.tags.push(naming.id(ty));
    }
    linkage.elements =
        module.elements.iter().map(|_| store.add_place(tables::ARRAY)).collect::<Result<_>>()?;
    for bytes in module.data.iter().map(|data| &module.bytes[data.bytes.clone()]) {
        linkage.data.push(
            store.add_scalars(&[bytes.as_ptr().expose_provenance() as u64, bytes.len() as u64]),
        );
    }
    linkage.globals = owned.globals.iter().map(|&it| store.addresses.globals[it].1).collect();
    linkage.tables = owned.tables.iter().map(|&it| store.addresses.tables[it].root).collect();
    linkage.memories = owned.memories.iter().map(|&it| store.addresses.memories[it].1).collect();
    let code = store.m.park(|| program.code(index, &linkage))?;
    Ok(Linked { index, linkage, code, owned })
}

fn limits_fit(size: u64, maximum: Option<u64>, least: u64, most: Option<u64>) -> bool {
    size >= least && most.is_none_or(|most| maximum.is_some_and(|it| it <= most))
}

impl Linker<'_, '_> {
    fn import(&mut self, import: &Import, resolve: Resolver<'_>) -> Result<()> {
        let builtin = import.name.parse().ok().filter(|_| import.module == BUILTINS);
        let name =
            || format!("`{}` from `{}`", import.name.escape_debug(), import.module.escape_debug());
        let fits = match (resolve(self.store, import)?, builtin, import.ty) {
            (Some(Provided::Export(Export { address, store })), _, ty) => {
                store == self.store.number && self.import_export(address, ty)
            }
            (Some(Provided::Function(function)), _, TypeRef::Func(ty)) => {
                self.import_host(function, self.naming.id(ty))
            }
            (Some(Provided::LengthOrZero), _, TypeRef::Func(ty)) => {
                self.import_builtin(Builtin::LengthOrZero, ty)
            }
            (None, Some(builtin), TypeRef::Func(ty)) => self.import_builtin(builtin, ty),
            (Some(Provided::Constant(value)), _, TypeRef::Global(ty)) if !ty.mutable => {
                let (field, place) = self.add_global(ty)?;
                self.store.set(field.ty, place, value).is_ok()
            }
            (Some(Provided::Memory(pages)), _, TypeRef::Memory(ty)) => {
                self.add_memory(ty.initial.max(pages.into()), ty.maximum).map(|()| true)?
            }
            (None, None, _) => {
                return Err(Error::Link(format!("nothing provides the import {}", name())));
            }
            _ => false,
        };
        if fits {
            Ok(())
        } else {
            Err(Error::Link(format!("incompatible import type for {}", name())))
        }
    }

    fn import_host(&mut self, function: HostFunction, id: Id) -> bool {
        let (signature, hosts) =
            (self.store.types().signature(id), &mut self.store.addresses.hosts);
        self.linkage.functions.push(Callee::Host(hosts.len() as u32));
        hosts.push((function, id));
        signature.params.len() <= MOST_ARGUMENTS && signature.results.len() <= 1
    }

    fn import_builtin(&mut self, builtin: Builtin, ty: u32) -> bool {
        self.linkage.functions.push(Callee::Builtin(builtin));
        let (types, (params, result)) = (self.store.types(), builtin.signature());
        let fits = |(&declared, &wanted)| match (declared, wanted) {
            (
                Type::Ref(RefType { heap: Heap::Array(Some(id)), .. }),
                Type::Ref(RefType { heap: Heap::Array(None), .. }),
            ) => types.element(id) == Field { ty: Type::I16, is_mutable: true },
            (_, Type::Ref(RefType { heap: Heap::Array(None), .. })) => false,
            _ => types.is_subtype(declared, wanted),
        };
        let declared = types.signature(self.naming.id(ty));
        declared.params.len() == params.len()
            && declared.params.iter().zip(params).all(fits)
            && matches!(declared.results[..], [only] if types.is_subtype(result, only))
    }

    fn import_export(&mut self, address: Address, ty: TypeRef) -> bool {
        let (store, naming) = (&mut *self.store, self.naming);
        let types = store.types();
        match (address, ty) {
            (Address::Function(function), TypeRef::Func(ty)) => {
                self.linkage
                    .functions
                    .push(Callee::Foreign(store.add_scalars(&[function.address])));
                type_of(store, function)
                    .is_some_and(|id| types.ids_of(Heap::Func(Some(naming.id(ty)))).contains(&id))
            }
            (Address::Global(index), TypeRef::Global(ty)) => {
                self.owned.globals.push(index);
                let (found, wanted) =
                    (store.addresses.globals[index].0, naming.value(ty.content_type));
                found.is_mutable == ty.mutable
                    && if ty.mutable {
                        found.ty == wanted
                    } else {
                        types.is_subtype(found.ty, wanted)
                    }
            }
            (Address::Table(index), TypeRef::Table(ty)) => {
                self.owned.tables.push(index);
                let table = store.addresses.tables[index];
                table.element == naming.reference(ty.element_type)
                    && limits_fit(
                        tables::length(store, table).into(),
                        table.maximum,
                        ty.initial,
                        ty.maximum,
                    )
            }
            (Address::Memory(index), TypeRef::Memory(ty)) => {
                self.owned.memories.push(index);
                let (memory, _) = &store.addresses.memories[index];
                limits_fit(memory.pages, memory.maximum, ty.initial, ty.maximum)
            }
            (Address::Tag(index), TypeRef::Tag(ty)) => {
                self.linkage.tags.push(index as u32);
                store.addresses.tags[index] == naming.id(ty.func_type_idx)
            }
            _ => false,
        }
    }

    fn add_global(&mut self, ty: GlobalType) -> Result<(Field, u32)> {
        let field = Field { ty: self.naming.value(ty.content_type), is_mutable: ty.mutable };
        let global = (field, self.store.add_place(field.ty)?);
        self.owned.globals.push(self.store.addresses.globals.len());
        self.store.addresses.globals.push(global);
        Ok(global)
    }

    fn add_memory(&mut self, pages: u64, maximum: Option<u64>) -> Result<()> {
        let memory = Memory::new(pages, maximum)?;
        let extent = self.store.add_scalars(&memory.extent());
        self.owned.memories.push(self.store.addresses.memories.len());
        self.store.addresses.memories.push((memory, extent));
        Ok(())
    }
}
