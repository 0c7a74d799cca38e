//! Calling JavaScript values, and the jobs that promises and timers leave.

use std::cell::RefCell;
use std::collections::VecDeque;

use super::{Host, snippets};
use crate::error::Result;
use crate::hosts::js::{self, Kind};
use crate::hosts::lacking;
use crate::runtime::objects::Kept;
use crate::runtime::{Store, Value, strings};

/// A value for a function of the module's.
pub fn export(host: &Host, store: &mut Store<'_>, function: Value) -> Result<Value> {
    let Value::Func(function) = function else { return Err(lacking("a call of null")) };
    let known = host.exported.borrow().iter().position(|&it| it == function);
    let number = known.unwrap_or(host.exported.borrow().len());
    host.exported.borrow_mut().extend(known.is_none().then_some(function));
    js::new(store, Kind::Exported, &[Value::I31(number as i32)])
}

pub fn call(
    host: &Host,
    store: &mut Store<'_>,
    function: Value,
    arguments: &[Value],
) -> Result<Value> {
    let [first, second] = [0, 1].map(|field| js::get(store, function, field));
    match js::kind(store, function) {
        Some(Kind::Snippet) => snippets::run(host, store, first, arguments),
        Some(Kind::Bound) => call_method(host, store, first, second, arguments),
        Some(Kind::Exported) => {
            let (function, undefined) =
                (host.exported.borrow()[js::to_index(store, first)], js::undefined(store)?);
            let mut arguments = arguments.to_vec();
            arguments.resize(store.parameters(function).len(), undefined);
            Ok(store.call(function, &arguments)?.first().copied().unwrap_or(undefined))
        }
        Some(Kind::Settler) => {
            js::set(store, first, 0, second)?;
            js::set(store, first, 1, arguments.first().copied().unwrap_or(Value::Null))
        }
        other => Err(lacking(&format!("a call of {other:?}"))),
    }
}

pub fn call_method(
    host: &Host,
    store: &mut Store<'_>,
    object: Value,
    name: Value,
    arguments: &[Value],
) -> Result<Value> {
    let name = strings::text(store, name)?;
    let missing = |kind| lacking(&format!("the method `{name}` of {kind:?}"));
    match (js::kind(store, object), name.as_str()) {
        (Some(Kind::Wrapper), _) => {
            let method = js::property(store, js::get(store, object, 1), &name)?;
            call(
                host,
                store,
                method.ok_or_else(|| missing(Some(Kind::Wrapper)))?,
                &[&[object], arguments].concat(),
            )
        }
        (Some(Kind::Record), _) => {
            let method = js::property(store, object, &name)?;
            call(host, store, method.ok_or_else(|| missing(Some(Kind::Record)))?, arguments)
        }
        // It waits only for the files, which are always at hand.
        (Some(Kind::Promise), "then") if js::get(store, object, 0) == Value::I31(1) => {
            enqueue(&host.reactions, store, arguments[0], js::get(store, object, 1))?;
            js::new(store, Kind::Promise, &[Value::Null; 2])
        }
        (Some(Kind::Global), "log" | "info" | "warn" | "error" | "debug") => js::undefined(store),
        (Some(Kind::StackTrace), "getStack") => js::new(store, Kind::Array, &[]),
        (kind, _) => Err(missing(kind)),
    }
}

pub fn new_promise(host: &Host, store: &mut Store<'_>, executor: Value) -> Result<Value> {
    let promise = js::new(store, Kind::Promise, &[Value::Null; 2])?;
    let mut settler = |fulfils| js::new(store, Kind::Settler, &[promise, Value::I31(fulfils)]);
    let settlers = [settler(1)?, settler(0)?];
    call(host, store, executor, &settlers).map(|_| promise)
}

pub fn enqueue(
    queue: &RefCell<VecDeque<Kept>>,
    store: &mut Store<'_>,
    function: Value,
    argument: Value,
) -> Result<()> {
    let Value::Object(job) = js::new(store, Kind::Array, &[function, argument])? else {
        unreachable!("it is new")
    };
    queue.borrow_mut().push_back(store.object(job).keep());
    Ok(())
}

/// Until none is left. A timer does not wait for its time.
pub fn run_jobs(host: &Host, store: &mut Store<'_>) -> Result<()> {
    let next = || {
        [&host.reactions, &host.timers].into_iter().find_map(|queue| queue.borrow_mut().pop_front())
    };
    while let Some(job) = next() {
        store.scope(|store| {
            let job = Value::Object(job.get(store));
            call(host, store, js::get(store, job, 0), &[js::get(store, job, 1)]).map(drop)
        })?;
    }
    Ok(())
}
