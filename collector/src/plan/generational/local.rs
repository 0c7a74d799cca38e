//! What the plan keeps for each mutator.

use std::cell::{Cell, RefCell};

use crate::object::Object;
use crate::runtime::Attached;
use crate::space::Ticket;
use crate::work::Segment;

#[derive(Default)]
pub struct Local {
    /// What the write barrier is about to shade, and what it has made grey.
    pub to_shade: RefCell<Vec<Object>>,
    pub shaded: RefCell<Segment>,

    /// Words allocated in the old generation that the nursery's budget has not been charged.
    pub bypassed: Cell<usize>,
    /// It has one once it has asked for a nursery buffer since the last scavenge.
    pub ticket: Cell<Option<Ticket>>,
}

impl Local {
    #[inline(always)]
    pub fn of(mutator: &Attached) -> &Local {
        mutator.local.get()
    }

    pub fn count_born_old(&self, words: usize) {
        self.bypassed.update(|bypassed| bypassed + words);
    }
}
