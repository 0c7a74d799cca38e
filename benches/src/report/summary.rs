//! The comparison in one table: Caroni against the best peer, by workload and heap size.

use itertools::Itertools;

use super::{heading_rows, ratio, with_unit};
use crate::collector::Collector;
use crate::comparison::{Figure, Table, WALL};
use crate::runs::Runs;
use crate::side::{Figures, Side};
use crate::statistics::{Ratios, median};

pub fn table(tables: &[Table], runs: &Runs) -> String {
    let collectors = tables.iter().flat_map(|table| &table.programs).map(|one| one.collector);
    let columns = Collector::all()
        .filter(|&one| {
            (one.is_caroni() || one == Collector::Floor) && collectors.clone().contains(&one)
        })
        .collect_vec();
    let sweeps = tables.chunk_by(|first, second| first.case.name == second.case.name);
    let rows = sweeps.flat_map(|sweep| sweep[0].case.figures.iter().cartesian_product(sweep));
    let rows = rows.map(|(&figure, table)| (table, figure, best_peer(table, figure, runs)));
    let rows = rows.collect_vec();
    let with_peers = rows.iter().any(|(.., best)| best.is_some());

    let names = columns.iter().map(Collector::to_string).collect_vec();
    let mut headings = vec!["Workload", "Figure", "Heap"];
    headings.extend(with_peers.then_some("Best peer"));
    headings.extend(names.iter().map(String::as_str));
    let mut text = heading_rows(&headings);
    text.extend(rows.into_iter().map(|subject| row(subject, with_peers, &columns, runs)));
    if with_peers {
        text += "\nThe ratios are to the best peer. Above 1, that peer is ahead.\n";
    }
    text
}

fn best_peer(table: &Table, (_, path): Figure, runs: &Runs) -> Option<Figures> {
    Side::BestPeer(table.case.workload, table.heap_mib, path).figures(runs).ok()
}

fn row(
    (table, figure, best): (&Table, Figure, Option<Figures>),
    with_peers: bool,
    columns: &[Collector],
    runs: &Runs,
) -> String {
    let (Table { case, heap_mib, programs }, (heading, path)) = (table, figure);
    let value = |figures: &Figures| with_unit(path, median(&figures.by_round));
    let cell = |&collector: &Collector| {
        let program = programs.iter().find(|program| program.collector == collector)?;
        if collector == Collector::Floor && path != WALL.1 {
            return None;
        }
        if let Err(failure) = runs.records(program) {
            return Some(failure.kind.to_string());
        }
        let own = Side::Figure(*program, path).figures(runs).ok()?;
        let against = best.iter().map(|best| ratio(&Ratios::of(&own.by_round, &best.by_round)));
        Some([value(&own)].into_iter().chain(against).join(", "))
    };
    let peer = best.as_ref().and_then(|best| Some(format!("{} ({})", value(best), best.peer?)));
    let cells = with_peers.then_some(peer).into_iter().chain(columns.iter().map(cell));
    let cells = cells.map(Option::unwrap_or_default);
    format!("| {} | {heading} | {heap_mib} MiB | {} |\n", case.name, cells.format(" | "))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collector::Collector::*;
    use crate::comparison::Choice;
    use crate::program::GCBENCH;
    use crate::runs::{Ending, FailureKind};

    #[test]
    fn each_heap_size_has_its_own_best_peer() {
        let runs = Runs::default()
            .with(GCBENCH.on(CaroniDefault, 32), [Ending::failure(FailureKind::OutOfMemory, "")])
            .with_times(GCBENCH.on(CaroniDefault, 64), &[10.0, 30.0])
            .with_times(GCBENCH.on(Go, 32), &[50.0])
            .with_times(GCBENCH.on(Boehm, 32), &[40.0])
            .with_times(GCBENCH.on(Go, 64), &[20.0, 20.0])
            .with_times(GCBENCH.on(Boehm, 64), &[30.0, 30.0])
            .with_times(GCBENCH.on(Floor, 64), &[10.0]);
        let tables =
            Choice::of("gcbench --heaps=2x,4x --presets=default").tables(&[Go, Boehm, Floor], None);
        let expected = [
            "| gcbench | Wall time | 32 MiB | 40.0 ms (boehm) | out of memory | 10.0 ms, **0.250** |",
            "| gcbench | Wall time | 64 MiB | 20.0 ms (go) | 20.0 ms, **1.00** (0.500 to 1.50) \
             | 10.0 ms, **0.500** |",
        ];
        assert_eq!(table(&tables, &runs).lines().collect_vec()[2..4], expected);
    }

    #[test]
    fn without_peers_there_is_no_column_for_the_best() {
        let runs = Runs::default().with_times(GCBENCH.on(CaroniDefault, 32), &[10.0]);
        let tables = Choice::of("gcbench --heaps=2x --presets=default").tables(&[], None);
        let expected = [
            "| Workload | Figure | Heap | caroni-default |",
            "|---|---|---|---|",
            "| gcbench | Wall time | 32 MiB | 10.0 ms |",
        ];
        assert_eq!(table(&tables, &runs).lines().collect_vec(), expected);
    }
}
