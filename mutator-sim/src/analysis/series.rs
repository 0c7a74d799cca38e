//! Rows that differ only in their collector threads, and what the further threads gain.

use super::metric::{self, Metric};
use super::{Amdahl, Estimate, Ratio, Row};

/// The times that have speed-ups, each with the prefix of its columns.
pub const TIMES: [(&str, Metric); 3] =
    [("wall", metric::WALL), ("pause", metric::PAUSED), ("figure", metric::FIGURE)];

#[derive(Clone, Copy)]
pub struct Series<'a> {
    /// At least one, from the fewest threads to the most.
    pub rows: &'a [Row<'a>],
}

impl<'a> Series<'a> {
    /// What speed-ups are against.
    pub fn base(self) -> &'a Row<'a> {
        &self.rows[0]
    }

    pub fn speedup(self, row: &Row, time: Metric) -> Option<Estimate> {
        Some(self.gain(row, self.base().over(row, time)?))
    }

    /// The speed-up as a share of the ideal one.
    pub fn efficiency(self, row: &Row, time: Metric) -> Option<Estimate> {
        Some(self.speedup(row, time)?.map(|speedup| speedup / self.ideal(row)))
    }

    pub fn ideal(self, row: &Row) -> f64 {
        row.threads as f64 / self.base().threads as f64
    }

    /// Whether the speed-up is more than the further cores can explain. Either the work differs, as
    /// it does when caches add up, or the measurement is at fault.
    pub fn is_above_ideal(self, row: &Row, time: Metric) -> bool {
        let with_cores = |row: &Row| row.threads.min(row.cores) as f64;
        let most = with_cores(row) / with_cores(self.base());
        // Where no core is added, mere noise would be flagged every other time.
        let is_above = |it: Estimate| it.value > most && (most > 1.0 || it.excludes(most));
        self.speedup(row, time).is_some_and(is_above)
    }

    /// The speed-up of as many independent threads.
    pub fn plain_loop(self, row: &Row) -> Option<Estimate> {
        Some(self.gain(row, Ratio::of(&row.plain_loop, &self.base().plain_loop)?))
    }

    /// Threads that share cores, also as hyperthreads, say nothing of the collector's serial part, and are left out.
    pub fn amdahl(self, time: Metric) -> Option<Amdahl> {
        let rows = self.rows.iter().filter(|row| !row.oversubscribed && !row.hyperthreaded);
        let times = rows.filter_map(|row| Some((row.threads, row.sample(time)?.mean)));
        Amdahl::fit(&Vec::from_iter(times))
    }

    fn gain(self, row: &Row, ratio: Ratio) -> Estimate {
        if std::ptr::eq(row, self.base()) { Estimate::exact(1.0) } else { ratio.estimate() }
    }
}
