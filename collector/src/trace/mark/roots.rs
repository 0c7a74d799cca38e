//! Roots that markers go through beside the mutators, a batch at a time.

use crate::object::Object;
use crate::space::Spaces;
use crate::sync::{Arc, Mutex, lock};

/// Roots that were as they are now when the marking began. Scavenges see to the others.
pub trait SettledRoots: Send + Sync {
    /// Takes the next batch, notes those that the final pause may have to write, and shows `visit`
    /// their objects. Tells whether there are more. Any number of threads may call it at once.
    fn mark_batch(&self, spaces: &Spaces, visit: &mut dyn FnMut(Object)) -> bool;
}

/// Those with batches left.
#[derive(Default)]
pub struct UnmarkedRoots(Mutex<Vec<Arc<dyn SettledRoots>>, lock::UnmarkedRoots>);

impl UnmarkedRoots {
    pub fn set(&self, roots: Vec<Arc<dyn SettledRoots>>) {
        *self.0.lock() = roots;
    }

    pub fn any(&self) -> bool {
        !self.0.lock().is_empty()
    }

    /// `false` if there was none.
    pub fn mark_batch(&self, spaces: &Spaces, visit: &mut dyn FnMut(Object)) -> bool {
        let Some(roots) = self.0.lock().last().cloned() else { return false };
        if !roots.mark_batch(spaces, visit) {
            self.0.lock().pop_if(|last| Arc::ptr_eq(last, &roots));
        }
        true
    }
}
