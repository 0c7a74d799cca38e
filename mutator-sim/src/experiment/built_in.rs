//! The experiment of a bare `sweep`: standard workloads, sized to take under a second a run.

use super::grid::Grid;
use super::lists::List;
use crate::stage;

type Pairs = &'static [(&'static str, &'static str)];

/// Each workload with its parameters and settings.
const EXPERIMENT: &[(&str, Pairs, Pairs)] = &[
    ("binary-trees", &[("depth", "17")], &[]),
    ("gcbench", &[], &[]),
    ("splay", &[("runs", "300")], &[]),
    ("graph", &[("shape", "tree"), ("nodes", "4194303")], &[]),
    ("survival", &[("rate", "0.5"), ("rounds", "15")], &[("nursery", "32M")]),
];

/// The same for a simulated machine, which is some fifty times as slow, at more thread counts.
const SIMULATED: &[(&str, Pairs, Pairs)] = &[
    ("graph", &[("shape", "tree"), ("nodes", "2097151")], &[]),
    ("survival", &[("rate", "0.5"), ("rounds", "3")], &[("nursery", "32M")]),
];

pub fn grids() -> Vec<Grid> {
    let lists =
        |pairs: Pairs| pairs.iter().map(|(name, text)| List::of_values(name, text)).collect();
    let experiment = if stage::IS_SIMULATED { SIMULATED } else { EXPERIMENT };
    let grids = experiment.iter().map(|&(workload, params, settings)| Grid {
        params: lists(params),
        settings: lists(settings),
        ..Grid::new(workload, false).expect("a built-in workload exists")
    });
    grids.collect()
}
