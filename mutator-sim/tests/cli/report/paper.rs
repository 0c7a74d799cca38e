//! The figures that a paper takes.

use std::fs;
use std::io::Read;

use flate2::read::ZlibDecoder;
use itertools::{Itertools, iproduct};
use serde_json::{Value, json};

use super::runs::{Folder, assert_figures, cells, each, told, turns};
use crate::sim::assert_mentions;

/// So many programs, each slower than the last, on two workloads at two heaps.
pub fn field(programs: u8, name: &str) -> Vec<Value> {
    let runs =
        iproduct!(["ring", "splay"], 0..programs, [2, 3]).flat_map(|(workload, index, heap)| {
            let ms = 10.0 * f64::from(10 + index) * 6.0 / f64::from(heap);
            let runs = turns(&format!("{index}-{name}"), &[ms, ms + f64::from(index)]);
            let result = json!({"p50_ms": ms / 1e3, "p999_ms": ms / 10.0, "worst_ms": ms / 5.0});
            let changes = json!({"workload": workload, "heap_multiple": heap, "result": result});
            each(told(runs, "heap", heap << 20), changes)
        });
    runs.collect()
}

/// The colour of the marker beside a name in a plot's legend.
fn colour(folder: &Folder, plot: &str, name: &str) -> String {
    let svg = folder.read(&format!("plots/{plot}.svg"));
    let keys =
        svg.split("<text").filter_map(|text| text.lines().nth(1)).filter(|it| it.ends_with("-p"));
    let keys = keys.collect_vec();
    let markers = svg.lines().filter(|line| line.starts_with("<polygon")).collect_vec();
    let marker =
        markers[markers.len() - keys.len() + keys.iter().position(|&key| key == name).unwrap()];
    marker.split_once("fill=").unwrap().1[..9].into()
}

#[test]
fn all_programs_are_on_one_plot_and_keep_their_colours() {
    let mut runs = field(14, "p");
    runs.retain(|run| run["workload"] == "ring" || run["program"]["name"] != "1-p");
    let folder = Folder::of(&runs);
    folder.report_with("--baseline program=0-p");
    let marks = folder.csv("plots/paper/ring-wall-overhead.csv");
    assert_eq!(marks.iter().map(|mark| &mark["name"]).unique().count(), 14);
    assert!(
        !folder.has("plots/ring-wall-overhead-2.svg") && folder.has("plots/ring-latency-2.svg")
    );

    let plots =
        ["overview-wall-ratios", "ring-wall-by-heap", "splay-wall-overhead", "splay-pauses-2"];
    let colours = |name| plots.map(|plot| colour(&folder, plot, name));
    assert!(colours("2-p").iter().all_equal() && colours("13-p").iter().all_equal());
    assert_ne!(colours("2-p"), colours("3-p"));
}

#[test]
fn a_setting_that_goes_with_the_parameters_is_not_what_is_compared() {
    let input = |count: u64| {
        let runs =
            told([turns("a-p", &[9.0]), turns("b-p", &[8.0])].concat(), "nursery", count << 20);
        each(runs, json!({"params": {"count": count}, "named": {"params": {"count": count}}}))
    };
    let folder = Folder::reported(&[input(1), input(2)].concat());
    assert_eq!(colour(&folder, "ring-pauses", "b-p"), colour(&folder, "ring-pauses-2", "b-p"));
    assert_mentions(&folder.read("plots/ring-pauses-2.svg"), &["ring, count 2, 2 MiB nursery"]);
}

#[test]
fn overhead_is_against_multiples_of_the_minimum_or_else_against_sizes() {
    let folder = Folder::reported(&field(1, "p"));
    // The least time outside pauses is 100 ms.
    let marks = folder.csv("plots/paper/ring-wall-overhead.csv");
    assert_figures(&marks[0], &[("Heap (× the minimum)", 2.0), ("Wall time overhead (%)", 200.0)]);
    assert_mentions(&folder.read("plots/ring-cpu-overhead.svg"), &["CPU time overhead (%)"]);

    let sized = Folder::reported(&each(field(1, "p"), json!({"heap_multiple": null})));
    assert_eq!(
        cells(&sized.csv("plots/paper/ring-wall-overhead.csv"), "Heap limit (MiB)"),
        "2.0,3.0"
    );
}

#[test]
fn latency_has_the_percentiles_that_the_workload_reports() {
    let marks = Folder::reported(&field(1, "p")).csv("plots/paper/ring-latency.csv");
    assert_eq!(cells(&marks[..3], "Percentile of requests (%)"), "50.0,99.9,100.0");
    assert_eq!(cells(&marks[..3], "Latency (ms)"), "0.3,30.0,60.0");
}

#[test]
fn mutators_that_each_do_all_the_work_get_credit_for_it() {
    let gain = |scaling, heading| {
        let at = |mutators, ms| told(turns("a", &[ms]), "mutators", mutators);
        let folder = Folder::reported(&each(
            [at(1, 100.0), at(4, 80.0)].concat(),
            json!({"scaling": scaling}),
        ));
        assert_mentions(
            &folder.read("plots/ring-wall-by-mutators.svg"),
            &[&format!("{scaling} scaling")],
        );
        cells(&folder.csv("plots/paper/ring-mutator-speedup.csv"), heading)
    };
    // The last two are the ends of the ideal line.
    assert_eq!(gain("weak", "Scaled speed-up (×)"), "1.0,5.0,1.0,4.0");
    assert_eq!(gain("strong", "Speed-up (×)"), "1.0,1.25,1.0,4.0");
}

#[test]
fn each_plot_also_comes_without_its_title_and_as_a_pdf_with_its_font() {
    let folder = Folder::reported(&field(2, "p"));
    for plot in folder.plots() {
        let has = |ending| folder.has(&format!("plots/paper/{}", plot.replace("svg", ending)));
        assert_eq!(["svg", "pdf", "csv"].map(has), [true; 3], "{plot}");
    }
    let [titled, bare] =
        ["plots", "plots/paper"].map(|it| folder.read(&format!("{it}/ring-latency.svg")));
    assert_mentions(&titled, &["Latency by percentile", "ring, 2× minimum heap"]);
    assert!(
        bare.contains("Latency (ms)") && !bare.contains("Latency by") && !bare.contains("ring")
    );

    let read = || fs::read(folder.path().join("plots/paper/ring-latency.pdf")).unwrap();
    let pdf = read();
    assert_mentions(&String::from_utf8_lossy(&pdf), &["%PDF-1.5", "/FontFile2", "/ToUnicode"]);
    // The page's content is the last stream, and shows each text of the SVG.
    let start = pdf.windows(8).rposition(|bytes| bytes == b"\nstream\n").unwrap() + 8;
    let mut content = Vec::new();
    ZlibDecoder::new(&pdf[start..]).read_to_end(&mut content).unwrap();
    assert_eq!(
        String::from_utf8_lossy(&content).matches(" Tj\n").count(),
        bare.matches("<text").count()
    );
    folder.report();
    assert_eq!(read(), pdf);
}

#[test]
fn plots_are_the_same_bytes_on_all_cores_as_on_the_one_that_an_unfinished_sweep_leaves() {
    let [finished, unfinished] = [2, 3].map(|repeat| {
        let folder = Folder::of(&field(3, "p")).planned(json!({"repeat": repeat}));
        folder.report();
        let places = ["plots", "plots/paper"].map(|it| fs::read_dir(folder.path().join(it)));
        let files = places.into_iter().flat_map(Result::unwrap).map(|it| it.unwrap().path());
        let files = files.filter(|path| path.is_file()).sorted();
        files.map(|path| fs::read(path).unwrap()).collect_vec()
    });
    assert!(finished.len() > 8 && finished == unfinished);
}
