//! `churn` finds the heap equal to its model, however the heap is collected.

#[path = "support/sim.rs"]
mod sim;

use caroni::{PlanKind, Remembered};
use itertools::iproduct;
use serde_json::Value;
use strum::VariantNames;

const EXACT_EVERY: u64 = 12;
const BESIDE_MUTATORS: [&str; 2] = ["concurrent", "incremental"];
const MARKING_MODES: [&str; 3] = ["concurrent", "incremental", "stop-the-world"];
const COMPACTION_MODES: [&str; 4] = ["selective", "off", "always", "sliding"];
const SMALL_HEAP: &str = "live=1M --heap 7M --nursery 256K";

/// The first is the default, which the other tests have.
const OTHER_PLANS: &[&str] = PlanKind::VARIANTS.split_at(1).1;

/// A run that has passed, and has met weak objects that were cleared, and scavenges if it can.
struct Run {
    arguments: String,
    rounds: u64,
    record: Value,
}

fn churn(rounds: u64, round_ops: u64, options: &str) -> Run {
    let ops = rounds * round_ops;
    let arguments = format!("run churn ops={ops} round={round_ops} exact={EXACT_EVERY} {options}");
    let run =
        Run { record: sim::succeed(&format!("{arguments} --json")).json(), arguments, rounds };
    assert_eq!(run.count("/result/checksum"), ops, "{}", run.arguments);
    run.assert_above("/result/weak_cleared", 0);
    run.assert_above("/result/finalized", 0);
    if run.record["in_effect"]["young"] != "none" {
        run.assert_above("/collections/minor", 0);
    }
    run
}

impl Run {
    fn count(&self, pointer: &str) -> u64 {
        self.record.pointer(pointer).and_then(Value::as_u64).expect(pointer)
    }

    #[track_caller]
    fn assert_above(&self, pointer: &str, floor: u64) {
        let count = self.count(pointer);
        assert!(count > floor, "{pointer} is only {count} in {}", self.arguments);
    }

    /// With `steer=0`, the workload asks for no major collection but the exact ones.
    #[track_caller]
    fn assert_collected_unasked(&self) {
        self.assert_above("/collections/major", self.rounds.div_ceil(EXACT_EVERY));
    }

    #[track_caller]
    fn assert_raced_with_marking(&self) {
        self.assert_above("/result/marking_ops", self.count("/result/checksum") / 10);
        for race in ["layout_changes", "patches", "foreign_stores", "typed_stores", "pretenured"] {
            self.assert_above(&format!("/result/marking_{race}"), 0);
        }
    }

    #[track_caller]
    fn assert_compacted_as(&self, mode: &str) {
        match mode {
            "off" => assert_eq!(self.count("/heap/compacted_bytes"), 0, "{}", self.arguments),
            _ => self.assert_above("/heap/compacted_bytes", 0),
        }
    }
}

/// What is rare in one run must still occur in some.
#[track_caller]
fn assert_reached(runs: &[Run], pointers: &[&str]) {
    for pointer in pointers {
        assert!(runs.iter().any(|run| run.count(pointer) > 0), "no run has any {pointer}");
    }
}

#[test]
fn the_model_holds_for_every_marking_and_sweeping_mode() {
    let settings = iproduct!(MARKING_MODES, ["concurrent", "lazy", "eager"]);
    for (seed, (marking, sweeping)) in settings.enumerate() {
        let (threads, mutators) = ([1, 2, 8][(seed + seed / 3) % 3], [4, 1][seed % 2]);
        let team = format!("--gc-threads {threads} --mutators {mutators} --seed {seed}");
        let modes = format!("--set marking={marking} --set sweeping={sweeping}");
        churn(24, 6000 / mutators, &format!("steer=0 {SMALL_HEAP} {team} {modes}"))
            .assert_collected_unasked();
    }
}

#[test]
fn the_model_holds_while_mutators_race_with_marking() {
    let settings = iproduct!(BESIDE_MUTATORS, [(1, 4), (2, 1), (8, 4)]);
    let runs = settings.zip(COMPACTION_MODES.iter().cycle()).enumerate();
    let runs = runs.map(|(seed, ((marking, (threads, mutators)), compaction))| {
        let team = format!("--gc-threads {threads} --mutators {mutators} --seed {seed}");
        let modes = format!("--set marking={marking} --set compaction={compaction}");
        let run = churn(24, 6000 / mutators, &format!("steer=4 {SMALL_HEAP} {team} {modes}"));
        run.assert_raced_with_marking();
        run.assert_compacted_as(compaction);
        run
    });
    let rare = [
        "/result/young_pins",
        "/result/marking_hashes",
        "/result/recovered_shapes",
        "/result/read_only_images",
        "/result/marking_images",
        "/result/shrunk_pages",
        "/result/refused_writes",
        "/result/interruptions",
    ];
    assert_reached(&runs.collect::<Vec<_>>(), &rare);
}

#[test]
fn the_verifier_finds_nothing() {
    let settings = [(1, 4, "lazy"), (2, 1, "eager"), (8, 4, "concurrent")];
    let settings = iproduct!(MARKING_MODES, settings).zip(COMPACTION_MODES.iter().cycle());
    for ((marking, (threads, mutators, sweeping)), compaction) in settings {
        let team = format!("--gc-threads {threads} --mutators {mutators}");
        let modes = format!(
            "--set marking={marking} --set sweeping={sweeping} --set compaction={compaction}"
        );
        let run =
            churn(10, 6000 / mutators, &format!("steer=4 {SMALL_HEAP} {team} {modes} --verify"));
        if BESIDE_MUTATORS.contains(&marking) {
            run.assert_raced_with_marking();
        } else {
            assert_eq!(run.count("/result/marking_ops"), 0);
        }
    }
}

/// One mutator leaves a core to the background marker, which a layout change can then overtake.
#[test]
fn the_verifier_finds_nothing_in_many_short_markings() {
    for marking in BESIDE_MUTATORS {
        let team = format!("--gc-threads 2 --set marking={marking} --set compaction=always");
        churn(6, 6000, &format!("steer=60 live=256K {team} --verify")).assert_raced_with_marking();
    }
}

#[test]
fn the_model_holds_under_stress() {
    let settings = [
        (1000, "live=256K --gc-threads 2 --mutators 4 --set stress=7"),
        (200, "live=64K --gc-threads 8 --mutators 2 --set stress=1 --verify"),
        (2000, "live=2M --gc-threads 8 --mutators 4 --set stress=101 --set sweeping=lazy"),
    ];
    let settings = iproduct!(MARKING_MODES, settings).zip(COMPACTION_MODES.iter().cycle());
    for ((marking, (round_ops, options)), compaction) in settings {
        let modes = format!("--set marking={marking} --set compaction={compaction}");
        let run = churn(5, round_ops, &format!("steer=0 {options} {modes}"));
        run.assert_collected_unasked();
        if BESIDE_MUTATORS.contains(&marking) {
            run.assert_above("/result/marking_ops", run.count("/result/checksum") / 10);
        }
    }
}

#[test]
fn the_model_holds_when_the_nursery_takes_all_the_room_left() {
    for (marking, (threads, mutators)) in MARKING_MODES.into_iter().zip([(2, 4), (1, 1), (8, 4)]) {
        let team = format!("--gc-threads {threads} --mutators {mutators} --set marking={marking}");
        churn(24, 5000 / mutators, &format!("steer=0 live=2M --heap 8M {team}"))
            .assert_collected_unasked();
    }
}

/// A refusal ends a run that compacts. Paced collections cannot keep up in pauses this short.
#[test]
fn the_last_resort_finds_room_in_a_tight_heap() {
    let runs = ["selective", "always", "sliding"].map(|compaction| {
        let options =
            format!("steer=0 live=1M --heap 6M --mutators 2 --set compaction={compaction}");
        let run = churn(24, 2000, &format!("{options} --gc-threads 2 --set pause-target=10us"));
        run.assert_compacted_as(compaction);
        run
    });
    assert_reached(&runs, &["/collections/last_resort"]);
}

#[test]
fn the_model_holds_with_a_table_that_is_a_large_object() {
    let options = "steer=0 live=6M --heap 15M --nursery 1M --gc-threads 2 --mutators 4";
    churn(24, 5000, options).assert_collected_unasked();
}

#[test]
fn the_verifier_finds_nothing_with_any_remembered_set() {
    for (remembered, marking) in iproduct!(&Remembered::VARIANTS[1..], BESIDE_MUTATORS) {
        let modes = format!("--set remembered={remembered} --set marking={marking} --verify");
        churn(10, 2000, &format!("steer=4 {SMALL_HEAP} --gc-threads 2 --mutators 3 {modes}"))
            .assert_raced_with_marking();
    }
}

#[test]
fn the_verifier_finds_nothing_under_any_plan() {
    for plan in OTHER_PLANS {
        let settings = [(1, 4, "lazy"), (2, 1, "eager"), (8, 4, "concurrent")];
        let runs = settings.map(|(threads, mutators, sweeping)| {
            let team = format!("--gc-threads {threads} --mutators {mutators} --seed {threads}");
            let modes = format!("--set plan={plan} --set sweeping={sweeping} --verify");
            churn(10, 6000 / mutators, &format!("steer=4 live=1M --heap 10M {team} {modes}"))
        });
        assert_reached(&runs, &["/result/read_only_images", "/result/interruptions"]);
        if runs[0].record["in_effect"]["compaction"] != "off" {
            assert_reached(&runs, &["/heap/compacted_bytes"]);
        }
    }
}

#[test]
fn the_model_holds_under_stress_and_any_plan() {
    let settings = [
        (500, "live=256K --gc-threads 2 --mutators 4 --set stress=17"),
        (200, "live=64K --gc-threads 3 --mutators 2 --set stress=2 --verify"),
    ];
    for (plan, (round_ops, options)) in iproduct!(OTHER_PLANS, settings) {
        churn(5, round_ops, &format!("steer=0 {options} --set plan={plan}"))
            .assert_collected_unasked();
    }
}

#[test]
fn the_model_holds_in_a_tight_heap_under_any_plan() {
    for (&plan, (threads, mutators)) in iproduct!(OTHER_PLANS, [(2, 4), (1, 1)]) {
        let heap = if plan == "semispace" { "8M" } else { "6M" };
        let team = format!("--gc-threads {threads} --mutators {mutators} --set plan={plan}");
        let run = churn(24, 5000 / mutators, &format!("steer=0 live=1M --heap {heap} {team}"));
        let collections = run.count("/collections/minor") + run.count("/collections/major");
        assert!(collections > 4, "only {collections} collections in {}", run.arguments);
    }
}

#[test]
fn the_model_holds_however_the_immix_plans_compact() {
    for (plan, compaction) in iproduct!(["immix", "sticky-immix"], &COMPACTION_MODES[1..]) {
        let modes = format!("--set plan={plan} --set compaction={compaction} --verify");
        churn(10, 2000, &format!("steer=4 live=1M --heap 7M --gc-threads 3 --mutators 3 {modes}"))
            .assert_compacted_as(compaction);
    }
}
