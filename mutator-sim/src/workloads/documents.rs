//! Long-lived data in small objects: documents under a radix tree.
//!
//! A document is a 64-byte head with seven chains, each of four items of 24 to 48 bytes. Every item
//! holds the document's stamp, so a model of the store needs only one number for each key.

use caroni::OutOfMemory;
use caroni::typed::{Any, Link, Local, Record, Ref, Scope, Typed};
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

/// Its children are all branches, or all documents.
type Branch = [Option<Link<Any>>];
type Document = [Option<Link<Item48>>];

// A chain's items are named by their sizes, which the unused fields make up.

#[derive(Record)]
struct Item48 {
    stamp: u64,
    next: Link<Item40>,
    a: u64,
    b: u64,
    c: u64,
}

#[derive(Record)]
struct Item40 {
    stamp: u64,
    next: Link<Item32>,
    a: u64,
    b: u64,
}

#[derive(Record)]
struct Item32 {
    stamp: u64,
    next: Link<Item24>,
    a: u64,
}

#[derive(Record)]
struct Item24 {
    stamp: u64,
    a: u64,
}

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

/// Documents by key.
pub struct Store<'s, 'h> {
    root: Local<'s, 'h, Branch>,
}

impl<'s, 'h> Store<'s, 'h> {
    pub fn new(m: &mut Typed<'h>, scope: Scope<'s, 'h>) -> Result<Self, OutOfMemory> {
        Ok(Store { root: scope.root(empty_branch(m)?) })
    }

    /// Puts a new document under `key`, in place of any that was there.
    pub fn put(&self, m: &mut Typed<'h>, key: u64, stamp: u32) -> Result<(), OutOfMemory> {
        m.scope(|m, scope| {
            let document = scope.root(document(m, stamp.into())?);
            let branch = scope.root(self.root.get(m));
            for level in (1..LEVELS).rev() {
                let slot = slot(key, level);
                if let Some(child) = branch.get(m).get(slot).and_then(Ref::downcast) {
                    branch.set(child);
                } else {
                    let child = empty_branch(m)?;
                    branch.get(child.mutator()).set(slot, Some(child.erase()));
                    branch.set(child);
                }
            }
            branch.get(m).set(slot(key, 0), Some(document.get(m).erase()));
            Ok(())
        })
    }

    /// The sum of the stamps in one chain of a document, or 0 without one.
    pub fn glance(&self, m: &Typed<'h>, key: u64) -> u64 {
        self.get(m, key)
            .and_then(|document| document.get(key as usize % CHAINS))
            .map_or(0, chain_sum)
    }

    /// The sum of all stamps in the documents whose keys are below `end`.
    pub fn sum(&self, m: &mut Typed<'h>, end: u64) -> u64 {
        let whole = |document: Ref<Document>| document.iter().flatten().map(chain_sum).sum();
        let documents = (0..end).map(|key| {
            m.poll();
            self.get(m, key).map_or(0, whole)
        });
        documents.sum()
    }

    fn get<'m>(&self, m: &'m Typed<'h>, key: u64) -> Option<Ref<'m, 'h, Document>> {
        let found = (0..LEVELS).rev().try_fold(self.root.get(m).erase(), |branch, level| {
            branch.downcast::<Branch>()?.get(slot(key, level))
        });
        found?.downcast()
    }
}

fn empty_branch<'m, 'h>(m: &'m mut Typed<'h>) -> Result<Ref<'m, 'h, Branch>, OutOfMemory> {
    m.alloc_array::<Option<Link<Any>>>(FAN_OUT, None)
}

fn document<'m, 'h>(
    m: &'m mut Typed<'h>,
    stamp: u64,
) -> Result<Ref<'m, 'h, Document>, OutOfMemory> {
    m.scope(|m, scope| {
        let head = scope.root(m.alloc_array::<Option<Link<Item48>>>(CHAINS, None)?);
        for index in 0..CHAINS {
            let first = chain(m, stamp)?;
            head.get(first.mutator()).set(index, Some(first));
        }
        Ok(head.get(m))
    })
}

fn chain<'m, 'h>(m: &'m mut Typed<'h>, stamp: u64) -> Result<Ref<'m, 'h, Item48>, OutOfMemory> {
    m.scope(|m, scope| {
        let next = scope.root(m.alloc(NewItem24 { stamp, a: 0 })?);
        let next = scope.root(m.alloc(NewItem32 { stamp, next, a: 0 })?);
        let next = scope.root(m.alloc(NewItem40 { stamp, next, a: 0, b: 0 })?);
        m.alloc(NewItem48 { stamp, next, a: 0, b: 0, c: 0 })
    })
}

fn slot(key: u64, level: u32) -> usize {
    (key >> (level * FAN_OUT.ilog2())) as usize % FAN_OUT
}

fn chain_sum(first: Ref<Item48>) -> u64 {
    let second = first.get(Item48::next);
    let third = second.get(Item40::next);
    let last = third.get(Item32::next);
    first.get(Item48::stamp)
        + second.get(Item40::stamp)
        + third.get(Item32::stamp)
        + last.get(Item24::stamp)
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
