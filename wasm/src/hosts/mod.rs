//! What modules import. None of it reaches a file, or anything else outside the process.

pub mod dart;
mod js;
pub mod teavm;
pub mod wasi;

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::runtime::{Provided, Store, Value};

/// A host function, with the state of its host.
fn function<S: 'static>(
    state: &Rc<S>,
    body: impl Fn(&S, &mut Store<'_>, &[Value]) -> Result<Value> + 'static,
) -> Provided {
    let state = Rc::clone(state);
    Provided::Function(Rc::new(move |store, arguments| body(&state, store, arguments).map(Some)))
}

/// For what a package imports or asks for, but has no use for in its workload.
fn lacking(what: &str) -> Error {
    Error::Host(format!("the program has asked its host for {what}, which this one lacks"))
}
