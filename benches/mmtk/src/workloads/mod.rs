//! Each workload reads its parameters, and returns the work to time.

mod binary_trees;
mod gcbench;
mod graph;
mod latencies;
mod ring;
mod splay;

use std::time::Duration;

use crate::heap::Heap;
use crate::object::{Layout, Ref};
use crate::params::Params;
use crate::{Status, fail};

pub type Work = Box<dyn Fn(&mut Heap) -> Outcome>;

pub struct Outcome {
    pub checksum: u64,
    pub figures: Vec<(&'static str, Duration)>,
}

pub fn prepare(name: &str, params: &mut Params) -> Work {
    match name {
        "binary-trees" => binary_trees::prepare(params),
        "gcbench" => gcbench::prepare(params),
        "graph" => graph::prepare(params),
        "ring" => ring::prepare(params),
        "splay" => splay::prepare(params),
        _ => fail(Status::BadUsage, "name a workload: binary-trees, gcbench, graph, ring or splay"),
    }
}

const PAIR: Layout = Layout { references: 2, raw_words: 0 };
const LEFT: usize = 0;
const RIGHT: usize = 1;

/// The nodes of a binary tree.
fn count(tree: Ref) -> u64 {
    1 + tree.get(LEFT).map_or(0, count) + tree.get(RIGHT).map_or(0, count)
}
