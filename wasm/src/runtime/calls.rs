//! Calls from the host into compiled code and back, and leaving it early.

use std::any::Any;
use std::panic;
use std::rc::Rc;

use super::machine::{self, Landing};
use super::value::{from_word, to_word, type_of};
use super::{Func, Store, Value};
use crate::error::{Error, Result};

/// The most that a host function takes.
pub const MOST_ARGUMENTS: usize = 16;

pub enum Failure {
    Error(Error),
    /// Its word, which no safepoint comes after until it is held again.
    Uncaught(u64),
    Panic(Box<dyn Any + Send>),
}

pub fn call(store: &mut Store<'_>, function: Func, arguments: &[Value]) -> Result<Vec<Value>> {
    let id = type_of(store, function)
        .ok_or_else(|| Error::Host("the function is another store's".into()))?;
    let (signature, roots) = (store.types().signature(id), store.roots);
    if arguments.len() != signature.params.len() {
        let (wanted, given) = (signature.params.len(), arguments.len());
        return Err(Error::Host(format!(
            "the function takes {wanted} arguments, and is given {given}"
        )));
    }
    let words =
        arguments.iter().zip(&signature.params).map(|(&value, &ty)| to_word(store, value, ty));
    let mut buffer = words.collect::<Result<Vec<_>>>()?;
    buffer.resize(buffer.len().max(signature.results.len()), 0);
    let entry = roots.in_code(function.address, |code, _| code.entry(id)).expect("it has a type");

    let (own, mut stacks) = (roots.own(), store.stacks.take());
    let outer = [&own.store, &own.exit, &own.entry].map(|word| (word, word.get()));
    roots.failed_at.set(None);
    own.store.set((&raw mut *store).expose_provenance() as u64);
    // SAFETY: the buffer has current words of the function's types, and room for its results.
    let mut enter = || unsafe {
        machine::enter(function.address, buffer.as_mut_ptr(), entry, roots.context.as_ptr())
    };
    match &mut stacks {
        Some(stacks) => stacks.run(roots, enter),
        None => enter(),
    }
    roots.unwind_to(own.entry.get());
    outer.into_iter().for_each(|(word, value)| word.set(value));
    store.stacks = stacks;

    // SAFETY: there has been no safepoint since compiled code had these words.
    unsafe {
        match (roots.fault.take(), store.failure.take()) {
            (Some(trap), _) => Err(trap.into()),
            (_, Some(Failure::Error(error))) => Err(error),
            (_, Some(Failure::Uncaught(exception))) => Err(Error::Exception(store.hold(exception))),
            (_, Some(Failure::Panic(panic))) => panic::resume_unwind(panic),
            _ => Ok(buffer
                .iter()
                .zip(&signature.results)
                .map(|(&word, &ty)| from_word(store, word, ty))
                .collect()),
        }
    }
}

/// # Safety
/// The buffer has current words for that function's parameters, and at least one.
#[inline]
pub unsafe fn call_host(store: &mut Store<'_>, number: usize, buffer: *mut u64) -> Result<()> {
    let (function, id) = &store.addresses.hosts[number];
    let (function, signature) = (Rc::clone(function), store.types().signature(*id));
    let mut arguments = [Value::Null; MOST_ARGUMENTS];
    for (index, &ty) in signature.params.iter().enumerate() {
        // SAFETY: the caller's promise.
        arguments[index] = unsafe { from_word(store, buffer.add(index).read(), ty) };
    }
    let result = function(store, &arguments[..signature.params.len()])?;
    if let Some(&ty) = signature.results.first() {
        let value =
            result.ok_or_else(|| Error::Host("a host function has no result to give".into()))?;
        // SAFETY: the caller's promise.
        unsafe { buffer.write(to_word(store, value, ty)?) };
    }
    Ok(())
}

/// Where compiled code goes on after a helper has failed. An exception's handle is the newest.
#[cold]
pub fn unwind(store: &mut Store<'_>, outcome: std::thread::Result<Error>) -> Landing {
    let failure = match outcome {
        Ok(Error::Exception(handle)) if super::objects::is_exception(store, handle) => {
            let exception = store.roots.handles.borrow_mut().pop().expect("it has a handle");
            if let Some(landing) = store.roots.catch(exception) {
                return landing;
            }
            Failure::Uncaught(exception)
        }
        Ok(error) => Failure::Error(error),
        Err(panic) => Failure::Panic(panic),
    };
    store.failure = Some(failure);
    store.roots.failed_at.set(store.roots.innermost_call());
    Landing::at_entry(store.roots.own())
}
