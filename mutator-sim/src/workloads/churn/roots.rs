//! The global roots, through which mutators find the graph and pass objects to each other.

use std::collections::VecDeque;
use std::sync::OnceLock;

use caroni::{Gc, Global, Mutator};

use super::identity::{Form, Id};
use super::model::{Model, Object};
use super::node::Node;
use super::pins::Pins;
use super::wills::Registry;
use super::{Checked, NO_PANIC};
use crate::stage::{
    Mutex,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

const HUB_SLOTS: usize = 5;
/// The table has a slot for so many bytes of the graph.
const BYTES_PER_ENTRY: usize = 192;
const MAIL_IN_TRANSIT: usize = 24;
const READ_ONLY_IMAGES: usize = 2;

pub struct Root {
    pub global: Global,
    pub id: Id,
}

impl Root {
    pub fn new(node: Node<'_>) -> Root {
        Root { global: Global::new(node.gc), id: node.id }
    }

    fn array(m: &mut Mutator, model: &mut Model, number: u64, len: usize) -> Checked<Root> {
        let (gc, id) = (m.alloc_array(len)?, Id::new(number, Form::Array(len)));
        gc.set(0, id.bits());
        model.objects.insert(id, Object::new(id));
        Ok(Root::new(Node { gc, id }))
    }
}

/// A global handle that one mutator sets. Each mutator has one of each sort.
#[derive(Clone, Copy)]
pub enum Peg {
    Any,
    /// The array that it is shrinking, the record that it is reshaping, and the code that it is
    /// patching.
    Shrinking,
    Changeable,
    Code,
}

impl Peg {
    const SORTS: usize = 4;

    pub fn index(self, mutator: usize) -> usize {
        mutator * Peg::SORTS + self as usize
    }
}

pub struct Roots {
    /// A wide array, from which most of the graph hangs.
    pub table: Root,
    /// A narrow array, all of whose slots are contended.
    pub hub: Root,
    /// One mutator sets each, while the others read it.
    pub pegs: Vec<Global>,
    /// Handles that one thread makes and another drops. The lock covers only the queue.
    mail: Mutex<VecDeque<Root>>,
    /// The roots of the read-only images, whose objects never die.
    pub shelves: [OnceLock<Root>; READ_ONLY_IMAGES],
    claimed_shelves: AtomicUsize,
    pub pins: Pins,
    pub registry: Registry,
}

impl Roots {
    /// How many identity numbers these take.
    pub const NUMBERS: u64 = 2;

    pub fn new(
        m: &mut Mutator,
        model: &mut Model,
        bytes: usize,
        mutators: usize,
    ) -> Checked<Roots> {
        let pegs = mutators * Peg::SORTS;
        let entries = (bytes / BYTES_PER_ENTRY).clamp(HUB_SLOTS, Form::MAX_SIZE);
        let (table, hub) =
            (Root::array(m, model, 0, entries)?, Root::array(m, model, 1, HUB_SLOTS)?);
        model.pegs = vec![hub.id; pegs];
        let pegs = (0..pegs).map(|_| Global::new(hub.global.get(m))).collect();
        Ok(Roots {
            table,
            hub,
            pegs,
            mail: Mutex::default(),
            shelves: Default::default(),
            claimed_shelves: AtomicUsize::new(0),
            pins: Pins::default(),
            registry: Registry::new(m)?,
        })
    }

    /// An empty shelf, while there is one.
    pub fn claim_shelf(&self) -> Option<&OnceLock<Root>> {
        self.shelves.get(self.claimed_shelves.fetch_add(1, Relaxed))
    }

    /// Posts a handle, and takes delivery of the oldest if enough are in transit.
    pub fn exchange(&self, letter: Root) -> Option<Root> {
        let mut mail = self.mail.lock().expect(NO_PANIC);
        mail.push_back(letter);
        if mail.len() > MAIL_IN_TRANSIT { mail.pop_front() } else { None }
    }

    /// At a rendezvous, every root and what it must lead to.
    pub fn all<'m>(&self, m: &'m Mutator, model: &Model) -> Vec<(Gc<'m>, Id)> {
        let mail = self.mail.lock().expect(NO_PANIC);
        let sealed = self.shelves.iter().filter_map(OnceLock::get);
        let fixed = mail.iter().chain([&self.table, &self.hub]).chain(sealed);
        let fixed = fixed.map(|root| (&root.global, root.id));
        let pegs = self.pegs.iter().zip(model.pegs.iter().copied());
        fixed
            .chain(pegs)
            .map(|(global, id)| (global.get(m), id))
            .chain(self.pins.roots(m))
            .collect()
    }
}
