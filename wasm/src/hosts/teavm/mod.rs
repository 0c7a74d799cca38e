//! The host of the three Java decompilers, as TeaVM has compiled them.
//!
//! Each exports a function that takes names of classes, asks a callback for their files, and promises their source.
//! What they write to the console is dropped, and their stack traces are empty.

mod calls;
mod imports;
mod snippets;

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

use super::js::{self, Kind};
use crate::error::{Error, Result};
use crate::module::Import;
use crate::runtime::objects::{self, Kept};
use crate::runtime::{Func, Instance, Provided, Store, Value, strings};

/// The program's modules are the package's, and then this.
pub const GLUE: &str = include_str!("glue.wat");
const PACKAGE_INDEX: usize = 0;
const GLUE_INDEX: usize = 1;

/// Class files, by their names without `.class`.
pub type Classes = BTreeMap<String, Vec<u8>>;

struct Host {
    classes: Arc<Classes>,
    instance: OnceCell<Instance>,
    /// The module's functions that JavaScript values stand for.
    exported: RefCell<Vec<Func>>,
    /// The Java objects that stand for the smallest integers.
    wrappers: RefCell<[Option<Kept>; 256]>,
    /// Arrays of a function and its argument. The promises' come before the timers'.
    reactions: RefCell<VecDeque<Kept>>,
    timers: RefCell<VecDeque<Kept>>,
}

pub struct Decompiler(Rc<Host>);

impl Host {
    fn new(classes: &Arc<Classes>) -> Rc<Host> {
        let (instance, exported, reactions, timers) = Default::default();
        let wrappers = RefCell::new([const { None }; _]);
        Rc::new(Host {
            classes: Arc::clone(classes),
            instance,
            exported,
            wrappers,
            reactions,
            timers,
        })
    }

    /// Instantiates the glue, and gives the package's imports.
    fn imports(
        self: &Rc<Host>,
        store: &mut Store<'_>,
    ) -> Result<impl FnMut(&mut Store<'_>, &Import) -> Result<Option<Provided>> + use<>> {
        let host = Rc::clone(self);
        let glue = store.instantiate(GLUE_INDEX, &mut |store, import| {
            Ok(imports::resolve(&host, store, import))
        })?;
        Ok(move |store: &mut Store<'_>, import: &Import| {
            Ok(glue
                .export(&import.name)
                .map(Provided::Export)
                .or_else(|| imports::resolve(&host, store, import)))
        })
    }

    /// Calls one of the functions that TeaVM exports for its host.
    fn ask(&self, store: &mut Store<'_>, name: &str, argument: Value) -> Result<Value> {
        let instance =
            self.instance.get().ok_or_else(|| super::lacking("a call back while it starts"))?;
        Ok(store
            .call(instance.function(name)?, &[argument])?
            .first()
            .copied()
            .unwrap_or(Value::Null))
    }

    /// The error for an exception that has ended the work.
    fn failure(&self, store: &mut Store<'_>, exception: Value) -> Error {
        let message =
            self.ask(store, "teavm.exceptionMessage", exception).and_then(
                |message| match message {
                    Value::Null => Ok("an exception with no message".into()),
                    _ => self
                        .ask(store, "teavm.stringToJs", message)
                        .and_then(|text| strings::text(store, text)),
                },
            );
        message.map_or_else(
            |error| error,
            |message| Error::Host(format!("the decompiler has failed: {}", message.escape_debug())),
        )
    }
}

impl Decompiler {
    pub fn start(store: &mut Store<'_>, classes: &Arc<Classes>) -> Result<Decompiler> {
        let host = Host::new(classes);
        let mut imports = host.imports(store)?;
        let instance = store.instantiate(PACKAGE_INDEX, &mut imports)?;
        host.instance.get_or_init(|| instance);
        Ok(Decompiler(host))
    }

    pub fn precompile(store: &mut Store<'_>) -> Result<()> {
        let mut imports = Host::new(&Arc::default()).imports(store)?;
        store.precompile(PACKAGE_INDEX, &mut imports)
    }

    /// For a decompiler that takes them all at once. Gives each source by its name.
    pub fn decompile_all(
        &self,
        store: &mut Store<'_>,
        names: &[String],
    ) -> Result<BTreeMap<String, String>> {
        store.scope(|store| {
            let names = new_names(store, names)?;
            let sources = self.decompile(store, names)?;
            let properties = js::properties(store, sources);
            let texts =
                |(name, source)| Ok((strings::text(store, name)?, strings::text(store, source)?));
            properties.into_iter().rev().map(texts).collect()
        })
    }

    /// For one that takes a class at a time.
    pub fn decompile_one(&self, store: &mut Store<'_>, name: &str) -> Result<String> {
        store.scope(|store| {
            let name = strings::from_text(store, name)?;
            let source = self.decompile(store, name)?;
            strings::text(store, source)
        })
    }

    fn decompile(&self, store: &mut Store<'_>, what: Value) -> Result<Value> {
        let host = &self.0;
        let function = host.instance.get().expect("it has started").global(store, "decompile")?;
        let configuration = js::new(store, Kind::Configuration, &[])?;
        let outcome = calls::call(host, store, function, &[what, configuration])
            .and_then(|promise| calls::run_jobs(host, store).map(|()| promise));
        match outcome.map(|promise| [0, 1].map(|field| js::get(store, promise, field))) {
            Ok([Value::I31(1), value]) => Ok(value),
            Ok([Value::I31(_), error]) => Err(host.failure(store, js::get(store, error, 0))),
            Ok(_) => Err(Error::Host("the decompiler has stopped without an answer".into())),
            Err(Error::Exception(thrown)) => {
                Err(host.failure(store, objects::payload(store, thrown).unwrap_or(Value::Null)))
            }
            Err(error) => Err(error),
        }
    }
}

fn new_names<'a>(
    store: &mut Store<'_>,
    names: impl IntoIterator<Item = &'a String>,
) -> Result<Value> {
    let names = names
        .into_iter()
        .map(|name| strings::from_text(store, name))
        .collect::<Result<Vec<_>>>()?;
    js::new(store, Kind::Array, &names)
}
