//! Roots that markers go through beside the mutators, a batch at a time.

use crate::object::Object;
use crate::space::Spaces;
use crate::sync::{Arc, AtomicUsize, Mutex, Relaxed, lock};

/// Roots that were as they are now when the marking began. Scavenges see to the others.
pub trait SettledRoots: Send + Sync {
    /// Takes the next batch, notes those that the final pause may have to write, and shows `visit`
    /// their objects. Tells whether there are more. Any number of threads may call it at once.
    fn mark_batch(&self, spaces: &Spaces, visit: &mut dyn FnMut(Object)) -> bool;
}

/// Those with batches left.
#[derive(Default)]
pub struct UnmarkedRoots {
    all: Mutex<Vec<Arc<dyn SettledRoots>>, lock::UnmarkedRoots>,
    /// Mirrors their number. Outside a pause it only falls.
    count: AtomicUsize,
}

impl UnmarkedRoots {
    pub fn set(&self, roots: Vec<Arc<dyn SettledRoots>>) {
        let mut all = self.all.lock();
        self.count.store(roots.len(), Relaxed);
        *all = roots;
    }

    pub fn any(&self) -> bool {
        self.count.load(Relaxed) > 0
    }

    /// `false` if there was none.
    pub fn mark_batch(&self, spaces: &Spaces, visit: &mut dyn FnMut(Object)) -> bool {
        let Some(roots) = self.any().then(|| self.all.lock().last().cloned()).flatten() else {
            return false;
        };
        if !roots.mark_batch(spaces, visit) {
            let mut all = self.all.lock();
            all.pop_if(|last| Arc::ptr_eq(last, &roots));
            self.count.store(all.len(), Relaxed);
        }
        true
    }
}
