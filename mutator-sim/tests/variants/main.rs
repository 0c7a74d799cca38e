//! Every variant of every mechanism gives each workload's checksum, under the verifier and `stress`.

mod covering;
mod settings;
#[path = "../support/sim.rs"]
mod sim;

use std::collections::BTreeSet;
use std::fs::File;
use std::sync::LazyLock;

use caroni::{Global, Heap, Options, Preset};
use itertools::Itertools;
use serde_json::Value;
use strum::VariantNames;
use tempfile::TempDir;

use crate::covering::{Cell, Pair};

/// Each with the period of `stress` that gives it a few dozen collections.
const WORKLOADS: [(&str, u64); 21] = [
    ("binary-trees depth=10", 3001),
    ("gcbench depth=11 array=20000", 1501),
    ("splay keys=60 runs=2", 701),
    ("ring window=600 count=4000", 101),
    ("requests live=512K turnover=2 rate=100000", 1501),
    ("frames frames=10 fps=500 work=20 scene=256K", 1501),
    ("fragment size=512K settle=off", 503),
    ("spike peak=2M live=256K idle=0", 503),
    ("graph shape=tree nodes=20000", 503),
    ("graph shape=scattered nodes=20000", 503),
    ("graph shape=list nodes=20000", 503),
    ("graph shape=array nodes=20000", 503),
    ("snapshot file=small.heapsnapshot cut=50 copies=2", 307),
    ("survival old=256K rounds=20", 1501),
    ("ephemerons n=5001", 401),
    ("cache entries=3000 steps=10000", 701),
    ("sort n=3000 rounds=4", 307),
    ("queue length=3000 count=30000", 701),
    ("lru entries=2000 steps=20000", 503),
    ("shared-map keys=3000 updates=20000", 701),
    ("churn ops=6000 round=1000 exact=3 live=256K steer=4", 211),
];

const MUTATORS: [usize; 2] = [1, 2];

/// The settings of every run that are not about how it collects.
const FIXED: &str = "--heap 48M --verify --set huge-pages=off --set prefault=off";

/// The workload is the first column, the mutators the second, and the options follow.
struct Design {
    columns: Vec<Vec<String>>,
    pairs: BTreeSet<Pair>,
    rows: Vec<Vec<Cell>>,
}

static DESIGN: LazyLock<Design> = LazyLock::new(|| {
    let options = settings::columns();
    let mut columns = vec![
        WORKLOADS.map(|(workload, _)| workload.to_string()).to_vec(),
        MUTATORS.map(|count| format!("--mutators {count}")).to_vec(),
    ];
    columns.extend(options.iter().map(|it| it.iter().map(|it| format!("--set {it}")).collect()));
    let setting = |(column, value): Cell| Some(options[column.checked_sub(2)?][value]);
    let cells = columns.iter().enumerate();
    let cells = cells.flat_map(|(column, values)| (0..values.len()).map(move |it| (column, it)));
    let pairs = cells.tuple_combinations().filter(|&(a, b): &Pair| {
        a.0 != b.0 && setting(a).zip(setting(b)).is_none_or(|(a, b)| a.meets(b))
    });
    let pairs = pairs.collect();
    let rows = covering::rows(&pairs).into_iter().flat_map(|row| split_if_refused(row, &columns));
    Design { rows: rows.collect(), pairs, columns }
});

/// One refusal takes three settings. A row that has them becomes three, each without one.
fn split_if_refused(row: Vec<Cell>, columns: &[Vec<String>]) -> Vec<Vec<Cell>> {
    let takes_part = |&(column, value): &Cell| match columns[column][value].split_once('=') {
        Some(("--set tenuring-threshold", value)) => value == "0",
        Some(("--set copy-buffer", value)) => value != "auto",
        Some(("--set fit", value)) => value != "size-classes",
        _ => false,
    };
    let parts = row.iter().copied().filter(takes_part).collect_vec();
    let without = |part| row.iter().copied().filter(|&cell| cell != part).collect();
    if parts.len() == 3 { parts.into_iter().map(without).collect() } else { vec![row] }
}

impl Design {
    fn words(&self, (column, value): Cell) -> &str {
        &self.columns[column][value]
    }

    fn line(&self, cells: &[Cell]) -> String {
        cells.iter().map(|&cell| self.words(cell)).join(" ")
    }
}

/// A folder with the file that the `snapshot` workload reads: a list, with weak objects.
fn folder() -> TempDir {
    let heap = Heap::new(Options::default()).unwrap();
    let (node, mut m) = (heap.shape(2, 0).unwrap(), heap.attach().unwrap());
    let head = Global::new(m.alloc_array(20_000).unwrap());
    for _ in 0..1000 {
        let weak = Global::new(m.alloc_weak(&head).unwrap());
        let entry = Global::new(m.alloc_ephemeron(&head, &weak).unwrap());
        head.set(m.alloc(&node, (&entry, &head)).unwrap());
    }
    let folder = TempDir::new().unwrap();
    m.write_snapshot(File::create(folder.path().join("small.heapsnapshot")).unwrap()).unwrap();
    folder
}

/// The record of a run, or its command line and what went wrong.
fn run(folder: &TempDir, arguments: &str) -> Result<Value, String> {
    let mut command = sim::command(&format!("run --json {arguments}"));
    sim::attempt(command.current_dir(folder), 0).map(|finished| finished.json())
}

/// Runs each workload, by its number, with its options, and compares with the default collector.
fn assert_all_agree(runs: impl Iterator<Item = (usize, String)>) {
    let (folder, mut expected) = (folder(), [const { None }; WORKLOADS.len()]);
    let checked = runs.map(|(number, options)| {
        let (workload, period) = WORKLOADS[number];
        let expected = expected[number]
            .get_or_insert_with(|| run(&folder, workload).unwrap()["result"]["checksum"].take());
        let arguments = format!("{workload} {FIXED} --set stress={period} {options}");
        let record = run(&folder, &arguments)?;
        let (checksum, majors) = (&record["result"]["checksum"], &record["collections"]["major"]);
        let agrees = checksum.is_u64() && checksum == expected && majors.as_u64() > Some(1);
        agrees.then_some(()).ok_or_else(|| {
            format!("mutator-sim run {arguments}\n{checksum} for {expected}, {majors} majors")
        })
    });
    let failures = checked.filter_map(Result::<(), String>::err).join("\n\n");
    assert!(failures.is_empty(), "{failures}");
}

fn assert_rows_agree(half: usize) {
    let rows = DESIGN.rows.iter().skip(half).step_by(2);
    assert_all_agree(rows.map(|row| (row[0].1, DESIGN.line(&row[1..]))));
}

#[test]
fn the_even_rows_give_their_checksums() {
    assert_rows_agree(0);
}

#[test]
fn the_odd_rows_give_their_checksums() {
    assert_rows_agree(1);
}

#[test]
fn every_preset_gives_every_checksum() {
    let runs = (0..WORKLOADS.len()).cartesian_product(Preset::VARIANTS);
    assert_all_agree(runs.map(|(number, preset)| (number, format!("--preset {preset}"))));
}

#[test]
fn the_rows_hold_every_pair_that_can_meet_and_no_other() {
    let held = DESIGN.rows.iter().flat_map(|row| row.iter().copied().tuple_combinations());
    assert!(BTreeSet::<Pair>::from_iter(held) == DESIGN.pairs);
    assert!(DESIGN.rows.iter().all(|row| (row[0].0, row[1].0) == (0, 1)));

    let held = BTreeSet::from_iter(DESIGN.pairs.iter().map(|&(a, b)| DESIGN.line(&[a, b])));
    for (first, second, meet) in [
        ("marking=incremental", "barrier=steele", true),
        ("tenuring-threshold=2", "fit=worst", true),
        ("young=parallel", "forwarding=claim-first", true),
        ("worklist=segmented", "segment=2", true),
        ("marking=stop-the-world", "barrier=steele", false),
        ("marking=stop-the-world", "barrier=dijkstra", false),
        ("young=none", "tenuring-threshold=15", false),
        ("plan=immix", "compaction=always", true),
        ("plan=sticky-immix", "nursery=262144", true),
        ("plan=semispace", "fit=size-classes", false),
    ] {
        let pair = format!("--set {first} --set {second}");
        assert_eq!(held.contains(&pair), meet, "{pair}");
    }
}

#[test]
fn no_option_is_left_out_unawares() {
    const ELSEWHERE: [&str; 4] = ["preset", "seed", "sizing", "pause-target"];
    let record = run(&folder(), WORKLOADS[0].0).unwrap();
    let given = format!("{FIXED} stress {}", DESIGN.columns.concat().join(" "));
    let given = Vec::from_iter(given.split([' ', '=']).map(|word| word.trim_start_matches("--")));
    for key in record["config"].as_object().unwrap().keys().map(|key| key.replace('_', "-")) {
        assert!(given.contains(&&*key) || ELSEWHERE.contains(&&*key), "add {key} to FACTORS");
    }
}
