//! Notes whose results are made from stored runs.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::folder::lines;
use crate::sim::{assert_mentions, command, finish, number};

const EXPERIMENT: &str = r#"repeat = 2
warmup = 0
gc-threads = 1
workload = "graph"
nodes = [1023, 50000]
[[config]]
heap = "64M"
[[config]]
heap = "512K"
"#;

const NOTE: &str = r#"# A claim

<!-- result
experiment = "marking.toml"
figures = [
  { of = "result.full_gc_ms", title = "Collection (ms)", compare = true },
  { of = "retained_bytes", title = "Alive (MiB)" },
]
-->
stale
<!-- end -->

The verdict.

<!-- result
experiment = "marking.toml"
shapes = true
-->
<!-- end -->
"#;

struct Home(TempDir);

impl Home {
    fn with(note: &str) -> Self {
        let home = Home(tempfile::tempdir().unwrap());
        fs::create_dir_all(home.0.path().join("papers/claim")).unwrap();
        home.write("marking.toml", EXPERIMENT);
        home.write("README.md", note);
        home
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join("papers/claim").join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join("papers/claim").join(name)).unwrap()
    }

    fn papers(&self, flags: &str) -> Command {
        let mut command = command(&format!("papers {flags}"));
        command.current_dir(&self.0);
        command
    }
}

/// The cells of the first line that has this text.
fn cells<'a>(note: &'a str, text: &str) -> Vec<&'a str> {
    let line = note.lines().find(|line| line.contains(text)).unwrap();
    line.split('|').map(str::trim).collect()
}

#[test]
fn blocks_are_filled_from_the_runs_and_the_words_around_them_stay() {
    let home = Home::with(NOTE);
    finish(&mut home.papers(""), 0);
    let note = home.read("README.md");
    assert!(note.starts_with(NOTE.split("stale").next().unwrap()) && !note.contains("stale"));
    assert_mentions(&note, &["\nThe verdict.\n", "heap=512K (out-of-memory in 2 of 2 runs)"]);

    let runs = lines(&home.0.path().join("results/papers/claim/marking-1/runs.jsonl"));
    // The geometric one, since the ratio is of the runs of each round.
    let mean = |heap: u64| {
        let small = runs.iter().filter(|run| run["params"]["nodes"] == 1023);
        let runs = small.filter(|run| run["config"]["heap"] == heap);
        runs.map(|run| number(&run["result"]["full_gc_ms"])).product::<f64>().sqrt()
    };
    let ratio: f64 = cells(&note, "heap=512K")[4].split(' ').next().unwrap().parse().unwrap();
    let expected = mean(512 << 10) / mean(64 << 20);
    assert!((ratio - expected).abs() <= 0.001 + 0.005 * expected, "{expected}: {note}");
    // 50,000 nodes of 24 bytes.
    assert!(cells(&note, "graph nodes=50000")[5].starts_with("1.14"), "{note}");
    assert_mentions(&note, &["| graph nodes=1023 | 1023 | 10 | 100% |"]);

    for (plot, label) in
        [("marking-full-gc-ms", "heap=64M"), ("marking-shapes-1", "no measurement")]
    {
        assert_mentions(&note, &[&format!("(<{plot}.svg>)")]);
        assert_mentions(&home.read(&format!("{plot}.svg")), &["graph nodes=1023", label]);
    }

    for again in ["", "--stored"] {
        home.write("README.md", NOTE);
        finish(&mut home.papers(again), 0);
        assert_eq!(home.read("README.md"), note);
    }
}

#[test]
fn a_changed_experiment_is_run_anew_and_a_number_can_be_an_axis() {
    let across = "across = { of = 'nodes', title = 'Nodes in all' }\nfigures";
    let home = Home::with(&NOTE.split("The verdict").next().unwrap().replace("figures", across));
    finish(&mut home.papers("--repeat 1"), 0);
    home.write("marking.toml", &EXPERIMENT.replace("512K", "32M"));
    finish(&mut home.papers("papers/claim --repeat 1"), 0);
    assert_mentions(&home.read("README.md"), &["heap=32M", "Single runs"]);
    assert_mentions(&home.read("marking-full-gc-ms.svg"), &["Nodes in all", "graph heap=32M"]);

    home.write("README.md", &home.read("README.md").replace("result.full_gc_ms", "result.gc_ms"));
    let refusal = finish(&mut home.papers("--stored"), 2).stderr;
    assert_mentions(&refusal, &["line 3: no run has the figure `gc_ms`"]);
}

#[test]
fn a_mistake_is_refused_with_its_line_before_anything_runs() {
    for (right, wrong, message) in [
        ("retained_bytes", "retained", "README.md, line 7: unknown figure `retained`"),
        ("compare", "plot", "line 6: unknown field `plot`"),
        ("stale\n<!-- end -->", "", "line 3: the block needs"),
        ("shapes = true", "", "line 15: give either"),
        ("marking.toml\"\nshapes", "other.toml\"\nshapes", "cannot read papers/claim/other.toml"),
        ("<!-- result", "<!--", "no README.md there has"),
    ] {
        let home = Home::with(&NOTE.replace(right, wrong));
        assert_mentions(&finish(&mut home.papers(""), 2).stderr, &[message]);
        assert!(!home.0.path().join("results").exists());
    }
    let home = Home::with(NOTE);
    assert_mentions(&finish(&mut home.papers("--stored"), 2).stderr, &["has no runs"]);
    home.write("app.heap.js", "");
    assert_mentions(&finish(home.papers("").env("PATH", ""), 2).stderr, &["node", "install it"]);
}
