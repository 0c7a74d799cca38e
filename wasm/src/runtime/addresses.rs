//! What a store's instances have made, by number.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::memory::Memory;
use super::{Func, Store, Value};
use crate::error::{Error, Result};
use crate::types::{Field, Id, RefType};

/// A function that a module imports from its host. It has the type that the import declares, with at most one
/// result. The handles that it gets and makes last until it returns.
pub type HostFunction = Rc<dyn Fn(&mut Store<'_>, &[Value]) -> Result<Option<Value>>>;

#[derive(Default)]
pub struct Addresses {
    pub hosts: Vec<(HostFunction, Id)>,
    /// Each with its root or its scalar.
    pub globals: Vec<(Field, u32)>,
    pub tables: Vec<Table>,
    /// Each with its extent.
    pub memories: Vec<(Memory, u32)>,
    /// Their types.
    pub tags: Vec<Id>,
    /// How many of the array of roots are in use.
    pub roots: u32,
    pub scalars: Vec<u64>,
}

#[derive(Clone, Copy)]
pub struct Table {
    pub root: u32,
    pub element: RefType,
    pub maximum: Option<u64>,
}

/// Something of an instance's, which another in the same store may import.
#[derive(Clone, Copy, Debug)]
pub struct Export {
    pub(super) address: Address,
    pub(super) store: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum Address {
    Function(Func),
    Global(usize),
    Table(usize),
    Memory(usize),
    Tag(usize),
}

/// A module's exports. What they name lasts as long as the store.
#[derive(Clone, Debug, Default)]
pub struct Instance(pub(super) FxHashMap<String, Export>);

impl Instance {
    /// The export of this name, if there is one.
    pub fn export(&self, name: &str) -> Option<Export> {
        self.0.get(name).copied()
    }

    /// The function that is exported under this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn function(&self, name: &str) -> Result<Func> {
        match self.export(name) {
            Some(Export { address: Address::Function(function), .. }) => Ok(function),
            _ => Err(Error::Link(format!("it exports no function `{}`", name.escape_debug()))),
        }
    }

    /// The names of the functions, in no order.
    pub(crate) fn functions(&self) -> impl Iterator<Item = &str> {
        let functions = self.0.iter().filter(|(_, it)| matches!(it.address, Address::Function(_)));
        functions.map(|(name, _)| name.as_str())
    }

    /// The value of the global that is exported under this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn global(&self, store: &mut Store<'_>, name: &str) -> Result<Value> {
        match self.export(name) {
            Some(Export { address: Address::Global(index), store: own }) if own == store.number => {
                Ok(store.global(index))
            }
            _ => Err(Error::Link(format!("it exports no global `{}`", name.escape_debug()))),
        }
    }
}
