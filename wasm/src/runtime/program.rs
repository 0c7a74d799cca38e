//! The modules that may be linked together, and their code.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use cranelift_codegen::isa::OwnedTargetIsa;
use rustc_hash::FxHashMap;

use super::code::Code;
use crate::compile::cache::{self, Key};
use crate::compile::{self, Image, Unit};
use crate::error::Result;
use crate::linkage::Linkage;
use crate::module::Module;
use crate::types::{Naming, Universe};

/// The modules that a [`Store`](crate::Store) may instantiate. Knowing all their types beforehand makes casts and
/// fields quick. Any number of stores may share one, on any threads and heaps.
pub struct Program {
    pub(super) modules: Vec<Module>,
    pub(super) types: Universe,
    pub(super) counts: bool,
    target: OwnedTargetIsa,
    cache: Option<PathBuf>,
    loaded: Mutex<FxHashMap<Key, Arc<Code>>>,
}

impl Program {
    /// Nothing is compiled until it is instantiated.
    ///
    /// # Errors
    /// If Cranelift cannot compile for this processor.
    pub fn new(modules: Vec<Module>) -> Result<Program> {
        let (types, target) = (Universe::of(&modules), compile::target()?);
        Ok(Program { modules, types, counts: false, target, cache: None, loaded: Mutex::default() })
    }

    /// Keeps compiled code in a folder, and looks there first. If the folder cannot be written, that is said on
    /// standard error.
    #[must_use]
    pub fn cached_in(self, folder: PathBuf) -> Program {
        Program { cache: Some(folder), ..self }
    }

    /// Has the code keep a [`Tally`](super::Tally), which makes it several times as slow.
    pub(crate) fn counting(self, counts: bool) -> Program {
        Program { counts, ..self }
    }

    pub(crate) fn module(&self, index: usize) -> &Module {
        &self.modules[index]
    }

    pub(super) fn naming(&self, index: usize) -> Naming<'_> {
        self.types.naming(index, &self.modules[index])
    }

    /// It may take long, or wait for another thread.
    pub(super) fn code(&self, index: usize, linkage: &Linkage) -> Result<Arc<Code>> {
        let key = cache::key(&self.modules, index, linkage, &*self.target);
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(code) = loaded.get(&key) {
            return Ok(Arc::clone(code));
        }
        let unit = Unit {
            module: &self.modules[index],
            types: &self.types,
            naming: self.naming(index),
            linkage,
        };
        let code = Arc::new(Code::load(index, self.image(unit, &key)?)?);
        loaded.insert(key, Arc::clone(&code));
        Ok(code)
    }

    fn image(&self, unit: Unit<'_>, key: &Key) -> Result<Image> {
        if let Some(image) = self.cache.as_ref().and_then(|folder| cache::load(folder, key)) {
            return Ok(image);
        }
        let image = compile::compile(unit, &*self.target)?;
        if let Some(folder) = &self.cache
            && let Err(error) = cache::save(folder, key, &image)
        {
            eprintln!("warning: cannot keep compiled code in {}: {error}", folder.display());
        }
        Ok(image)
    }
}
