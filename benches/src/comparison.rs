//! `compare`: each workload at several heap sizes, on every collector that has it.

use std::str::FromStr;

use anyhow::{Context, Result, ensure};
use clap::Args;
use clap::builder::PossibleValuesParser;
use itertools::Itertools;

use crate::peers::{FLOOR, FOLDER, Peer};
use crate::saved::Run;

struct Case {
    name: &'static str,
    /// The workload and its parameters, in the form of [`Run::input`].
    input: &'static str,
    /// About the least heap in which Caroni runs it.
    minimum_mib: u32,
    heaps_mib: &'static [u32],
    presets: &'static [&'static str],
    /// What it is judged by: a heading, and a path in a run's record.
    figures: &'static [(&'static str, &'static str)],
}

const PRESETS: [&str; 3] = ["default", "throughput", "latency"];
const USUAL: &[&str] = &["default"];
const FAST: &[&str] = &["default", "throughput"];
const SMOOTH: &[&str] = &["default", "latency"];
const WALL: (&str, &str) = ("wall time", "wall_ms");
const WORST_STEP: (&str, &str) = ("worst step", "result.worst_ms");
const FULL_GC: (&str, &str) = ("full collection", "result.full_gc_ms");

#[rustfmt::skip]
const CASES: [Case; 12] = [
    case("binary-trees",    "binary-trees depth=19",                49,  &[128, 256, 512],  FAST,   &[WALL]),
    case("gcbench",         "gcbench depth=18",                     16,  &[32, 64, 128],    FAST,   &[WALL]),
    case("splay",           "splay runs=1400",                      46,  &[92, 184, 368],   FAST,   &[WALL, WORST_STEP]),
    case("ring",            "ring count=1000000 window=200000",     202, &[384, 512, 1024], SMOOTH, &[WALL, WORST_STEP]),
    case("requests",        "requests live=146800640",              145, &[280, 560],       SMOOTH, &[WORST_STEP]),
    case("graph-tree",      "graph nodes=16777215 shape=tree",      388, &[1024, 2048],     USUAL,  &[FULL_GC]),
    case("graph-scattered", "graph nodes=16777215 shape=scattered", 516, &[1024, 2048],     USUAL,  &[FULL_GC]),
    case("cache",           "cache",                                107, &[256, 512],       FAST,   &[WALL]),
    case("sort",            "sort",                                 48,  &[96, 192],        FAST,   &[WALL]),
    case("queue",           "queue",                                25,  &[64, 128],        FAST,   &[WALL]),
    case("lru",             "lru",                                  48,  &[96, 192],        FAST,   &[WALL]),
    case("shared-map",      "shared-map",                           33,  &[64, 128],        FAST,   &[WALL]),
];

const fn case(
    name: &'static str,
    input: &'static str,
    minimum_mib: u32,
    heaps_mib: &'static [u32],
    presets: &'static [&'static str],
    figures: &'static [(&'static str, &'static str)],
) -> Case {
    Case { name, input, minimum_mib, heaps_mib, presets, figures }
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
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = PRESETS)]
    presets: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
enum Heap {
    Mib(u32),
    Multiple(f64),
}

impl Choice {
    /// The experiment file that makes the runs.
    pub fn experiment(&self, peers: &[Peer]) -> String {
        let mut text = heading();
        for case in self.cases() {
            let (workload, params) = case.input.split_once(' ').unwrap_or((case.input, ""));
            let params =
                params.split_whitespace().map(|it| it.replace('=', " = '") + "'\n").join("");
            let table = format!("[[workload]]\nname = '{workload}'\n{params}");
            let able = peers.iter().filter(|peer| peer.workloads.iter().any(|it| it == workload));
            let (floor, others): (Vec<_>, _) =
                able.map(|it| it.name.clone()).partition(|it| it == FLOOR);
            let programs = self.own_programs(case.presets).chain(others).collect_vec();
            let heaps = self.heaps_mib(case).unwrap_or(case.heaps_mib.into());
            let heaps = heaps.iter().map(|mib| format!("{mib}M")).collect_vec();
            text += &format!("{table}program = {programs:?}\nheap = {heaps:?}\n");
            text.extend(floor.iter().map(|floor| format!("{table}program = '{floor}'\n")));
        }
        text
    }

    /// Of runs from a file, every heap size and preset is wanted unless some are named.
    pub fn wants(&self, run: &Run) -> bool {
        let has_heap = |case| {
            run.heap_mib().map_or(run.program() == FLOOR, |mib| {
                self.heaps_mib(case).is_none_or(|heaps| heaps.contains(&mib))
            })
        };
        let has_program = !run.is_caroni() || self.own_programs(&PRESETS).contains(run.program());
        has_program
            && run.has_only_a_heap()
            && self.cases().any(|it| it.input == run.input() && has_heap(it))
    }

    /// What the others are divided by, if there are others.
    pub fn baseline(&self, runs: &[Run]) -> Option<String> {
        let programs = runs.iter().map(Run::program).unique().collect_vec();
        self.own_programs(&PRESETS).find(|it| programs.len() > 1 && programs.contains(&it.as_str()))
    }

    /// A file of targets without bounds, which set Caroni against the best peer of each heap size.
    pub fn summary(&self, runs: &[Run]) -> Option<String> {
        let mut targets = Vec::new();
        for case @ Case { name, input, .. } in self.cases() {
            let runs = runs.iter().filter(|run| run.input() == *input).collect_vec();
            let heaps = runs.iter().filter_map(|run| run.heap_mib()).sorted().dedup();
            for ((heading, path), mib) in case.figures.iter().cartesian_product(heaps) {
                let here = runs.iter().filter(|run| run.heap_mib() == Some(mib));
                let (own, peers): (Vec<&&Run>, _) =
                    here.unique_by(|run| run.program()).partition(|run| run.is_caroni());
                let peers = peers.iter().map(|run| run.program()).join(",");
                let own =
                    own.iter().map(|run| run.program()).sorted().filter(|_| !peers.is_empty());
                targets.extend(own.map(|program| {
                    let run = format!("{input} heap={mib}M program=");
                    let work = format!("In {mib} MiB, {heading}: {program} / best peer");
                    let (a, b) = (format!("{run}{program}"), format!("{run}{peers}"));
                    format!("[[target]]\nname = {name:?}\nwork = {work:?}\nof = {path:?}\na = {a:?}\nb = {b:?}\n")
                }));
            }
        }
        (!targets.is_empty()).then(|| heading() + &targets.concat())
    }

    fn cases(&self) -> impl Iterator<Item = &'static Case> {
        CASES.iter().filter(|case| {
            self.workloads.is_empty() || self.workloads.iter().any(|it| it == case.name)
        })
    }

    fn heaps_mib(&self, case: &Case) -> Option<Vec<u32>> {
        let heaps = self.heaps.iter().map(|heap| heap.mib(case)).sorted().dedup();
        (!self.heaps.is_empty()).then(|| heaps.collect())
    }

    fn own_programs(&self, usual: &[&str]) -> impl Iterator<Item = String> + use<> {
        let named = self.presets.iter().map(String::as_str).collect_vec();
        let presets = if named.is_empty() { usual } else { &named };
        presets.iter().unique().map(|preset| format!("caroni-{preset}")).collect_vec().into_iter()
    }
}

fn heading() -> String {
    format!("include = {}\n", serde_json::json!(format!("{FOLDER}/targets/method.toml")))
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
mod tests {
    use super::*;

    #[test]
    fn a_heap_that_no_collector_could_use_is_refused() {
        for text in ["256", "0x", "NaNx", "x", "", "-1M", "2T", "big"] {
            assert!(text.parse::<Heap>().unwrap_err().to_string().contains("8M"), "{text}");
        }
    }
}
