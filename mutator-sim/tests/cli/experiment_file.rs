//! Experiments in TOML files.

use std::fs;
use std::process::Command;

use itertools::Itertools;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::folder::lines_in_order;
use crate::sim::{assert_mentions, command, finish};

/// A snapshot of one node.
pub const SNAPSHOT: &str = r#"{"snapshot":{"meta":{
"node_fields":["type","name","id","self_size","edge_count"],"node_types":[["synthetic"]],
"edge_fields":["type","name_or_index","to_node"],"edge_types":[["element"]]},
"node_count":1,"edge_count":0},"nodes":[0,0,1,0,0],"edges":[],"strings":[""]}"#;

const EXPERIMENT: &str = r#"# Größe
repeat = 1
warmup = 0
gc-threads = 1
heap = ["512mb", "1 GiB"]
count = 1_000

[[workload]]
name = "ring"
window = "10, 20"
heap = "512 MiB"

[[workload]]
name = "binary-trees"
depth = [4]
verify = true
"#;

/// A folder with the experiment in `sub/my.toml`.
fn saved(bytes: impl AsRef<[u8]>) -> TempDir {
    let home = tempfile::tempdir().unwrap();
    fs::create_dir(home.path().join("sub")).unwrap();
    fs::write(home.path().join("sub/my.toml"), bytes).unwrap();
    home
}

fn sweep(home: &TempDir, flags: &str) -> Command {
    let mut command = command(&format!("sweep sub/my.toml {flags}"));
    command.current_dir(home);
    command
}

/// These fields of each run.
fn swept(home: &TempDir, flags: &str, fields: &[&str]) -> Value {
    assert_mentions(&finish(&mut sweep(home, flags), 0).stdout, &["results/my-1/report.html"]);
    let runs = lines_in_order(&home.path().join("results/my-1/runs.jsonl"));
    json!(runs.iter().map(|run| fields.iter().map(|f| run.pointer(f)).collect_vec()).collect_vec())
}

#[test]
fn a_file_means_the_same_however_it_is_saved() {
    let windows = EXPERIMENT.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    for bytes in [
        EXPERIMENT.as_bytes().to_vec(),
        format!("format = 1\n{EXPERIMENT}").into_bytes(),
        marked.as_bytes().to_vec(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.chars().map(|latin_1| latin_1 as u8).collect(),
    ] {
        let fields = ["/params/window", "/params/count", "/config/heap", "/config/verify"];
        let expected = json!([
            [10, 1000, 512 << 20, false],
            [20, 1000, 512 << 20, false],
            [null, null, 512 << 20, true],
            [null, null, 1 << 30, true],
        ]);
        assert_eq!(swept(&saved(bytes), "", &fields), expected);
    }
}

#[test]
fn flags_override_the_file() {
    let fields = ["/params/window", "/config/heap"];
    let runs = swept(&saved(EXPERIMENT), "window=7 --heap 9M --repeat 2", &fields);
    assert_eq!(runs, json!([[7, 9 << 20], [null, 9 << 20], [7, 9 << 20], [null, 9 << 20]]));
}

const CONFIGS: &str = r#"repeat = 1
warmup = 0
gc-threads = 1
[[workload]]
name = "binary-trees"
depth = [4, 5]
sweeping = "lazy"
[[config]]
[[config]]
marking = ["incremental", "stop-the-world"]
sweeping = "eager"
"#;

#[test]
fn each_input_runs_under_each_config_in_turn_and_flags_override_them() {
    let fields = ["/params/depth", "/config/marking", "/config/sweeping"];
    let under_each = |depth| {
        [("concurrent", "lazy"), ("incremental", "eager"), ("stop-the-world", "eager")]
            .map(|(marking, sweeping)| json!([depth, marking, sweeping]))
    };
    assert_eq!(swept(&saved(CONFIGS), "", &fields), json!([4, 5].map(under_each).concat()));
    let runs = swept(&saved(CONFIGS), "depth=4 --set marking=incremental", &fields);
    assert_eq!(runs, json!([[4, "incremental", "lazy"], [4, "incremental", "eager"]]));
}

#[test]
fn a_path_is_relative_to_the_file_and_its_contents_belong_to_the_experiment() {
    let name = "=a,b $(c).json";
    let home = saved(format!("workload = 'snapshot'\nfile = '{name}'\ngc-threads = 1\nrepeat = 1"));
    fs::write(home.path().join("sub").join(name), SNAPSHOT).unwrap();
    assert_eq!(swept(&home, "", &["/params/file"]), json!([[format!("sub/{name}")]]));

    fs::write(home.path().join("sub").join(name), format!("{SNAPSHOT}\n")).unwrap();
    let refusal = finish(&mut sweep(&home, "--out results/my-1"), 2).stderr;
    assert_mentions(&refusal, &["an input file has changed"]);
}

#[test]
fn a_mistake_is_refused_with_its_line_before_anything_runs() {
    for (right, wrong, message) in [
        ("repeat", "repeats", "line 2: unknown key `repeats`; the nearest is `repeat`"),
        (
            "gc-threads",
            "GC_threads",
            "line 4: unknown key `GC_threads`; the nearest is `gc-threads`",
        ),
        ("window", "widnow", "line 10: unknown key `widnow`; the nearest is `window`"),
        (
            "[[workload]]",
            "[[workloads]]",
            "line 8: unknown key `workloads`; the nearest is `workload`",
        ),
        ("name", "nmae", "line 9: unknown key `nmae`; the nearest is `name`"),
        (
            "binary-trees",
            "bintrees",
            "line 14: unknown workload `bintrees`; the nearest is `binary-trees`",
        ),
        (
            "verify = true",
            "[slurm]\nacount = 'a'",
            "line 17: unknown key `acount`; the nearest is `account`",
        ),
        ("verify = true", "timeout = '1m'", "line 16: move `timeout` above"),
        (
            "verify = true",
            "[[config]]\nmarkng = 1",
            "line 17: unknown key `markng`; the nearest is `marking`",
        ),
        ("verify = true", "[[config]]\ndepth = 1", "line 17: move the parameter `depth`"),
        (
            "warmup = 0",
            "later = 'key'\nformat = 2",
            "line 4: this is format 2, and this build reads up to 1; use a newer Caroni",
        ),
        (EXPERIMENT, "format = 2", "line 1: this is format 2"),
        ("warmup = 0", "format = 0", "line 3: format is the file's version"),
        ("warmup = 0", "format = 'csv'", "line 3: format is the file's version"),
        ("verify = true", "format = 1", "line 16: move `format` above"),
        ("warmup = 0", "config = 'a'", "line 3: write each config as a [[config]] table"),
        ("[4]", "[4,\n99]", "line 16: invalid value `99` for depth"),
        ("[4]", "[]", "line 15: depth is an empty list"),
        ("[4]", "[[4]]", "line 15: depth takes a value"),
        ("1 GiB", "0x", "line 5: invalid value `0x` for heap"),
        ("\"512 MiB\"", "512M", "line 11: "),
        ("warmup = 0", "warmup =\u{a0}0", "retype U+00A0"),
        ("warmup = 0", "repeat = 2", "line 3: duplicate key"),
        ("repeat = 1", "repeat = [1, 2]", "line 2: invalid value `1,2` for repeat"),
        ("repeat = 1", "repeat = 250_001", "more than 1000000 runs"),
        (EXPERIMENT, "", "names no workload"),
    ] {
        let home = saved(EXPERIMENT.replace(right, wrong));
        assert_mentions(&finish(&mut sweep(&home, ""), 2).stderr, &[message]);
        assert!(!home.path().join("results").exists());
    }
}

#[test]
fn the_sample_experiments_are_valid() {
    let samples = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../experiments")).unwrap();
    let scripts = samples.map(|sample| {
        let home = saved(fs::read(sample.unwrap().path()).unwrap());
        finish(&mut sweep(&home, "--slurm --dry-run --array-limit 9"), 0).stdout
    });
    assert_mentions(&String::from_iter(scripts), &["#SBATCH --time=30\n"]);
}
