//! Minimum mutator utilisation: for a window's length, the least share of any such window in the run
//! that no pause took. A pause that holds only one of several mutators counts as holding all.

use std::ops::Range;
use std::time::Duration;

use crate::text::value::milliseconds;

const SHORTEST_WINDOW_MS: f64 = 0.1;
const WINDOWS_PER_DECADE: f64 = 4.0;

/// Pauses that do not overlap, in order, each with the total length of those before it.
struct Pauses(Vec<(Range<Duration>, Duration)>);

/// For windows from a tenth of a millisecond up to the whole run, in milliseconds.
pub fn curve(pauses: Vec<Range<Duration>>, run: Range<Duration>) -> Vec<(f64, f64)> {
    let (pauses, whole) = (Pauses::merged(pauses), run.end - run.start);
    let lengths =
        (0..).map(|step| SHORTEST_WINDOW_MS * 10_f64.powf(f64::from(step) / WINDOWS_PER_DECADE));
    let windows =
        lengths.map(|ms| Duration::from_secs_f64(ms / 1e3)).take_while(|&window| window < whole);
    windows
        .chain([whole])
        .map(|window| (milliseconds(window), pauses.minimum(window, &run)))
        .collect()
}

impl Pauses {
    fn merged(mut pauses: Vec<Range<Duration>>) -> Pauses {
        pauses.sort_unstable_by_key(|pause| pause.start);
        let (mut merged, mut covered, mut total) = (Vec::new(), Duration::ZERO, Duration::ZERO);
        for Range { start, end } in pauses {
            let fresh = start.max(covered)..end;
            if !fresh.is_empty() {
                (covered, total) = (end, total + (end - fresh.start));
                merged.push((fresh.clone(), total - (end - fresh.start)));
            }
        }
        Pauses(merged)
    }

    fn total_before(&self, time: Duration) -> Duration {
        let begun = self.0.partition_point(|(pause, _)| pause.start < time);
        self.0[..begun]
            .last()
            .map_or(Duration::ZERO, |(pause, before)| *before + (pause.end.min(time) - pause.start))
    }

    /// Some worst window starts with a pause, or else ends with the run.
    fn minimum(&self, window: Duration, run: &Range<Duration>) -> f64 {
        let starts = self.0.iter().map(|(pause, _)| pause.start.clamp(run.start, run.end - window));
        let worst =
            starts.map(|start| self.total_before(start + window) - self.total_before(start)).max();
        worst.map_or(1.0, |paused| 1.0 - paused.div_duration_f64(window))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ms(range: Range<u64>) -> Range<Duration> {
        Duration::from_millis(range.start)..Duration::from_millis(range.end)
    }

    #[test]
    fn utilization_agrees_with_trying_every_window() {
        let held = [3..5, 4..6, 10..11, 12..16, 13..14, 37..40];
        let pauses = Pauses::merged(held.clone().map(ms).into());
        for window in 1..=40 {
            let free = |start: u64| {
                (start..start + window)
                    .filter(|at| !held.iter().any(|pause| pause.contains(at)))
                    .count()
            };
            let expected = (0..=40 - window).map(free).min().unwrap() as f64 / window as f64;
            let found = pauses.minimum(Duration::from_millis(window), &ms(0..40));
            assert!((found - expected).abs() < 1e-9, "{window} ms: {found}, not {expected}");
        }
    }

    #[test]
    fn the_curve_is_zero_up_to_the_longest_pause_and_ends_at_the_whole_run() {
        let curve = curve(vec![ms(110..120), ms(150..155)], ms(100..200));
        assert!(
            curve.iter().all(|&(window, share)| (window <= 10.0) == (share == 0.0)),
            "{curve:?}"
        );
        assert_eq!((curve[0].0, curve[curve.len() - 1]), (0.1, (100.0, 0.85)));
    }
}
