//! An experiment's targets, and whether each is met.

use crate::analysis::Analysis;
use crate::analysis::targets::Verdict;
use crate::report::data::targets::word;
use crate::report::numbers::{ends, precise};
use crate::report::table::{Cell, Entry, Table};

pub fn table(analysis: &Analysis, machine: usize) -> Table {
    let verdicts = analysis.targets().into_iter().filter(|verdict| verdict.machine == machine);
    Table::of("Targets".into(), verdicts.map(|verdict| entry(&verdict)))
}

fn entry(verdict: &Verdict) -> Entry {
    let sides = verdict.outcome.iter().flat_map(|measured| &measured.sides);
    let flags = super::flags(&Vec::from_iter(sides.filter_map(|figure| figure.row)));
    Entry { cells: cells(verdict), flags, ..Entry::default() }
}

fn cells(verdict @ Verdict { target, outcome, .. }: &Verdict) -> Vec<Cell> {
    let measured = outcome.as_ref().ok();
    let side = |heading, side: usize| {
        let figure = measured.map(|it| &it.sides[side]);
        let program = figure.and_then(|figure| figure.row?.point.program.as_ref());
        let program = program.map(|name| format!("({name})")).unwrap_or_default();
        Cell::number(heading, precise(figure.map(|figure| figure.mean)), program)
    };
    let ratio = measured.map(|it| it.ratio);
    let detail = match outcome {
        Ok(measured) if measured.is_within_noise => ", within noise".into(),
        Err(unmeasured) => format!(": {}", unmeasured.reason()),
        Ok(_) => String::new(),
    };
    vec![
        Cell::text("target", &target.name),
        Cell::text("work", &target.work),
        side("A", 0),
        side("B", 1),
        Cell::number("A / B", precise(ratio.map(|ratio| ratio.value)), ends(ratio, precise)),
        Cell::text("bound", target.bound.map(|bound| bound.to_string()).unwrap_or_default()),
        Cell::text("verdict", format!("{}{detail}", word(verdict).unwrap_or_default())),
    ]
}
