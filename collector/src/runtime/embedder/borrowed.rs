//! Running the embedder's code within a pause, which neither a drop nor a panic may unwind out of.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::{Met, Trace, Tracer};
use crate::sync::Arc;

/// What a pause has of the embedder's, to drop or resume when the world runs again.
#[derive(Default)]
pub struct Borrowed {
    values: Vec<Arc<dyn Trace>>,
    /// Even dropping one runs code of the embedder's, which could unwind out of a half-done trace.
    panics: Vec<Box<dyn Any + Send>>,
}

impl Borrowed {
    /// Adds what a value holds to the `tracer`. `false` if it panicked, and may hold more.
    pub fn trace(&mut self, value: &dyn Trace, tracer: &mut Tracer<'_>) -> bool {
        let before = self.panics.len();
        self.contain(|| value.trace(tracer));
        self.panics.len() == before
    }

    /// Runs code of the embedder's, and keeps its panic for later.
    pub fn contain(&mut self, call: impl FnOnce()) {
        self.panics.extend(catch_unwind(AssertUnwindSafe(call)).err());
    }

    /// Once the world runs again. The first panic goes on from here.
    pub fn give_back(self) {
        let Borrowed { values, panics } = self;
        drop(values);
        let first = panics.into_iter().next();
        if let Some(first) = first {
            resume_unwind(first);
        }
    }

    pub fn keep(&mut self, met: Met) {
        self.values.extend(met.values);
    }
}
