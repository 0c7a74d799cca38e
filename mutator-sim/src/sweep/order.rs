//! The order of the runs.
//!
//! A run is touched by the one before it, so in a fixed order that would be a bias. Each round is
//! therefore shuffled anew. And the machine's speed drifts, so runs that will be divided stay close:
//! those of one input are together, and among them those that differ only in what is compared.

use std::collections::HashMap;
use std::hash::Hash;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::request::PROGRAM;
use crate::settings::options::GC_THREADS;
use crate::store::{Manifest, Point, Slot};

/// Takes them round by round. A run's place does not depend on which others are missing.
pub fn shuffle(manifest: &Manifest, slots: &mut [Slot]) {
    let Manifest { points, baseline, order_seed, .. } = manifest;
    let is_compared = |key: &str| match &baseline[..] {
        [] => key == PROGRAM || key == GC_THREADS,
        baseline => baseline.iter().any(|(name, _)| name == key),
    };
    let rest = |values: &mut dyn Iterator<Item = (String, String)>| {
        Vec::from_iter(values.filter(|(key, _)| !is_compared(key)))
    };
    let inputs = groups(points, |point| (&point.workload, rest(&mut point.spelt_params())));
    let settings = groups(points, |point| (&point.workload, rest(&mut point.spelt().into_iter())));
    for round in slots.chunk_by_mut(|a, b| a.repetition == b.repetition) {
        let seed = Pcg64::seed_from_u64(*order_seed).random::<u64>() ^ round[0].repetition as u64;
        let mut rng = Pcg64::seed_from_u64(seed);
        let lots: Vec<[u64; 3]> = points.iter().map(|_| rng.random()).collect();
        round.sort_by_key(|&Slot { point, .. }| {
            (lots[inputs[point]][0], lots[settings[point]][1], lots[point][2])
        });
    }
}

/// For each point, the first that has the same key.
fn groups<'a, K: Hash + Eq>(points: &'a [Point], key: impl Fn(&'a Point) -> K) -> Vec<usize> {
    let mut firsts = HashMap::new();
    points
        .iter()
        .enumerate()
        .map(|(index, point)| *firsts.entry(key(point)).or_insert(index))
        .collect()
}
