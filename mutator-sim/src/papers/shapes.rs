//! A block with `shapes = true`: what `shape` says of each heap of its experiment.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::cases::shortened;
use super::note::{Block, Filling, Plot};
use super::table::markdown;
use crate::error::Error;
use crate::launch::{Launcher, Program};
use crate::report::chart::{Axis, Caption, Chart, Edition, FEW_LINES, Line, Lines, Mark, Stroke};
use crate::report::numbers::{factor, percent};
use crate::request::SEED;
use crate::store::{Manifest, document};
use crate::text::assignment::words;

const FILE: &str = "shapes.json";
/// The thread counts in the table.
const THREADS: [usize; 4] = [2, 8, 64, 1024];

#[derive(Serialize, Deserialize)]
struct Shapes {
    heaps: Vec<(String, Profile)>,
}

/// The part of `shape --json` that a note shows.
#[derive(Serialize, Deserialize)]
struct Profile {
    objects: usize,
    depth: usize,
    utilization: BTreeMap<usize, f64>,
    predicted_speedup: BTreeMap<usize, f64>,
}

/// Stores them beside the experiment's runs, unless they are there.
pub fn measure(manifest: &Manifest, folder: &Path) -> Result<(), Error> {
    if folder.join(FILE).exists() {
        return Ok(());
    }
    let requests = manifest.points.iter().map(|point| {
        let mut request = point.request();
        request.settings.retain(|(key, _)| key == SEED);
        request
    });
    let requests = requests.unique().collect_vec();
    let heaps = requests.iter().map(|request| {
        let alike = || requests.iter().filter(|other| other.workload == request.workload);
        let own =
            request.params.iter().filter(|it| !alike().all(|other| other.params.contains(it)));
        let name = words(Some(&request.workload), &own.map(shortened).collect_vec());
        let json = Launcher::new(&Program::this(), manifest.timeout()).shape(request)?;
        Ok::<_, Error>((name, serde_json::from_str(&json).expect("this program printed it")))
    });
    document::write(&folder.join(FILE), &Shapes { heaps: heaps.try_collect()? })
}

pub fn fill(block: &Block, folder: &Path) -> Result<Filling, Error> {
    let Shapes { heaps } = document::read(&folder.join(FILE))?.ok_or_else(|| {
        Error::Usage(format!("{} has no {FILE}; leave out --stored", folder.display()))
    })?;
    let by_threads = |what: &str| THREADS.map(|threads| format!("{what}, {threads}"));
    let titles = ["Heap", "Objects", "Depth"].map(String::from).into_iter();
    let titles = titles.chain(by_threads("Ideal")).chain(by_threads("Predicted"));
    let lines = heaps.iter().map(|(name, heap)| {
        let ideal = THREADS.map(|threads| percent(heap.utilization.get(&threads).copied()));
        let predicted =
            THREADS.map(|threads| factor(heap.predicted_speedup.get(&threads).copied()));
        let facts = [name.clone(), heap.objects.to_string(), heap.depth.to_string()];
        facts.into_iter().chain(ideal).chain(predicted).collect()
    });
    let plots = (1..).zip(heaps.chunks(FEW_LINES));
    Ok(Filling {
        table: markdown(titles.collect(), 1, lines),
        footnote: "*Ideal* is the idealised trace utilisation with that many threads, and \
                   *predicted* the speed-up of a simulation. Neither is a measurement."
            .into(),
        plots: plots.map(|(number, heaps)| plot(block, number, heaps)).collect(),
    })
}

fn plot(block: &Block, number: usize, heaps: &[(String, Profile)]) -> Plot {
    let lines = heaps.iter().enumerate().map(|(index, (name, heap))| {
        let marks = heap
            .utilization
            .iter()
            .map(|(&threads, share)| Mark::exact(threads as f64, 100.0 * share));
        Line { label: name.clone(), stroke: Stroke::Marked(index), marks: marks.collect() }
    });
    let lines = lines.collect_vec();
    let x = Axis::at("Threads", lines.iter().flat_map(|line| &line.marks).map(|mark| mark.x));
    let caption = Caption {
        title: "Idealised trace utilisation".into(),
        subject: "Worked out from the graph, and no measurement".into(),
        footnotes: Vec::new(),
    };
    let chart = Lines { x, y: Axis::linear("Threads busy (%)", [100.0]), lines };
    let svg = chart.draw(&caption, Edition::Screen).svg;
    Plot { file: format!("{}-shapes-{number}.svg", block.stem()), title: caption.title, svg }
}
