//! The roots that the embedder holds outside scopes.

use super::{Pins, Strength, Table};
use crate::runtime::threads::Owner;
use crate::sync::Arc;

pub struct Handles {
    pub globals: Arc<Table>,
    /// The weak roots that the embedder's values hold.
    pub traced: Arc<Table>,
    pub pins: Arc<Pins>,
}

impl Handles {
    pub fn new(owner: &Arc<Owner>) -> Handles {
        Handles {
            globals: Table::for_handles(Strength::Strong, owner),
            traced: Table::for_handles(Strength::Weak, owner),
            pins: Arc::default(),
        }
    }

    /// The finalisers' roots are dropped only once they are clear, so they need no freezing.
    pub fn freeze(&self, is_frozen: bool) {
        [&self.globals, &self.traced].into_iter().for_each(|table| table.set_frozen(is_frozen));
    }
}
