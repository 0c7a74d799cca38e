//! The heap's size over a run, in bounded space.

use std::mem;
use std::time::Duration;

use caroni::Event;

use crate::text::value::milliseconds;

const MOST_STRETCHES: usize = 64;

#[derive(Clone, Copy, PartialEq)]
struct Size {
    time: Duration,
    used: usize,
    committed: usize,
}

/// The least and the most used in each stretch of time. Stretches double in length as the run goes on,
/// so a saw-tooth keeps its outline in bounded space.
pub struct History {
    stretch: Duration,
    extremes: Vec<[Size; 2]>,
    committed: usize,
}

impl Default for History {
    fn default() -> Self {
        History { stretch: Duration::from_micros(100), extremes: Vec::new(), committed: 0 }
    }
}

impl History {
    pub fn note(&mut self, event: &Event) {
        let committed = self.committed.max(event.used_before);
        self.add(Size { time: event.start, used: event.used_before, committed });
        let (time, used) = (event.start + event.pause, event.used_after);
        self.add(Size { time, used, committed: event.committed });
    }

    /// Times since `start`, each with the bytes used and committed then.
    pub fn since(self, start: Duration) -> Vec<(f64, usize, usize)> {
        let ms = |size: Size| milliseconds(size.time.saturating_sub(start));
        self.samples().map(|size| (ms(size), size.used, size.committed)).collect()
    }

    fn add(&mut self, size: Size) {
        self.committed = size.committed;
        self.merge(size);
        while self.extremes.len() > MOST_STRETCHES {
            self.stretch *= 2;
            mem::take(&mut self.extremes).into_iter().flatten().for_each(|size| self.merge(size));
        }
    }

    fn merge(&mut self, size: Size) {
        let number = |size: &Size| size.time.as_nanos() / self.stretch.as_nanos();
        match self.extremes.last_mut().filter(|[least, _]| number(least) == number(&size)) {
            Some([least, _]) if size.used < least.used => *least = size,
            Some([_, most]) if size.used > most.used => *most = size,
            Some(_) => {}
            None => self.extremes.push([size; 2]),
        }
    }

    fn samples(self) -> impl Iterator<Item = Size> {
        let mut sizes = self.extremes.into_flattened();
        sizes.sort_by_key(|size| size.time);
        sizes.dedup();
        sizes.into_iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_history_is_short_and_keeps_its_peak_and_its_trough() {
        let mut history = History::default();
        for step in 0..100_000 {
            let used = match step {
                777 => 1,
                54_321 => 9000,
                _ => 100 + step % 50,
            };
            history.add(Size { time: Duration::from_millis(step as u64), used, committed: used });
        }
        let used = Vec::from_iter(history.samples().map(|size| size.used));
        assert!((MOST_STRETCHES..=2 * MOST_STRETCHES).contains(&used.len()));
        assert_eq!((used.iter().min(), used.iter().max()), (Some(&1), Some(&9000)));
    }
}
