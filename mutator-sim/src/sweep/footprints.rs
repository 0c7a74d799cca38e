//! How much memory each run will touch, so that it can find that much warm.

use std::collections::HashMap;

use crate::host::memory;
use crate::launch::Outcome;
use crate::settings::options::HEAP;
use crate::store::Point;

/// For what a process needs beside its heap, and for needing more than last time.
const EXTRA_BYTES: u64 = 64 << 20;
/// Before anything is known: without a heap limit, and at most. A limit may be far more than is used.
const FIRST_GUESS_BYTES: u64 = 256 << 20;
const MOST_GUESSED_BYTES: u64 = 1 << 30;

/// The most that has been resident.
#[derive(Default)]
pub struct Footprints {
    by_point: HashMap<String, u64>,
    by_input: HashMap<String, u64>,
}

impl Footprints {
    pub fn warm(&self, point: &Point, processes: usize) {
        memory::warm((self.expected(point) + EXTRA_BYTES).saturating_mul(processes as u64));
    }

    fn expected(&self, point: &Point) -> u64 {
        let others = self.by_input.get(&input(point)).copied();
        let guess = match point.config.get(HEAP).and_then(|limit| limit.as_u64()) {
            Some(limit) => limit.min(MOST_GUESSED_BYTES.max(2 * others.unwrap_or(0))),
            None => others.unwrap_or(FIRST_GUESS_BYTES),
        };
        self.by_point.get(&point.key()).copied().unwrap_or(guess)
    }

    pub fn note(&mut self, point: &Point, outcome: &Outcome) {
        // No machine has more, whatever a program claims.
        let bytes =
            outcome.as_ref().ok().and_then(|it| it.peak_rss_bytes).map(|it| it.min(1e15) as u64);
        for (peaks, key) in [(&mut self.by_point, point.key()), (&mut self.by_input, input(point))]
        {
            peaks.extend(peaks.get(&key).copied().max(bytes).map(|peak| (key, peak)));
        }
    }
}

fn input(point: &Point) -> String {
    format!("{} {:?}", point.workload, point.params)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::record::Reading;

    #[test]
    fn a_run_is_expected_to_need_its_limit_until_it_has_shown_what_it_needs() {
        let [small, large, free] =
            [json!(100 << 20), json!(500 << 20), json!("auto")].map(|heap| {
                let point = json!({"workload": "splay", "params": {}, "config": {"heap": heap}});
                serde_json::from_value::<Point>(point).unwrap()
            });
        let mut footprints = Footprints::default();
        let reading = Reading::of(&json!({"wall_ms": 1, "peak_rss_bytes": 80 << 20})).unwrap();
        footprints.note(&small, &Ok(reading));
        assert_eq!([&small, &large, &free].map(|it| footprints.expected(it) >> 20), [80, 500, 80]);
    }
}
