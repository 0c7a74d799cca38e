//! The worklist alone: the gang traces a tree that is not in memory.
//!
//! An item holds a node's height where a marker's holds its address, and visiting it pushes its
//! children. What is left to time is pushing, popping, sharing and termination.

use criterion::{Criterion, Throughput};

use crate::memory::{Address, WORD_BYTES};
use crate::object::Object;
use crate::sync::{AtomicU64, Relaxed};
use crate::threads;
use crate::work::{Design, Gang, Grey, Item, Pool, Worklist};

#[derive(Clone, Copy)]
struct Tree {
    children: u64,
    /// Levels of nodes.
    height: usize,
}

/// A narrow tree never fills a segment, so it is shared only on demand. A wide one fills many.
const CASES: [(&str, Tree); 2] =
    [("narrow", Tree { children: 2, height: 20 }), ("wide", Tree { children: 1024, height: 3 })];

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("worklist");
    for (name, tree) in CASES {
        let nodes = (0..tree.height).map(|level| tree.children.pow(level as u32)).sum();
        group.throughput(Throughput::Elements(nodes));
        for (id, workers) in threads::counts(name) {
            let gang = Gang::new(workers).unwrap();
            group.bench_function(id, |bencher| {
                bencher.iter(|| assert_eq!(tree.trace(&gang, workers), nodes));
            });
        }
    }
}

impl Tree {
    /// Counts the nodes visited.
    fn trace(self, gang: &Gang, workers: usize) -> u64 {
        let (pool, total) = (Pool::new(Design { workers, ..Design::default() }), AtomicU64::new(0));
        pool.publish(vec![node(self.height)]);
        gang.run(None, &|crew| {
            if !pool.join() {
                return;
            }
            let mut worklist = Worklist::new(&pool);
            let (mut visited, mut unshared) = (0, 0);
            while worklist.refill(crew.worker()) {
                while let Some(item) = worklist.pop() {
                    let below = height(item) - 1;
                    let children = if below == 0 { 0 } else { self.children };
                    (0..children).for_each(|_| worklist.push(node(below)));
                    visited += 1;
                    unshared += 1 + children as usize;
                    if unshared >= Worklist::QUANTUM {
                        worklist.share(crew);
                        unshared = 0;
                    }
                }
            }
            total.fetch_add(visited, Relaxed);
        });
        total.into_inner()
    }
}

fn node(height: usize) -> Item {
    Item::object(Object::at(Address::from_bits(height * WORD_BYTES)))
}

fn height(item: Item) -> usize {
    let Grey::Object(object) = item.unpack() else { unreachable!("only objects are pushed") };
    object.address().bits() / WORD_BYTES
}
