//! What the next marking will find alive, going by the last ones.

use crate::policy::Confirmed;

pub struct Forecast {
    /// What the last marking visited, and the share of the growth before it that it found alive.
    last_marked: usize,
    growth_survival: f64,
    confirmed: Confirmed,
}

impl Default for Forecast {
    fn default() -> Self {
        Forecast { last_marked: 0, growth_survival: 1.0, confirmed: Confirmed::default() }
    }
}

impl Forecast {
    /// The old data had grown from `live` to `old_at_start` when this marking began.
    pub fn record(&mut self, marked: usize, live: usize, old_at_start: usize) {
        let growth = old_at_start.saturating_sub(live);
        if growth > 0 {
            let survived = marked.saturating_sub(self.last_marked);
            self.growth_survival = (survived as f64 / growth as f64).min(1.0);
        }
        self.confirmed.record([self.last_marked, marked], old_at_start);
        self.last_marked = marked;
    }

    /// What a marking would visit after so much `growth`.
    pub fn work(&self, growth: usize) -> usize {
        self.last_marked + (growth as f64 * self.growth_survival) as usize
    }

    pub fn confirmed(&self) -> usize {
        self.confirmed.bytes()
    }
}
