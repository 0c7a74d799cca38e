//! Long-lived data in small objects: documents under a radix tree.
//!
//! A document is a 64-byte head with seven chains, each of four items of 24 to 48 bytes. Every item
//! holds the document's stamp, so a model of the store needs only one number for each key.

use caroni::{Gc, Heap, HeapError, Local, Mutator, OutOfMemory, Shape, Value};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::error::Error;

/// The tree is as deep for few documents as for many, so a look-up always takes as many steps.
const LEVELS: u32 = 16;
const FAN_OUT: usize = 4;
const CAPACITY: u64 = (FAN_OUT as u64).pow(LEVELS);

const CHAINS: usize = 7;
const CHAIN_ITEMS: u64 = 4;
const DOCUMENT_ITEMS: u64 = CHAINS as u64 * CHAIN_ITEMS;
/// With its share of the tree, whose 40-byte nodes are a third as many as the documents.
const DOCUMENT_BYTES: usize = 64 + CHAINS * (24 + 32 + 40 + 48) + 40 / 3;

const STAMP: usize = 0;
const NEXT: usize = 1;

/// How many documents make up the size that the parameter `name` gives: at least one.
pub fn count_in(name: &str, bytes: usize) -> Result<u64, Error> {
    match bytes.div_ceil(DOCUMENT_BYTES) as u64 {
        documents @ 1..=CAPACITY => Ok(documents),
        _ => {
            let size = crate::text::value::Value::Bytes(bytes).to_string();
            Err(Error::invalid(name, &size, "expected a size from 1 to 4T"))
        }
    }
}

pub struct Shapes {
    branch: Shape,
    head: Shape,
    items: [Shape; CHAIN_ITEMS as usize],
}

impl Shapes {
    pub fn new(heap: &Heap) -> Result<Self, HeapError> {
        let item = |padding| heap.shape(2, padding);
        Ok(Shapes {
            branch: heap.shape(FAN_OUT, 0)?,
            head: heap.shape(CHAINS, 0)?,
            items: [item(0)?, item(8)?, item(16)?, item(24)?],
        })
    }

    /// The root of a store with nothing in it.
    pub fn empty<'m>(&self, m: &'m mut Mutator) -> Result<Gc<'m>, OutOfMemory> {
        m.alloc(&self.branch, ())
    }

    fn document<'m>(&self, m: &'m mut Mutator, stamp: u32) -> Result<Gc<'m>, OutOfMemory> {
        m.scope(|m, scope| {
            let head = scope.root(m.alloc(&self.head, ())?);
            for chain in 0..CHAINS {
                for shape in &self.items {
                    let item = m.alloc(shape, (i64::from(stamp),))?;
                    let head = head.get(item.mutator());
                    item.set(NEXT, head.get(chain));
                    head.set(chain, item);
                }
            }
            Ok(head.get(m))
        })
    }
}

/// Documents by key.
pub struct Store<'s> {
    pub shapes: &'s Shapes,
    /// Made by [`Shapes::empty`].
    pub root: Local<'s>,
}

impl Store<'_> {
    /// Puts a new document under `key`, in place of any that was there.
    pub fn put(&self, m: &mut Mutator, key: u64, stamp: u32) -> Result<(), OutOfMemory> {
        m.scope(|m, scope| {
            let document = scope.root(self.shapes.document(m, stamp)?);
            let branch = scope.root(self.root.get(m));
            for level in (1..LEVELS).rev() {
                let slot = slot(key, level);
                if let Some(child) = branch.get(m).get_ref(slot) {
                    branch.set(child);
                } else {
                    let child = self.shapes.empty(m)?;
                    branch.get(child.mutator()).set(slot, child);
                    branch.set(child);
                }
            }
            branch.get(m).set(slot(key, 0), document);
            Ok(())
        })
    }

    /// The sum of the stamps in one chain of a document, or 0 without one.
    pub fn glance(&self, m: &Mutator, key: u64) -> u64 {
        self.get(m, key).map_or(0, |document| chain_sum(document, key as usize % CHAINS))
    }

    /// The sum of all stamps in the documents whose keys are below `end`.
    pub fn sum(&self, m: &mut Mutator, end: u64) -> u64 {
        let whole = |document: Gc| (0..CHAINS).map(|chain| chain_sum(document, chain)).sum();
        let documents = (0..end).map(|key| {
            m.poll();
            self.get(m, key).map_or(0, whole)
        });
        documents.sum()
    }

    fn get<'m>(&self, m: &'m Mutator, key: u64) -> Option<Gc<'m>> {
        (0..LEVELS)
            .rev()
            .try_fold(self.root.get(m), |branch, level| branch.get_ref(slot(key, level)))
    }
}

fn slot(key: u64, level: u32) -> usize {
    (key >> (level * FAN_OUT.ilog2())) as usize % FAN_OUT
}

fn chain_sum(document: Gc, chain: usize) -> u64 {
    let items = std::iter::successors(document.get_ref(chain), |item| item.get_ref(NEXT));
    items.map(|item| item.get(STAMP)).filter_map(Value::as_int).sum::<i64>() as u64
}

/// The keys and stamps of a run, which a workload and its model both draw.
pub struct Draws(Pcg64Mcg);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Draws(Pcg64Mcg::seed_from_u64(seed))
    }

    pub fn key(&mut self, documents: u64) -> u64 {
        self.0.random_range(0..documents)
    }

    /// Never 0, so that a missing item shows, and small, so that checksums stay exact as doubles.
    pub fn stamp(&mut self) -> u32 {
        self.0.random_range(1..1 << 16)
    }
}

/// What a [`Store`] should answer, worked out without the heap.
pub struct Model(Vec<u32>);

impl Model {
    pub fn new(documents: u64) -> Self {
        Model(vec![0; documents as usize])
    }

    pub fn put(&mut self, key: u64, stamp: u32) {
        self.0[key as usize] = stamp;
    }

    pub fn glance(&self, key: u64) -> u64 {
        u64::from(self.0[key as usize]) * CHAIN_ITEMS
    }

    pub fn sum(&self) -> u64 {
        self.0.iter().map(|&stamp| u64::from(stamp) * DOCUMENT_ITEMS).sum()
    }
}
