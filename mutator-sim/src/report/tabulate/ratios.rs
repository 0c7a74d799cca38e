//! Ratios to the baseline: a row for each other point, and then their geometric means.

use std::slice;

use itertools::Itertools;

use super::{Listed, Spelling};
use crate::analysis::metric::{self, Metric};
use crate::analysis::ratios::{Geomean, Versus};
use crate::analysis::{Analysis, Estimate, Ratio};
use crate::report::numbers::{ends, precise};
use crate::report::table::{Cell, Entry, Table};
use crate::report::variants::Inputs;
use crate::report::words;
use crate::request::PROGRAM;
use crate::text::assignment::Assignment;

/// A file's name, what its figures are of, whether it is printed, and as many as fit a terminal.
const TABLES: [(&str, &str, bool, &[Metric]); 3] = [
    ("time-ratios", "Time", true, &[metric::WALL, metric::CPU, metric::FIGURE]),
    (
        "pause-ratios",
        "Pauses and memory",
        true,
        &[metric::PAUSED, metric::LONGEST, metric::PEAK_RSS],
    ),
    (
        "other-ratios",
        "Other figures",
        false,
        &[metric::P99, metric::PEAK_HEAP, metric::CYCLES, metric::INSTRUCTIONS],
    ),
];

pub fn tables(analysis: &Analysis, machine: usize, spelling: Spelling) -> Vec<Listed> {
    let (mut all, mut geomeans) = (analysis.ratios(), analysis.geomeans());
    all.retain(|versus| versus.row.machine == machine);
    geomeans.retain(|geomean| geomean.parts[0].row.machine == machine);
    let inputs = Inputs::of(&analysis.rows);
    let figures =
        all.iter().filter_map(|versus| Some((versus.row.workload(), versus.row.figure()?)));
    let figures =
        figures.unique().map(|(workload, name)| (workload, words::figure(name))).collect_vec();
    let own = figures.iter().map(|(_, name)| name.as_str()).all_equal_value().ok();
    let names = Names { spelling, own: own.unwrap_or("own figure") };

    let workloads = all.iter().map(|versus| versus.row.workload()).unique().count();
    let partial = geomeans.iter().filter_map(|Geomean { parts }| {
        let spanned = parts.iter().map(|part| part.row.workload()).unique().collect_vec();
        let note =
            format!("A geometric mean of {} spans only {}.", parts.len(), spanned.join(", "));
        (spanned.len() < workloads).then_some(note)
    });
    let partial = partial.unique().collect_vec();

    let table = |(name, what, is_printed, metrics): (_, &str, _, &[Metric])| {
        let of_versus = |versus: &Versus| {
            let case = inputs.naming(versus).into_iter().chain(&versus.setting);
            let case = spelling.name(Some(versus.row.workload()), case);
            names.entry(case, slice::from_ref(versus), metrics, |metric| versus.ratio(metric))
        };
        let of_geomean = |geomean: &Geomean| {
            let (first, count) = (&geomean.parts[0], geomean.parts.len());
            let case = spelling.name(Some(&format!("geometric mean of {count}")), &first.setting);
            names.entry(case, &geomean.parts, metrics, |metric| geomean.ratio(metric))
        };
        let entries = all.iter().map(of_versus).chain(geomeans.iter().map(of_geomean));
        let title = format!("{what}: ratios to {}", spelling.name(None, analysis.baseline));
        let is_mixed = own.is_none() && metrics.iter().any(|it| it.column == metric::FIGURE.column);
        let owns =
            figures.iter().map(|(workload, name)| format!("{name} in {workload}")).join(", ");
        let note = (is_mixed && !owns.is_empty()).then(|| format!("Own figures: {owns}."));
        let has_ratio =
            all.iter().cartesian_product(metrics).any(|(it, &metric)| it.ratio(metric).is_some());
        let table =
            has_ratio.then(|| Table::of(title, entries).with_notes(note).with_notes(&partial))?;
        Some(Listed { name, table, is_printed })
    };
    TABLES.into_iter().filter_map(table).collect()
}

struct Names<'a> {
    spelling: Spelling,
    /// What to call the workloads' own figures.
    own: &'a str,
}

impl Names<'_> {
    fn entry(
        &self,
        case: String,
        parts: &[Versus],
        metrics: &[Metric],
        ratio: impl Fn(Metric) -> Option<Ratio>,
    ) -> Entry {
        let ratios = metrics.iter().map(|&metric| {
            let name = if metric.column == metric::FIGURE.column { self.own } else { metric.title };
            (name, ratio(metric).map(Ratio::estimate))
        });
        let ratios = ratios.collect_vec();
        let (programs, others): (Vec<&Assignment>, Vec<_>) =
            parts[0].variant.iter().partition(|(key, _)| key == PROGRAM);
        let mut cells = vec![
            Cell::text("workload", case),
            Cell::text(PROGRAM, programs.iter().map(|(_, name)| name).join("")),
            Cell::text("setting", self.spelling.name(None, others)),
        ];
        cells.extend(ratios.iter().map(|&(name, ratio)| {
            Cell::number(name, precise(ratio.map(|ratio| ratio.value)), ends(ratio, precise))
        }));
        let rows = parts.iter().flat_map(|part| [part.row, part.base]).collect_vec();
        let is_exact = rows.iter().all(|row| row.simulated);
        let verdict = if is_exact { String::new() } else { verdict(&ratios) };
        cells.push(Cell::text("beyond noise", verdict));
        Entry { cells, flags: super::flags(&rows), ..Entry::default() }
    }
}

fn verdict(ratios: &[(&str, Option<Estimate>)]) -> String {
    let found = ratios.iter().filter_map(|&(name, ratio)| Some((name, ratio?))).collect_vec();
    let beyond = [("lower", true), ("higher", false)].into_iter().filter_map(|(way, is_lower)| {
        let names = found.iter().filter(|(_, it)| it.excludes(1.0) && (it.value < 1.0) == is_lower);
        let names = names.map(|(name, _)| name).join(", ");
        (!names.is_empty()).then(|| format!("{way} {names}"))
    });
    match beyond.collect_vec().join("; ") {
        _ if found.is_empty() => "no ratio".into(),
        _ if found.iter().all(|(_, ratio)| ratio.interval.is_none()) => {
            "too few runs to tell".into()
        }
        beyond if beyond.is_empty() => "none".into(),
        beyond => beyond,
    }
}
