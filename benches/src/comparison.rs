//! The comparison: each workload at several heap sizes, on every collector that can run it.

use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use clap::builder::PossibleValuesParser;
use clap::{Args, ValueEnum};
use itertools::Itertools;

use crate::collector::Collector;
use crate::program::{
    BINARY_TREES, GCBENCH, Program, REQUESTS, RING, SCATTERED, SPLAY, TREE, Workload,
};

/// What `mutator-sim minheap` finds, to the nearest MiB.
pub const GCBENCH_MINIMUM_MIB: u32 = 16;
pub const SPLAY_MINIMUM_MIB: u32 = 46;

pub struct Case {
    pub name: &'static str,
    pub workload: Workload,
    /// About the least heap in which Caroni runs it.
    minimum_mib: u32,
    heaps_mib: &'static [u32],
    presets: &'static [Preset],
    /// What it is judged by.
    pub figures: &'static [Figure],
}

/// A heading, and a path in a run's record.
pub type Figure = (&'static str, &'static str);

const FAST: &[Preset] = &[Preset::Default, Preset::Throughput];
const SMOOTH: &[Preset] = &[Preset::Default, Preset::Latency];
pub const WALL: Figure = ("Wall time", "wall_ms");
const WORST_STEP: Figure = ("Worst step", "result.worst_ms");
const FULL_GC: Figure = ("Full collection", "result.full_gc_ms");

#[rustfmt::skip]
const CASES: [Case; 7] = [
    case("binary-trees",    BINARY_TREES, 49,                  &[128, 256, 512],  FAST,               &[WALL]),
    case("gcbench",         GCBENCH,      GCBENCH_MINIMUM_MIB, &[32, 64, 128],    FAST,               &[WALL]),
    case("splay",           SPLAY,        SPLAY_MINIMUM_MIB,   &[92, 184, 368],   FAST,               &[WALL, WORST_STEP]),
    case("ring",            RING,         202,                 &[384, 512, 1024], SMOOTH,             &[WALL, WORST_STEP]),
    case("requests",        REQUESTS,     145,                 &[280, 560],       SMOOTH,             &[WORST_STEP]),
    case("graph-tree",      TREE,         388,                 &[1024, 2048],     &[Preset::Default], &[FULL_GC]),
    case("graph-scattered", SCATTERED,    516,                 &[1024, 2048],     &[Preset::Default], &[FULL_GC]),
];

const fn case(
    name: &'static str,
    workload: Workload,
    minimum_mib: u32,
    heaps_mib: &'static [u32],
    presets: &'static [Preset],
    figures: &'static [Figure],
) -> Case {
    Case { name, workload, minimum_mib, heaps_mib, presets, figures }
}

#[derive(Args)]
pub struct Choice {
    /// [default: all]
    #[arg(value_name = "WORKLOAD", value_parser = PossibleValuesParser::new(CASES.map(|case| case.name)))]
    workloads: Vec<String>,
    /// Heap limits, as sizes or as multiples of Caroni's minimum: 256M,1G,2.5x [default: up to three for each workload]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    heaps: Vec<Heap>,
    /// Caroni's presets. The first is the baseline [default: those that suit each workload]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    presets: Vec<Preset>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, ValueEnum)]
enum Preset {
    Default,
    Throughput,
    Latency,
}

#[derive(Clone, Copy, Debug)]
enum Heap {
    Mib(u32),
    Multiple(f64),
}

/// One workload in one heap size.
pub struct Table {
    pub case: &'static Case,
    pub heap_mib: u32,
    /// Caroni's come first.
    pub programs: Vec<Program>,
}

impl Choice {
    /// For runs from a file, `recorded` has its heap sizes. They and every preset are then the
    /// defaults.
    pub fn tables(&self, collectors: &[Collector], recorded: Option<&[u32]>) -> Vec<Table> {
        let chosen = |case: &&Case| {
            self.workloads.is_empty() || self.workloads.iter().any(|name| name == case.name)
        };
        let tables = |case: &'static Case| {
            let heaps = match &self.heaps[..] {
                [] => recorded.unwrap_or(case.heaps_mib).to_vec(),
                heaps => heaps.iter().map(|heap| heap.mib(case)).collect(),
            };
            let presets = match (&self.presets[..], recorded) {
                ([], None) => case.presets,
                ([], Some(_)) => Preset::value_variants(),
                (presets, _) => presets,
            };
            let peers = collectors
                .iter()
                .copied()
                .filter(|one| !one.is_caroni() && one.runs(case.workload.name));
            let all = presets.iter().unique().map(Preset::collector).chain(peers).collect_vec();
            heaps.into_iter().sorted().dedup().map(move |heap_mib| {
                let programs = all.iter().map(|&one| case.workload.on(one, heap_mib)).collect();
                Table { case, heap_mib, programs }
            })
        };
        CASES.iter().filter(chosen).flat_map(tables).collect()
    }
}

impl Preset {
    fn collector(&self) -> Collector {
        match self {
            Preset::Default => Collector::CaroniDefault,
            Preset::Throughput => Collector::CaroniThroughput,
            Preset::Latency => Collector::CaroniLatency,
        }
    }
}

impl Heap {
    fn mib(self, case: &Case) -> u32 {
        match self {
            Heap::Mib(mib) => mib,
            Heap::Multiple(times) => (times * f64::from(case.minimum_mib)).ceil() as u32,
        }
    }
}

impl FromStr for Heap {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Heap> {
        const FORMS: &str = "expected a size from 8M to 1024G, or a multiple from 0.5x to 1000x";
        if let Some(times) = text.strip_suffix('x') {
            let times = times.parse().ok().filter(|times| (0.5..=1000.0).contains(times));
            return times.map(Heap::Multiple).context(FORMS);
        }
        let bytes = parse_size::Config::new().with_binary().parse_size(text).ok().context(FORMS)?;
        ensure!((8 << 20..=1 << 40).contains(&bytes), FORMS);
        Ok(Heap::Mib(bytes.div_ceil(1 << 20) as u32))
    }
}

#[cfg(test)]
impl Choice {
    pub fn of(arguments: &str) -> Choice {
        let words = ["compare"].into_iter().chain(arguments.split(' '));
        let matches = Choice::augment_args(clap::Command::new("compare")).get_matches_from(words);
        clap::FromArgMatches::from_arg_matches(&matches).unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collector::Collector::*;

    #[test]
    fn a_table_has_the_chosen_heap_and_only_the_collectors_that_run_its_workload() {
        let choice = Choice::of("requests --heaps=1G,2x,290M");
        let tables = choice.tables(&[CaroniDefault, HotspotG1, Go], None);
        assert_eq!(tables.iter().map(|table| table.heap_mib).collect_vec(), [290, 1024]);
        let expected = [CaroniDefault, CaroniLatency, HotspotG1].map(|one| REQUESTS.on(one, 290));
        assert_eq!(tables[0].programs, expected);
    }

    #[test]
    fn a_heap_that_no_collector_could_use_is_refused() {
        for text in ["256", "0x", "NaNx", "x", "", "-1M", "2T", "big"] {
            assert!(text.parse::<Heap>().unwrap_err().to_string().contains("8M"), "{text}");
        }
    }
}
