//! The user's own module.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use caroni_sim::workload::{self, Definition, Kind, Outcome, Param, Prepared, Setup};

use super::output::Output;
use super::runner::{self, COUNT, Job, PRINT};
use crate::error::{Error, Result};
use crate::hosts::wasi::{self, Sink, Wasi};
use crate::module::assemble;
use crate::runtime::{Func, Instance, Store, Value};
use crate::types::Type;

const PARAMS: &[Param] = &[
    Param::required("file", Kind::File, "A .wasm or .wat file").ending_in(&["wasm", "wat"]),
    Param::optional("invoke", Kind::Text, "The export to call, in place of _start or main"),
    Param::optional("args", Kind::Text, "Its arguments, as a shell would split them"),
    Param::optional("input", Kind::File, "Its standard input"),
    PRINT,
    COUNT,
];

pub const DEFINITION: Definition =
    Definition::new("module", "Runs a WebAssembly module of your own", PARAMS, prepare);

/// The module's place in its program.
const INDEX: usize = 0;
const MAGIC: &[u8] = b"\0asm";
/// The exports that a message names.
const MOST_LISTED: usize = 20;

struct Own {
    invoke: Option<String>,
    /// The first is the module's name.
    arguments: Vec<String>,
    input: Arc<[u8]>,
    seed: u64,
}

fn prepare(setup: &Setup<'_>) -> Prepared {
    let (params, path) = (setup.params, setup.params.file("file"));
    let text = |name| params.has(name).then(|| params.text(name));
    let arguments = shlex::split(text("args").unwrap_or_default());
    let mut arguments = arguments
        .ok_or_else(|| workload::Error::Usage("`args` has a quotation that does not end".into()))?;
    arguments.insert(0, "module".into());
    let input = if params.has("input") { runner::read(params.file("input"))? } else { Vec::new() };
    let job = Own {
        invoke: text("invoke").map(Into::into),
        arguments,
        input: input.into(),
        seed: setup.seed,
    };
    runner::prepare(setup, &path.display().to_string(), || read(path), job)
}

/// Gives the binary format, however a text was saved.
fn read(path: &Path) -> Result<Vec<u8>, workload::Error> {
    let bytes = runner::read(path)?;
    if bytes.starts_with(MAGIC) {
        return Ok(bytes);
    }
    let refuse = |why| workload::Error::Usage(format!("{}{why}", path.display()));
    let text = runner::decode(path, &bytes).map_err(|_| {
        refuse(" is neither WebAssembly nor text; name a .wasm or .wat file".into())
    })?;
    assemble(Some(path), text.into()).map_err(|error| refuse(format!(": {error}")))
}

impl Own {
    fn wasi(&self, sink: Sink) -> Rc<RefCell<Wasi>> {
        Wasi::new(self.arguments.clone(), Arc::clone(&self.input), self.seed, sink)
    }

    fn entry(&self, instance: &Instance) -> Result<Func> {
        let usual = || instance.function("_start").or_else(|_| instance.function("main"));
        let found = self.invoke.as_ref().map_or_else(usual, |name| instance.function(name));
        found.map_err(|_| {
            let lack = match &self.invoke {
                Some(name) => format!("no function `{}`", name.escape_debug()),
                None => "neither `_start` nor `main`".into(),
            };
            let mut names =
                Vec::from_iter(instance.functions().map(|it| it.escape_debug().to_string()));
            names.sort();
            if names.len() > MOST_LISTED {
                names.splice(MOST_LISTED.., ["and more".into()]);
            }
            let names = if names.is_empty() { "it has none".into() } else { names.join(", ") };
            Error::Link(format!("it exports {lack}; name a function with invoke=NAME: {names}"))
        })
    }

    /// A function with parameters gets the arguments as numbers.
    fn call(&self, store: &mut Store<'_>, wasi: &Rc<RefCell<Wasi>>) -> Result<Vec<Value>> {
        let instance = store
            .instantiate(INDEX, &mut |store, import| wasi::resolve(wasi, store, INDEX, import))?;
        let entry = self.entry(&instance)?;
        if let Some(initialise) = instance.function("_initialize").ok().filter(|&it| it != entry) {
            store.call(initialise, &[])?;
        }
        let values = numbers(store.parameters(entry), &self.arguments[1..])?;
        store.call(entry, &values)
    }
}

fn numbers(types: &[Type], words: &[String]) -> Result<Vec<Value>> {
    let number = |(&ty, word): (&Type, &String)| {
        let name = format!("{ty:?}").to_lowercase();
        Value::parse(ty, word)
            .ok_or_else(|| format!("{word:?} in args is no signed decimal {name}"))
    };
    let values = if types.iter().any(|ty| matches!(ty, Type::Ref(_))) {
        Err("its function takes a reference, and args can only give numbers".into())
    } else if !types.is_empty() && types.len() != words.len() {
        Err(format!(
            "args must have a number for each of its function's parameters: {}, not {}",
            types.len(),
            words.len()
        ))
    } else {
        types.iter().zip(words).map(number).collect()
    };
    values.map_err(Error::Host)
}

impl Job for Own {
    fn precompile(&self, store: &mut Store<'_>) -> Result<()> {
        let wasi = self.wasi(Box::new(|_, _| ()));
        store.precompile(INDEX, &mut |store, import| wasi::resolve(&wasi, store, INDEX, import))
    }

    fn run(&self, store: &mut Store<'_>, output: Output) -> Result<Outcome> {
        let output = Rc::new(RefCell::new(output));
        let shared = Rc::clone(&output);
        let wasi = self.wasi(Box::new(move |descriptor, bytes| match descriptor {
            1 => shared.borrow_mut().write(bytes),
            _ => shared.borrow().remark(bytes),
        }));
        let results = match self.call(store, &wasi) {
            Err(Error::Exit(0)) => Vec::new(),
            results => results?,
        };
        let outcome = output.borrow().clone().outcome();
        Ok(with_result(outcome, results.first()))
    }
}

/// The bits of an integer are the checksum. JavaScript cannot tell an `i32` from a float of the same
/// value, so such a float counts as one, for the peer's sake.
fn with_result(outcome: Outcome, result: Option<&Value>) -> Outcome {
    let bits = |int: i32| u64::from(int as u32);
    let bits_if_whole = |float: f64| (f64::from(float as i32) == float).then(|| bits(float as i32));
    let (bits, mut outcome) = match result {
        Some(&Value::I32(int)) => (Some(bits(int)), outcome.with("returned", int)),
        Some(&Value::I64(int)) => (Some(int as u64), outcome.with("returned", int)),
        Some(&Value::F32(float)) => (bits_if_whole(float.into()), outcome.with("returned", float)),
        Some(&Value::F64(float)) => (bits_if_whole(float), outcome.with("returned", float)),
        _ => return outcome,
    };
    outcome.checksum = bits.unwrap_or(outcome.checksum);
    outcome
}
