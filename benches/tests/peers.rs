//! Every peer's programs, at sizes that take a moment but still collect.

use std::fs;
use std::process::Command;

use serde_json::Value;

const FOLDER: &str = env!("CARGO_MANIFEST_DIR");

/// Each with a figure that it must report. The laboratory knows the checksums.
const CASES: [(&str, &str); 14] = [
    ("binary-trees depth=14", "/pauses/max_ms"),
    ("gcbench depth=14 array=5000", "/wall_ms"),
    ("splay runs=50 keys=300", "/result/worst_ms"),
    ("splay runs=3 keys=1", "/result/worst_ms"),
    ("ring window=100 count=30000", "/result/worst_ms"),
    ("ring window=100 count=5 --iterations=2", "/result/worst_ms"),
    ("graph shape=tree nodes=1000", "/result/full_gc_ms"),
    ("graph shape=scattered nodes=10000", "/result/full_gc_ms"),
    ("requests live=2M", "/result/p9999_ms"),
    ("cache entries=1000 steps=100000", "/wall_ms"),
    ("sort n=10001 rounds=2", "/wall_ms"),
    ("queue length=1000 count=1000000", "/wall_ms"),
    ("lru entries=1000 steps=100000", "/wall_ms"),
    ("shared-map keys=1000 updates=100001 --mutators=3", "/wall_ms"),
];

/// The lines of the runs, or of the failures, of all of a family's programs that have the workload.
fn sweep(family: &str, arguments: &str, status: i32) -> Vec<Value> {
    let home = tempfile::tempdir().unwrap();
    let workload = arguments.split(' ').next().unwrap();
    let experiment =
        format!("include = '{FOLDER}/peers.toml'\nworkload = '{workload}'\nprogram = '{family}*'");
    fs::write(home.path().join("peers.toml"), experiment).unwrap();
    let mut sweep = Command::new(env!("CARGO_BIN_EXE_caroni-benches"));
    sweep.args("sweep peers.toml --repeat=1 --warmup=0 --timeout=2m --out=out".split(' '));
    let heap = (family != "floor").then_some("--heap=16M");
    let output =
        sweep.args(arguments.split(' ').skip(1)).args(heap).current_dir(&home).output().unwrap();
    let said = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap()).concat();
    assert_eq!(output.status.code(), Some(status), "{family}: {arguments}\n{said}");
    let file = home.path().join(if status == 0 { "out/runs.jsonl" } else { "out/failures.jsonl" });
    fs::read_to_string(file)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// The family has the first so many cases.
fn check(toolchain: &str, family: &str, cases: usize) {
    assert!(Command::new(format!("{FOLDER}/install")).arg(toolchain).status().unwrap().success());
    for (arguments, own) in &CASES[..cases] {
        for run in sweep(family, arguments, 0) {
            let own = Some(*own).filter(|own| family != "floor" || !own.contains("pauses"));
            for path in ["/result/checksum", "/cpu_ms", "/peak_rss_bytes"].into_iter().chain(own) {
                let figure = run.pointer(path).and_then(Value::as_f64);
                assert!(figure.is_some(), "no {path} in {run}");
                // A peer that fails to see its pauses reports zero.
                assert!(figure > Some(0.0) || !path.contains("pauses"), "no pause in {run}");
            }
        }
    }
    for failure in sweep(family, "ring window=0", 1) {
        assert!(failure["failure"]["message"].as_str().unwrap().contains("window"), "{failure}");
    }
    // Go's limit is soft, and the floor has none.
    if !["go", "floor"].contains(&family) {
        sweep(family, "ring window=200000", 3);
    }
}

#[test]
#[ignore = "installs a JDK"]
fn the_java_programs_answer_as_the_simulator_does_under_parallel() {
    check("java", "hotspot-parallel", CASES.len());
    check("java", "hotspot-tuned", CASES.len());
}

#[test]
#[ignore = "installs a JDK"]
fn the_java_programs_answer_as_the_simulator_does_under_g1() {
    check("java", "hotspot-g1", CASES.len());
}

#[test]
#[ignore = "installs a JDK"]
fn the_java_programs_answer_as_the_simulator_does_under_the_concurrent_collectors() {
    check("java", "hotspot-zgc", CASES.len());
    check("java", "hotspot-shenandoah", CASES.len());
}

#[test]
#[ignore = "installs node"]
fn the_node_programs_answer_as_the_simulator_does() {
    check("node", "v8", 8);
}

#[test]
#[ignore = "installs Go"]
fn the_go_programs_answer_as_the_simulator_does() {
    check("go", "go", 8);
}

#[test]
#[ignore = "installs Boehm's collector"]
fn the_boehm_programs_answer_as_the_simulator_does() {
    check("boehm", "boehm", 8);
}

#[test]
#[ignore = "installs a C program"]
fn the_floor_programs_answer_as_the_simulator_does() {
    check("floor", "floor", 6);
}

#[test]
#[ignore = "installs MMTk"]
fn the_mmtk_programs_answer_as_the_simulator_does() {
    check("mmtk", "mmtk", 8);
}
