//! A real V8 heap, rebuilt from a `.heapsnapshot` file and then collected.
//!
//! Each node becomes a record: a slot for each of its references, then its id, then padding up to
//! its size in V8. A weak edge or a `WeakMap` entry is a small object of its own in such a slot.

use std::collections::hash_map::Entry;
use std::sync::OnceLock;

use caroni::{Gc, Heap, HeapError, Local, Mutator, OutOfMemory, Shape, Value};
use rustc_hash::FxHashMap;

use super::timing::{FULL_GC_MS, full_gc_ms};
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::Error;
use crate::heapsnapshot::{self, Reference, Snapshot};

pub const DEFINITION: Definition = Definition {
    name: "snapshot",
    help: "Rebuilds a real V8 heap and times full collections of it",
    params: &[
        Param::required("file", Kind::File, "A .heapsnapshot, plain or gzipped")
            .ending_in(&["heapsnapshot"]),
        Param::optional(
            "cut",
            Kind::Count(1..=4_000_000_000),
            "Make garbage: clear all references to one node in this many",
        ),
        Param::new(
            "copies",
            "1",
            Kind::Count(1..=1_000_000),
            "Times to load it; mutators divide the copies",
        ),
    ],
    figure: Some(FULL_GC_MS),
    revision: 1,
    scaling: Scaling::Strong,
    prepare,
};

const WORD: usize = size_of::<u64>();
/// The raw word of a record that holds its node's id.
const ID: usize = 0;

struct Rebuild {
    snapshot: Snapshot,
    shapes: Shapes,
    cut: Option<usize>,
    copies: usize,
    /// Taken by the leader, for all.
    census: OnceLock<Census>,
}

fn prepare(setup: &Setup) -> Prepared {
    let params = setup.params;
    let snapshot =
        heapsnapshot::read(params.file("file")).map_err(|error| Error::Usage(error.to_string()))?;
    Ok(Box::new(Rebuild {
        shapes: Shapes::new(setup.heap, &snapshot)?,
        snapshot,
        cut: params.has("cut").then(|| params.count("cut") as usize),
        copies: params.count("copies") as usize,
        census: OnceLock::new(),
    }))
}

impl Workload for Rebuild {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            for _ in (team.index()..self.copies).step_by(team.count()) {
                scope.root(self.load(m)?);
            }
            let median = full_gc_ms(m, team);
            if team.is_leader() {
                self.census.get_or_init(|| Census::take(m));
            }
            team.meet(m);
            let census = self.census.get().expect("the leader took it before the meeting");
            Ok(Outcome::new(census.id_sum)
                .with("nodes", self.snapshot.nodes().len() as u64 * self.copies as u64)
                .with("live_nodes", census.nodes)
                .with(FULL_GC_MS, median))
        })
    }

    fn expected(&self) -> Option<u64> {
        let alive = self.snapshot.reachable(|node| self.is_cut(node));
        let nodes = self.snapshot.nodes().iter().zip(alive);
        let ids = nodes.filter_map(|(node, alive)| alive.then_some(node.id));
        Some(ids.fold(0, u64::wrapping_add).wrapping_mul(self.copies as u64))
    }
}

impl Rebuild {
    /// Builds one copy and returns its root. Edges lead forwards as well as back, so an array holds
    /// every record until all are linked.
    fn load<'m>(&self, m: &'m mut Mutator) -> Result<Gc<'m>, OutOfMemory> {
        let nodes = self.snapshot.nodes();
        m.scope(|m, scope| {
            let records = scope.root(m.alloc_array(nodes.len())?);
            for (position, node) in nodes.iter().enumerate() {
                let record = m.alloc(self.shapes.of(position), ())?;
                record.set_raw(ID, node.id);
                records.get(record.mutator()).set(position, record);
            }
            for source in 0..nodes.len() {
                for (slot, reference) in self.snapshot.references(source).enumerate() {
                    m.poll();
                    let referent = referent(m, records, reference)?;
                    record(referent.mutator(), records, source).set(slot, referent);
                }
            }
            if self.cut.is_some() {
                self.cut(m, records);
            }
            Ok(record(m, records, 0))
        })
    }

    fn cut(&self, m: &mut Mutator, records: Local) {
        for source in 0..self.snapshot.nodes().len() {
            m.poll();
            let record = record(m, records, source);
            for (slot, reference) in self.snapshot.references(source).enumerate() {
                let severed = match reference {
                    Reference::Strong(target) | Reference::Weak(target) => self.is_cut(target),
                    Reference::Ephemeron { key, value } => self.is_cut(key) || self.is_cut(value),
                };
                if severed {
                    record.set(slot, Value::Null);
                }
            }
        }
    }

    fn is_cut(&self, position: usize) -> bool {
        self.cut.is_some_and(|cut| position % cut == cut - 1)
    }
}

fn record<'m>(m: &'m Mutator, records: Local, position: usize) -> Gc<'m> {
    records.get(m).get_ref(position).expect("every node has a record")
}

/// What a slot holds in order to make this reference.
fn referent<'m>(
    m: &'m mut Mutator,
    records: Local,
    reference: Reference,
) -> Result<Gc<'m>, OutOfMemory> {
    match reference {
        Reference::Strong(target) => Ok(record(m, records, target)),
        Reference::Weak(target) => m.scope(|m, scope| {
            let target = scope.root(record(m, records, target));
            m.alloc_weak(target)
        }),
        Reference::Ephemeron { key, value } => m.scope(|m, scope| {
            let [key, value] = [key, value].map(|node| scope.root(record(m, records, node)));
            m.alloc_ephemeron(key, value)
        }),
    }
}

/// The shape of each node's record. Nodes of one layout share a shape, in all copies.
struct Shapes {
    distinct: Vec<Shape>,
    of_node: Vec<u32>,
}

impl Shapes {
    fn new(heap: &Heap, snapshot: &Snapshot) -> Result<Self, HeapError> {
        let mut by_layout = FxHashMap::default();
        let mut distinct = Vec::new();
        let mut of_node = Vec::with_capacity(snapshot.nodes().len());
        for (position, node) in snapshot.nodes().iter().enumerate() {
            let slots = snapshot.references(position).count();
            // The header takes a word. Edges can outnumber a node's words, but the id needs one.
            let raw_words = (node.size as usize).div_ceil(WORD).saturating_sub(1 + slots).max(1);
            of_node.push(match by_layout.entry((slots, raw_words)) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => {
                    distinct.push(heap.shape(slots, raw_words * WORD)?);
                    *new.insert(distinct.len() as u32 - 1)
                }
            });
        }
        Ok(Shapes { distinct, of_node })
    }

    fn of(&self, position: usize) -> &Shape {
        &self.distinct[self.of_node[position] as usize]
    }
}

/// The records on the heap's pages, reachable or not, so that one kept by mistake shows.
#[derive(Default)]
struct Census {
    nodes: u64,
    /// Wraps, since some producers use addresses as ids.
    id_sum: u64,
}

impl Census {
    fn take(m: &mut Mutator) -> Self {
        let mut census = Census::default();
        m.census(|entry| {
            if entry.kind() == caroni::Kind::Record {
                census.nodes += 1;
                census.id_sum = census.id_sum.wrapping_add(entry.raw(ID));
            }
        });
        census
    }
}
