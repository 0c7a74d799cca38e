//! The laboratory under each plan, and what it tells of the options in effect.

use std::fs;

use caroni::PlanKind;
use serde_json::{Value, json};
use strum::VariantNames;

use crate::folder::{edit_manifest, lines, report, summary_column, sweep, swept};
use crate::sim::{assert_mentions, command, finish, number, run, succeed};

const RING: &str = "ring window=1000 count=20000 --gc-threads 2";
const ONCE: &str = "ring window=10 count=1000 --gc-threads 1 --repeat 1";

fn confounds(report: &Value) -> Vec<&str> {
    let warnings = report["warnings"].as_array().unwrap().iter().filter_map(Value::as_str);
    warnings.filter(|warning| warning.contains("in effect")).collect()
}

#[test]
fn a_record_has_the_options_whose_effect_differs_and_no_other() {
    let in_effect = |flags: &str| run(&format!("ring count=1 {flags}"))["in_effect"].take();
    let usual = json!({"approximate-sweep": "on", "pretenuring": "on", "old-buffers": "on"});
    assert_eq!(in_effect(""), usual);
    let decided = "--set approximate-sweep=on --set pretenuring=off --set old-buffers=off";
    assert_eq!(in_effect(decided), json!({}));
    assert_eq!(in_effect(&format!("{decided} --set barrier=steele")), json!({"batching": false}));
    let stopping = json!({"marking": "stop-the-world", "young": "none"});
    assert_eq!(in_effect(&format!("{decided} --set plan=immix")), stopping);
}

#[test]
fn the_summary_tells_what_is_forced() {
    assert!(!succeed("run ring count=1").stdout.contains("in effect"));
    let summary = succeed("run ring count=1 --set barrier=steele --set fit=best").stdout;
    let row = summary.lines().find_map(|line| line.trim().strip_prefix("in effect"));
    assert_eq!(row.map(str::trim), Some("batching=off approximate-sweep=off"));
}

#[test]
fn a_report_warns_of_an_option_that_changes_unasked_until_that_is_held_still() {
    let barriers = format!("{ONCE} --set barrier=dijkstra,steele,yuasa");
    let warning = "Though it was not swept, batching differs in effect: on with \
                   barrier=dijkstra,yuasa, and off with barrier=steele.";
    assert_eq!(confounds(&swept(&barriers)), [warning]);
    assert_eq!(confounds(&swept(&format!("{barriers} --set batching=off"))), [""; 0]);
    assert_eq!(confounds(&swept(&format!("{ONCE} --set pretenuring=auto,off"))), [""; 0]);
}

#[test]
fn a_sweep_gives_every_plan_the_same_multiple_of_one_minimum() {
    let (folder, plans) = (tempfile::tempdir().unwrap(), PlanKind::VARIANTS);
    let arguments =
        format!("{RING} --heap 3x --repeat 1 --warmup 0 --set plan={}", plans.join(","));
    finish(&mut sweep(folder.path(), &arguments), 0);
    assert_eq!(summary_column(folder.path(), "plan"), plans);
    assert!(summary_column(folder.path(), "heap").windows(2).all(|pair| pair[0] == pair[1]));
    let warnings = confounds(&report(folder.path()).json()).join("\n");
    assert_mentions(&warnings, &["marking differs in effect: concurrent with plan=generational"]);
}

#[test]
fn minheap_passes_over_a_heap_that_a_plan_refuses_and_finds_the_copy_reserve() {
    let minimum = |plan: &str| {
        let arguments = format!("minheap ring window=2000 count=6000 --set plan={plan} --json");
        number(&succeed(&arguments).json()["min_heap_bytes"])
    };
    let ratio = minimum("semispace") / minimum("immix");
    assert!((1.7..=2.3).contains(&ratio), "{ratio}");
    let refusal = finish(&mut command("run ring --set plan=semispace --heap 256K"), 3).stderr;
    assert_mentions(&refusal, &["heap", "512 KiB", "semispace"]);
}

#[test]
fn a_refusal_names_the_option_and_the_plan() {
    for (plan, option, value) in [
        ("semispace", "compaction", "off"),
        ("immix", "nursery", "1M"),
        ("sticky-immix", "old-layout", "separate"),
    ] {
        for verb in ["run", "minheap", "sweep"] {
            let arguments = format!("{verb} ring --set plan={plan} --set {option}={value}");
            let refusal = finish(&mut command(&arguments), 2).stderr;
            assert_mentions(&refusal, &[&format!("of {option} "), &format!("the {plan} plan")]);
        }
    }
}

#[test]
fn the_trace_and_the_timeline_have_each_collection_of_every_plan() {
    for plan in PlanKind::VARIANTS {
        let folder = tempfile::tempdir().unwrap();
        let arguments = format!("run {RING} --heap 4M --set plan={plan} --json --trace-gc");
        let run = finish(command(&arguments).arg("--timeline=t.json").current_dir(&folder), 0);
        let (record, timeline) = (run.json(), fs::read_to_string(folder.path().join("t.json")));
        let timeline = timeline.unwrap();
        assert!(number(&record["pauses"]["count"]) > 0.0, "{plan}");
        for kind in ["scavenge", "full"] {
            let count = record["pauses"]["by_kind"][kind]["count"].as_u64().unwrap_or(0) as usize;
            assert_eq!(run.stderr.matches(&format!("] {kind} (")).count(), count, "{plan}");
            assert_eq!(timeline.matches(&format!("pause: {kind}")).count(), count, "{plan}");
        }
    }
}

/// The covering array has them all under `stress`, which would end any such wait.
#[test]
fn the_workloads_that_wait_for_the_collector_end_under_every_plan() {
    for plan in PlanKind::VARIANTS {
        for workload in ["fragment size=1M", "spike peak=4M live=256K idle=0"] {
            run(&format!("{workload} --set plan={plan}"));
        }
        let record = run(&format!("survival rate=0.1 rounds=4 --heap 16M --set plan={plan}"));
        let has_young = record["in_effect"]["young"] != "none";
        assert_eq!(record["result"]["scavenge_ms"].is_f64(), has_young, "{plan}");
        let record = run(&format!("stops rounds=3 --set plan={plan}"));
        assert_eq!(record["result"]["stop_ms"].is_f64(), has_young, "{plan}");
    }
}

#[test]
fn a_folder_from_before_the_plans_counts_as_one_of_the_default_plan() {
    let [old, new, other] = [(); 3].map(|()| tempfile::tempdir().unwrap());
    finish(&mut sweep(old.path(), ONCE), 0);
    let strip = |point: &mut Value| {
        point.as_object_mut().unwrap().remove("in_effect");
        point["config"].as_object_mut().unwrap().retain(|key, _| key != "plan");
    };
    edit_manifest(old.path(), |manifest| {
        strip(&mut manifest["points"][0]);
        manifest["program_crc32"] = 0.into();
    });
    let mut line = lines(&old.path().join("runs.jsonl")).remove(0);
    strip(&mut line);
    fs::write(old.path().join("runs.jsonl"), format!("{line}\n")).unwrap();

    assert_mentions(&finish(&mut sweep(old.path(), ONCE), 2).stderr, &["another build"]);

    finish(&mut sweep(new.path(), &format!("{ONCE} --set plan=generational,immix")), 0);
    let compared = finish(command("compare --json").arg(old.path()).arg(new.path()), 0).json();
    assert_eq!(compared["unpaired"], json!([0, 1]));
    let wall = number(&compared["changes"][0]["means"][1]);
    let generational: f64 = summary_column(new.path(), "wall_ms")[0].parse().unwrap();
    assert!((wall / generational - 1.0).abs() < 1e-3, "{wall} for {generational}");

    finish(&mut sweep(other.path(), &format!("{ONCE} --set plan=immix")), 0);
    let text = finish(command("compare").arg(old.path()).arg(other.path()), 0).stdout;
    assert_mentions(&text, &["plan is generational in A and immix in B"]);
}
