//! Reports of several programs, foreign ones among them.

use itertools::Itertools;
use serde_json::json;

use super::runs::{Folder, HOSTILE, cells, each, foreign, told, turns};
use crate::sim::assert_mentions;

const TIMES: [f64; 2] = [12.341, 12.343];

#[test]
fn each_program_is_listed_and_has_a_row_in_one_table() {
    let described = json!({"program": {"version": "OpenJDK 25", "wrap": "numactl -N0"}});
    let folder = Folder::of(
        &[turns("ours", &TIMES), each(foreign(turns("java", &TIMES)), described)].concat(),
    );
    let text = folder.report_with("--markdown").stdout;
    let lines = folder.summary();
    let listed =
        format!("| java | {} | OpenJDK 25 | numactl -N0 |", &lines[1]["program_sha256"][..16]);
    assert_mentions(
        &text,
        &[&listed, "| ours | 12.34 ±0% | 42.34 ±0% |", "\n| java | 12.34 ±0% | - | - | - |"],
    );
    assert_eq!(text.matches("### ").count(), 2, "{text}");

    assert_eq!([cells(&lines, "program"), cells(&lines, "revision")], ["ours,java", "1,"]);
    assert_eq!(cells(&lines, "param_window"), "4000,");
    for column in ["cpu_ms", "pause_total_ms", "pause_max_ms", "mark_ms", "steals", "cycles"] {
        assert_eq!(lines[1][column], "", "{column}");
    }
    assert!(!folder.read("plots/ring-phases.svg").contains("java"));
}

#[test]
fn programs_that_did_different_work_are_warned_of() {
    let warnings = |changes| {
        let folder =
            Folder::of(&[turns("base", &TIMES), each(turns("mine", &TIMES), changes)].concat());
        folder.report_with("--json").json()["warnings"].as_array().unwrap().iter().join("\n")
    };
    assert_eq!(warnings(json!({})), "");
    assert_mentions(
        &warnings(json!({"revision": 2})),
        &["revisions of ring", "1 in base; 2 in mine"],
    );
    assert_mentions(
        &warnings(json!({"params": {"count": 7}})),
        &["count: 40000 in base; 7 in mine"],
    );
    assert_mentions(&warnings(json!({"result": {"checksum": 5}})), &["511536 in base; 5 in mine"]);
}

#[test]
fn only_a_built_in_workloads_checksum_may_go_with_a_setting() {
    let warnings = |workload: &str| {
        let sized = |(program, size): (&str, u64)| {
            let changes = json!({"workload": workload, "result": {"checksum": size}});
            each(told(turns(program, &TIMES), "nursery", size), changes)
        };
        let runs = ["base", "mine"].into_iter().cartesian_product([1 << 19, 1 << 20]);
        let folder = Folder::of(&runs.flat_map(sized).collect_vec());
        folder.report_with("--json").json()["warnings"].as_array().unwrap().iter().join("\n")
    };
    assert_eq!(warnings("ring"), "");
    assert_mentions(&warnings("module"), &["checksums of module", "524288", "1048576"]);
}

#[test]
fn a_hostile_name_stays_text_in_every_form() {
    let name = format!("{HOSTILE}\n# x");
    let described = json!({"program": {"version": name, "wrap": name}});
    let folder =
        Folder::of(&[turns("base", &TIMES), each(turns(&name, &TIMES), described)].concat());
    let text = folder.report_with("--baseline program=base").stdout;
    assert!(!text.contains('\u{1}') && !text.contains("\n#"), "{text}");

    let markdown = folder.report_with("--baseline program=base --markdown").stdout;
    assert!(!markdown.contains('<') && !markdown.contains("\n# x"), "{markdown}");
    assert_mentions(&markdown, &[r"\$(ls)&amp;amp;�\|\`\\input{x}% \# x |"]);
    for table in ["overview-programs", "overview-time-ratios", "ring-means"] {
        let latex = folder.read(&format!("tables/{table}.tex"));
        assert_mentions(
            &latex,
            &[r"\$(ls)\&amp;?\textbar{}", r"\textbackslash{}input\{x\}\% \# x &"],
        );
    }
    let plots = folder
        .plots()
        .into_iter()
        .flat_map(|it| [format!("plots/{it}"), format!("plots/paper/{it}")]);
    for file in plots.chain(["report.html".into()]) {
        assert!(!folder.read(&file).contains("<script"), "{file}");
    }
    for (file, column) in [
        ("summary.csv", "wrap"),
        ("ratios.csv", "program"),
        ("plots/paper/overview-wall-ratios.csv", "name"),
    ] {
        assert_eq!(folder.csv(file).last().unwrap()[column], format!("'{name}"), "{file}");
    }
}
