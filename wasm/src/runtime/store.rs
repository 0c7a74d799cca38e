//! One mutator's instances.

use std::sync::atomic::{AtomicU64, Ordering};

use caroni::Mutator;
use caroni::compiled;

use super::addresses::Addresses;
use super::calls::{self, Failure};
use super::frames::Roots;
use super::machine::Stacks;
use super::objects::{self, Object};
use super::value::{from_word, to_word};
use super::{
    Func, Handle, Instance, Program, Resolver, Tally, Value, helpers, instantiate, link, strings,
};
use crate::abi::DISPATCH_SCALAR;
use crate::error::{Error, Result};
use crate::types::{Heap, Type, Universe};

const ROOT: Type = Type::nullable(Heap::Any);
const FIRST_ROOTS: u32 = 16;

/// Instances that may import from each other, and that one mutator runs. Several stores may share a heap.
pub struct Store<'a> {
    pub(super) m: &'a mut Mutator,
    pub(super) program: &'a Program,
    pub(super) roots: &'a Roots,
    pub(super) first_shape: u32,
    /// No other store of the process has it.
    pub(super) number: u64,
    pub(super) addresses: Addresses,
    /// `None` while compiled code is running on them.
    pub(super) stacks: Option<Stacks>,
    /// Why compiled code is being left.
    pub(super) failure: Option<Failure>,
    pub(crate) tally: Tally,
}

impl Store<'_> {
    /// Runs `body` with an empty store. Its objects are garbage afterwards.
    ///
    /// # Errors
    /// What `body` returns, or if the heap or the system has no room for a store.
    ///
    /// # Panics
    /// If this thread has another on the same heap.
    pub fn with<R>(
        m: &mut Mutator,
        program: &Program,
        body: impl FnOnce(&mut Store<'_>) -> Result<R>,
    ) -> Result<R> {
        let first_shape = compiled::define_shapes(m.heap(), &program.types.layouts());
        let first_shape =
            first_shape.map_err(|why| Error::Unsupported(format!("room for its types ({why})")))?;
        let stacks = Some(Stacks::new().map_err(|error| Error::refused("a stack", error))?);
        // SAFETY: the mutator is borrowed for as long, and `with_frames` admits no second user of its words.
        let roots = unsafe { Roots::new(m) };
        compiled::with_frames(m, &roots, |m| {
            roots.reset();
            static STORES: AtomicU64 = AtomicU64::new(0);
            let (number, (addresses, failure, tally)) =
                (STORES.fetch_add(1, Ordering::Relaxed), Default::default());
            let mut store = Store {
                m,
                program,
                roots: &roots,
                first_shape,
                number,
                addresses,
                stacks,
                failure,
                tally,
            };
            assert_eq!(store.add_scalars(&[helpers::address()]), DISPATCH_SCALAR);
            let first_roots = objects::new_array(&mut store, None, ROOT, FIRST_ROOTS)?.word();
            roots.own().roots.set(first_roots);
            body(&mut store)
        })
    }

    /// Compiles and instantiates the program's module of this index, and runs its start function. `imports` is asked
    /// for each import, and answers `None` for one that it lacks. A string builtin is then the engine's own.
    ///
    /// # Errors
    /// If an import is missing or does not fit, or initialising fails.
    ///
    /// # Panics
    /// If the program has no such module.
    pub fn instantiate(&mut self, module: usize, imports: Resolver<'_>) -> Result<Instance> {
        let linked = link::link(self, module, imports)?;
        self.scope(|store| instantiate::instantiate(store, linked))
    }

    /// Compiles what `instantiate` would in a store like this one, which is then of no further use.
    pub(crate) fn precompile(&mut self, module: usize, imports: Resolver<'_>) -> Result<()> {
        link::link(self, module, imports).map(drop)
    }

    /// Calls a function, and gives its results.
    ///
    /// # Errors
    /// If the arguments do not fit, or the call does not return.
    pub fn call(&mut self, function: Func, arguments: &[Value]) -> Result<Vec<Value>> {
        calls::call(self, function, arguments)
    }

    /// A new string, which a module sees as external.
    ///
    /// # Errors
    /// If the heap is full.
    pub fn new_string(&mut self, text: &str) -> Result<Value> {
        strings::from_text(self, text)
    }

    /// A string's text, with the replacement character for each surrogate that has no partner.
    ///
    /// # Errors
    /// If the value is no string, or the heap is full.
    pub fn text(&mut self, string: Value) -> Result<String> {
        strings::text(self, string)
    }

    /// Runs `body`, and then frees the handles that it has made, but for that of an exception which it returns.
    ///
    /// # Errors
    /// What `body` returns.
    #[inline]
    pub fn scope<R>(&mut self, body: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        let count = self.roots.handles.borrow().len();
        let mut result = body(self);
        let mut handles = self.roots.handles.borrow_mut();
        if let Err(Error::Exception(handle)) = &mut result {
            let exception = handles[handle.0 as usize];
            handles.truncate(count);
            handles.push(exception);
            *handle = Handle(count as u32);
        } else {
            handles.truncate(count);
        }
        result
    }
}

/// For the rest of this crate.
impl<'a> Store<'a> {
    /// The caller must not swap it for another, or write to the store's objects through it.
    pub(crate) fn mutator(&mut self) -> &mut Mutator {
        self.m
    }

    /// No bytes, if it has no such memory.
    pub(crate) fn memory(&mut self, index: usize) -> &mut [u8] {
        self.addresses.memories.get_mut(index).map_or(&mut [], |(memory, _)| memory.bytes())
    }

    /// The types that a function takes.
    pub(crate) fn parameters(&self, function: Func) -> &'a [Type] {
        super::value::type_of(self, function).map_or(&[], |id| &self.types().signature(id).params)
    }

    /// The function in which the last call trapped or threw what nothing caught, for a message.
    pub(crate) fn failed_in(&self) -> Option<String> {
        let (module, index) = self.roots.function_at(self.roots.failed_at.get()?)?;
        Some(match self.program.modules[module].function_name(index) {
            Some(name) => format!("function {index}, `{}`", name.escape_debug()),
            None => format!("function {index}"),
        })
    }

    pub(crate) fn program(&self) -> &'a Program {
        self.program
    }

    #[inline]
    pub(super) fn types(&self) -> &'a Universe {
        &self.program.types
    }

    /// # Safety
    /// The word is a current reference.
    #[inline]
    pub(super) unsafe fn hold(&self, word: u64) -> Handle {
        let mut handles = self.roots.handles.borrow_mut();
        handles.push(word);
        Handle(handles.len() as u32 - 1)
    }

    #[inline]
    pub(crate) fn object(&self, handle: Handle) -> Object<'_> {
        // SAFETY: the collector keeps it current.
        unsafe { Object::new(self, self.roots.handles.borrow()[handle.0 as usize]) }
    }

    /// Gives the first's number.
    pub(super) fn add_scalars(&mut self, values: &[u64]) -> u32 {
        let scalars = &mut self.addresses.scalars;
        scalars.extend(values);
        self.roots.own().scalars.set(scalars.as_mut_ptr().expose_provenance() as u64);
        (scalars.len() - values.len()) as u32
    }

    fn root_array(&self) -> Object<'_> {
        // SAFETY: `with` has set it, and the collector keeps it current.
        unsafe { Object::new(self, self.roots.own().roots.get()) }
    }

    /// A root or a scalar, as the type needs. It is zero until it is set.
    pub(super) fn add_place(&mut self, ty: Type) -> Result<u32> {
        if !ty.is_traced() {
            return Ok(self.add_scalars(&[0]));
        }
        let used = self.addresses.roots;
        if used == self.root_array().length() {
            let longer = objects::new_array(self, None, ROOT, used + used / 2)?.word();
            // SAFETY: both are current, and have so many slots.
            unsafe { Object::new(self, longer).copy_from(0, ROOT, self.root_array(), used) };
            self.roots.own().roots.set(longer);
        }
        self.addresses.roots += 1;
        Ok(used)
    }

    /// What a place of this type holds, which must have been set.
    pub(super) fn get(&self, ty: Type, place: u32) -> Value {
        // SAFETY: `add_place` has made it for this type, and `set` and compiled code keep to that.
        unsafe {
            let word = if ty.is_traced() {
                self.root_array().element(ROOT, place)
            } else {
                self.addresses.scalars[place as usize]
            };
            from_word(self, word, ty)
        }
    }

    pub(super) fn set(&mut self, ty: Type, place: u32, value: Value) -> Result<()> {
        let word = to_word(self, value, ty)?;
        if ty.is_traced() {
            // SAFETY: it is an array of slots, and the word is current.
            unsafe { self.root_array().set_element(ROOT, place, word) };
        } else {
            self.addresses.scalars[place as usize] = word;
        }
        Ok(())
    }

    pub(super) fn global(&self, index: usize) -> Value {
        let (field, place) = self.addresses.globals[index];
        self.get(field.ty, place)
    }
}
