//! The front's own commands. The build of Caroni that they measure is this binary.

use std::fs;
use std::path::Path;
use std::process::Command;

const BINARY: &str = env!("CARGO_BIN_EXE_caroni-benches");
const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release_0_1/runs.jsonl");

#[track_caller]
fn says(home: &Path, arguments: &str, status: i32, phrases: &[&str]) -> String {
    let output =
        Command::new(BINARY).args(arguments.split(' ')).current_dir(home).output().unwrap();
    let said = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap()).concat();
    assert_eq!(output.status.code(), Some(status), "{arguments}\n{said}");
    phrases.iter().for_each(|phrase| assert!(said.contains(phrase), "no {phrase} in:\n{said}"));
    said
}

#[test]
fn every_target_is_listed_with_its_commands_and_nothing_is_built() {
    let home = tempfile::tempdir().unwrap();
    let all =
        says(home.path(), "--list", 0, &["# memory: ", "-XX:+UseZGC", "--set=marking=incremental"]);
    assert_eq!(
        all.lines().filter(|line| line.starts_with("# ") && line.contains(": ")).count(),
        105
    );
    let some = says(
        home.path(),
        "peer-splay list --peers boehm --list",
        0,
        &["installed/boehm splay", "shape=list"],
    );
    assert!(!some.contains("java") && !some.contains("gcbench"), "{some}");
    says(
        home.path(),
        "compare ring --heaps 2x --peers floor,go --list",
        0,
        &["heap_mib=404", "floor ring"],
    );
    says(home.path(), "lsit", 2, &["lsit", "parallel, binary-trees"]);
    says(home.path(), "--peers g1", 2, &["hotspot-g1"]);
    assert_eq!(fs::read_dir(&home).unwrap().count(), 0);
}

#[test]
fn a_target_is_measured_saved_and_reported_again() {
    let home = tempfile::tempdir().unwrap();
    let measure = format!("empty-nursery --repeat 2 --simulator {BINARY} --save new/runs.jsonl");
    let table = says(home.path(), &measure, 0, &["| empty-nursery |", "≤ 1.15"]);
    let again = says(home.path(), "empty-nursery --from new/runs.jsonl", 0, &["| empty-nursery |"]);
    assert!(table.starts_with(&again), "{table}{again}");
    assert!(
        !home.path().join("results").exists(),
        "asking the build what it has measured a target"
    );
    says(home.path(), &measure, 2, &["already exists"]);
    says(home.path(), "spike --from new/runs.jsonl", 2, &["none of these rows"]);

    // As after an interruption.
    fs::remove_file(home.path().join("new/runs.jsonl")).unwrap();
    assert_eq!(says(home.path(), "empty-nursery --from new/runs.jsonl", 0, &[]), again);
}

#[test]
fn a_released_file_is_judged_by_the_targets_and_lends_its_peers_runs() {
    let home = tempfile::tempdir().unwrap();
    says(
        home.path(),
        &format!("peer-gcbench --from {RELEASED}"),
        0,
        &["4 times the minimum", "v8-default"],
    );
    says(home.path(), &format!("compare --peers go --from {RELEASED}"), 2, &["no runs of go"]);

    let cores = format!(r#""cores":{}"#, std::thread::available_parallelism().unwrap());
    let released = fs::read_to_string(RELEASED).unwrap().replace(r#""cores":2"#, &cores);
    fs::write(home.path().join("old.jsonl"), format!("\u{feff}{}", released.replace('\n', "\r\n")))
        .unwrap();
    let compare = "compare gcbench --heaps 64M --presets default --peers v8-default --repeat 1";
    let reuse = format!("{compare} --reuse old.jsonl --simulator {BINARY}");
    says(home.path(), &reuse, 0, &["caroni-default / best peer", "node v20.20.2"]);
}

#[test]
fn a_released_line_with_flags_finds_its_target() {
    let home = tempfile::tempdir().unwrap();
    let line = |program: &str, collector: &str, ms: u32| {
        let record = format!(r#"{{"wall_ms":1,"result":{{"worst_ms":{ms},"scavenge_ms":{ms}}}}}"#);
        format!(
            r#"{{"round":1,"program":"{program}","collector":"{collector}","plain_loop":2,"record":{record}}}"#
        )
    };
    let (ring, survival) =
        ("ring window=200000 count=1000000 on", "survival rate=0 rounds=40 on caroni-default");
    let lines = [
        r#"{"cores":2,"versions":[],"missing":[],"reuses":false}"#.into(),
        line(&format!("{ring} caroni-default --heap 512M --preset latency"), "caroni-default", 1),
        line(&format!("{ring} v8-default"), "v8-default", 16),
        line(&format!("{survival} --nursery 32M --gc-threads 1"), "caroni-default", 4),
        line(&format!("{survival} --nursery 32M --gc-threads 2"), "caroni-default", 7),
    ];
    fs::write(home.path().join("old.jsonl"), lines.join("\n")).unwrap();
    says(home.path(), "ring empty-nursery --from old.jsonl", 0, &["0.06", "1.75", "missed"]);
}
