//! Every subcommand, flag, workload, parameter and option.

use std::fs;

use serde_json::{Value, json};

use crate::{Home, assert_all_covered, assert_covers, assert_has, assert_mentions};

const TREES: &str = "binary-trees depth=6";

/// The flags of `run` that `sweep` and `minheap` take too, and what they put in a record.
const SHARED: &str = "--preset throughput --gc-threads 2 --mutators 2 --heap 16M --nursery 0.5M \
                      --set sweeping=lazy --set=prefault=off --seed 3 --verify --trace-gc";

fn shared() -> Value {
    json!({
        "preset": "throughput", "marking": "stop-the-world", "gc-threads": 2, "mutators": 2,
        "nursery": 512 << 10, "sweeping": "lazy", "prefault": "off", "seed": 3, "verify": true,
    })
}

/// Each with all its parameters, its checksum, and the names of its figures.
const WORKLOADS: [(&str, u64, &str); 13] = [
    ("binary-trees depth=10", 135_854, ""),
    ("gcbench depth=8 array=2000", 4654, ""),
    ("splay runs=2 keys=100", 13_782_280_719, "rms_ms worst_ms"),
    ("ring window=100 count=1000", 18_150, "worst_ms"),
    (
        "requests live=1M rate=100000 turnover=0.5",
        907_645_751,
        "p50_ms p99_ms p999_ms worst_ms requests serving_ms major_collections",
    ),
    (
        "frames idle=on frames=3 fps=200 work=5 load=0.5 scene=1M",
        924_864_325,
        "missed p50_ms worst_ms idle_gc_ms frame_gc_ms major_collections",
    ),
    ("graph shape=scattered nodes=1023", 1023, "full_gc_ms"),
    ("snapshot file=app.heapsnapshot cut=3 copies=2", 8, "nodes live_nodes full_gc_ms"),
    ("survival rate=0.5 old=1M rounds=2 --nursery 1M", 43_848, "scavenge_ms"),
    ("ephemerons n=100", 100, "full_gc_ms"),
    (
        "fragment size=1M keep=0.5 rounds=2 settle=off",
        274_516_202,
        "busy_committed_bytes committed_bytes live_bytes committed_over_live",
    ),
    (
        "spike peak=2M live=1M idle=0.05",
        270_269_572,
        "resident_before_bytes resident_bytes committed_bytes fall_ms",
    ),
    (
        "churn ops=500 live=256K round=100 exact=2 steer=2",
        500,
        "marking_ops marking_layout_changes marking_patches marking_foreign_stores \
         marking_pretenured marking_images weak_cleared finalized young_pins recovered_shapes \
         read_only_images shrunk_pages interruptions refused live_objects",
    ),
];

const PRESETS: &str =
    "default throughput latency orinoco v8-2011 cheney eden mark-sweep mark-compact";

/// Each option with its values, and any other that it needs.
const OPTIONS: [(&str, &str); 28] = [
    ("gc-threads=1,3", ""),
    ("heap=auto,8M,8m,8MB,8MiB,0.5G,8388608", ""),
    ("nursery=auto,64K", ""),
    ("sizing=auto,fixed,growth-factor,square-root", "--heap 8M"),
    ("marking=concurrent,incremental,stop-the-world", ""),
    ("sweeping=concurrent,lazy,eager", ""),
    ("compaction=selective,off,always,sliding", ""),
    ("pause-target=1ms,0.5ms,500us", ""),
    ("huge-pages=on,off", ""),
    ("prefault=ahead,upfront,off", "--heap 8M"),
    ("stress=off,1000", ""),
    ("verify=on,off", ""),
    ("young=parallel,cheney,none", ""),
    ("tenuring=adaptive,second-survival,quarter-full,eden", ""),
    ("survivor-ratio=1,1024", "--set tenuring=eden"),
    ("tenuring-threshold=0,15", "--set tenuring=eden"),
    ("forwarding=copy-first,claim-first", ""),
    ("copy-buffer=auto,none,256K", ""),
    ("remembered=bitmaps,store-buffer", ""),
    ("worklist=segmented,lock-free,deque,shared", ""),
    ("segment=1,1024", ""),
    ("order=depth-first,breadth-first", ""),
    ("prefetch=0,64", ""),
    ("batching=on,off", ""),
    ("barrier=dijkstra,steele,yuasa", ""),
    ("old-layout=unified,separate", ""),
    ("fit=size-classes,first,best,worst", ""),
    ("coalescing=on,off", ""),
];

#[test]
fn every_workload_gives_its_checksum_and_its_figures() {
    let home = Home::new();
    for (workload, checksum, figures) in WORKLOADS {
        let result = &home.json(&format!("run {workload}"))["result"];
        assert_eq!(result["checksum"], checksum, "{workload}");
        assert_has(result, figures);
    }
    for shape in ["tree", "list", "array"] {
        assert_eq!(home.json(&format!("run graph shape={shape} nodes=7"))["result"]["checksum"], 7);
    }
}

#[test]
fn every_preset_and_every_value_of_every_option_gives_the_same_answer() {
    let home = Home::new();
    let config = |flags: String| {
        let mut record = home.json(&format!("run {TREES} {flags}"));
        assert_eq!(record["result"]["checksum"], 4398, "{flags}");
        record["config"].take()
    };
    for preset in PRESETS.split(' ') {
        assert_eq!(config(format!("--preset {preset}"))["preset"], preset);
    }
    for (option, needed) in OPTIONS {
        let (key, values) = option.split_once('=').unwrap();
        let stored = values.split(',').map(|it| config(format!("--set {key}={it} {needed}")));
        let stored = Vec::from_iter(stored.map(|mut config| config[key].take()));
        assert_ne!(stored[0], stored[1], "{option}");
    }
}

#[test]
fn run_takes_its_flags() {
    let home = Home::new();
    let flags = format!("{SHARED} --spans --timeline trace.json --json");
    let (record, trace) = home.exits(0, &format!("run binary-trees depth=10 {flags}"));
    let record: Value = serde_json::from_str(&record).unwrap();
    assert_covers(&record, &json!({"format": 1, "params": {"depth": 10}, "config": shared()}));
    assert_eq!(record["config"]["heap"], 16 << 20);
    assert_has(&record, "utilization/0 collection/spans/0 pauses/by_kind/scavenge/p50_ms");
    assert_mentions(&trace, "scavenge allocation");
    let timeline: Value = serde_json::from_str(&home.read("trace.json")).unwrap();
    assert!(timeline.to_string().contains("pause: scavenge"));
    assert_mentions(&home.text(&format!("run {TREES}")), "binary-trees");
}

#[test]
fn the_exit_status_tells_bad_usage_from_a_full_heap() {
    let home = Home::new();
    for (status, arguments, cause) in [
        (2, "run no-such-workload", "no-such-workload"),
        (2, "run ring --set no-such-option=1", "no-such-option"),
        (2, "run ring --set young=none --nursery 1M", "nursery"),
        (2, "run snapshot file=experiment.toml", "experiment.toml"),
        (2, "report nowhere", "nowhere"),
        (3, "run ring --heap 1M", "memory"),
    ] {
        let (out, error) = home.exits(status, arguments);
        assert!(out.is_empty() && error.contains(cause), "{arguments}: {out}{error}");
    }
    home.exits(3, "sweep ring --heap 1M --gc-threads 1 --repeat 1 --out full");
    let failure = json!({"format": 1, "workload": "ring", "failure": {"kind": "out-of-memory"}});
    assert_all_covered(&home.lines("full/failures.jsonl"), &[failure]);
}

#[test]
fn a_sweep_runs_every_combination_resumes_and_is_reported_and_compared() {
    let home = Home::new();
    let sweep = format!("sweep binary-trees depth=4,5 {SHARED} --warmup 0 --timeout 10m --out a");
    let printed = home.json(&format!("{sweep} --repeat 1"));
    assert_has(&printed, "format machine machines repeat report warnings summary/1 runs/1");
    let first = home.lines("a/runs.jsonl");
    home.text(&format!("{sweep} --repeat 2"));
    let runs = home.lines("a/runs.jsonl");
    assert_eq!(runs[..2], first);
    let expected = [(4, 0), (5, 0), (4, 1), (5, 1)].map(|(depth, repetition)| {
        json!({"params": {"depth": depth}, "config": shared(), "sweep": {"repetition": repetition}})
    });
    assert_all_covered(&runs, &expected);
    assert_has(&runs[0], "sweep/point sweep/plain_loop");
    let manifest = serde_json::from_str(&home.read("a/experiment.json")).unwrap();
    assert_has(&manifest, "format command repeat warmup timeout_ms pin points/1/config");
    home.exits(2, "sweep ring --out a");

    fs::create_dir(home.path("b")).unwrap();
    fs::copy(home.path("a/runs.jsonl"), home.path("b/runs.jsonl")).unwrap();
    assert_mentions(&home.text("report b"), "binary-trees report.html");
    let rows = ["4", "5"].map(|depth| json!({"param_depth": depth, "runs": "2", "failed": "0"}));
    assert_all_covered(&home.rows("b/summary.csv"), &rows);
    assert!(home.path("b/report.html").is_file() && home.path("b/plots").is_dir());

    home.text("compare a b");
    let comparison = home.json("compare a b");
    assert_has(&comparison, "format machines differences unpaired failed");
    assert_has(&comparison["changes"][0], "params config metric means ratio interval p_value");
    assert_eq!(comparison["changes"][0]["beyond_noise"], false);
}

#[test]
fn a_sweep_takes_lists_of_workloads_and_multiples_of_the_minimum_heap() {
    let home = Home::new();
    home.text("sweep ring,graph window=9 count=9 nodes=7 --heap 4x --gc-threads 1 --repeat 1");
    let runs = ["ring", "graph"].map(|name| json!({"workload": name, "heap_multiple": 4.0}));
    let folder = fs::read_dir(home.path("results")).unwrap().next().unwrap().unwrap().file_name();
    let folder = folder.display();
    assert_all_covered(&home.lines(&format!("results/{folder}/runs.jsonl")), &runs);
}

#[test]
#[cfg(target_os = "linux")]
fn a_flag_or_a_file_pins_a_sweep() {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status.split_once("Cpus_allowed_list:").unwrap().1.trim_start();
    let core = allowed.split(|c: char| !c.is_ascii_digit()).next().unwrap();
    let home = Home::new();
    fs::write(home.path("pinned.toml"), format!("workload = ['binary-trees']\npin = '{core}'"))
        .unwrap();
    for start in ["pinned.toml".into(), format!("binary-trees --pin {core}")] {
        let printed = home.json(&format!("sweep {start} depth=4 --gc-threads 1 --repeat 1"));
        assert_eq!(printed["runs"][0]["machine"]["cores"], 1);
    }
}

#[test]
fn a_sweep_for_slurm_prints_its_script() {
    let flags = "--slurm --dry-run --partition fast --account gc --time 2h --array-limit 2 \
                 --sbatch=--constraint=epyc --out job";
    let home = Home::new();
    // Without a workload, it is the built-in experiment.
    for experiment in [TREES, ""] {
        let script = home.text(&format!("sweep {experiment} {flags}"));
        assert_mentions(&script, "#SBATCH --array=0-1 --exclusive --partition=fast --account=gc");
        assert_mentions(&script, "--time=120 --constraint=epyc");
    }
    assert!(!home.path("job").exists());
}

#[test]
fn minheap_finds_a_heap_that_holds_the_live_data() {
    let home = Home::new();
    let found = home.json(&format!("minheap graph nodes=16383 {SHARED} --repeat 2 --timeout 10m"));
    assert_has(&found, "format workload params machine");
    assert_covers(&found["config"], &shared());
    let [enough, too_small] = ["min_heap_bytes", "too_small_bytes"].map(|it| found[it].as_u64());
    assert!(too_small < enough && (2 * 16383 * 16..=16 << 20).contains(&enough.unwrap()));
}

#[test]
fn shape_describes_a_heap() {
    let home = Home::new();
    let shape = home.json("shape graph shape=list nodes=100 --seed 1");
    assert_covers(&shape, &json!({"objects": 100, "edges": 99, "depth": 100}));
    assert_covers(&shape["utilization"], &json!({"1": 1.0, "2": 0.5, "4": 0.25}));
    assert_has(&shape, "format workload params machine widths utilization/1024");
    assert_has(&shape, "predicted_speedup measured costs");
}

#[test]
fn papers_checks_and_fills_a_note() {
    let home = Home::new();
    let note = home.read("papers/claim/README.md");
    home.text("papers papers --check --out again");
    assert!(home.read("papers/claim/README.md") == note && !home.path("again").exists());
    home.text("papers papers/claim --repeat 1 --out again");
    assert_mentions(&home.read("papers/claim/README.md"), "32767 verdict");
    assert_eq!(home.lines("again/claim/marking-1/runs.jsonl").len(), 1);
}

#[test]
fn a_soak_reports_a_run_that_hangs() {
    let (out, _) = Home::new().exits(1, "soak --for 1h --runs 2 --seed 1 --jobs 2 --timeout 1ns");
    assert_mentions(&out, "--seed");
}

#[test]
fn the_program_describes_itself() {
    let home = Home::new();
    let list = home.text("list");
    assert_mentions(&list, PRESETS);
    WORKLOADS.iter().for_each(|(it, ..)| assert_mentions(&list, it.split(' ').next().unwrap()));
    OPTIONS.iter().for_each(|(it, _)| assert_mentions(&list, it.split('=').next().unwrap()));
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert_mentions(&home.text(&format!("completions {shell}")), "minheap");
    }
    for help in ["help", "--help", "-h"] {
        assert_mentions(
            &home.text(help),
            "run sweep minheap report compare papers shape soak list",
        );
    }
    for version in ["--version", "-V"] {
        assert_mentions(&home.text(version), env!("CARGO_PKG_VERSION"));
    }
}
