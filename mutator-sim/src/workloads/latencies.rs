//! The distribution of a workload's steps or requests. The versions in `benches` use the same
//! buckets.

use std::time::Duration;

use hdrhistogram::Histogram;

use super::Outcome;
use crate::text::value::milliseconds;

pub const P99_MS: &str = "p99_ms";
pub const WORST_MS: &str = "worst_ms";

const PERCENTILES: [(&str, f64); 5] =
    [("p50_ms", 0.5), ("p90_ms", 0.9), (P99_MS, 0.99), ("p999_ms", 0.999), ("p9999_ms", 0.9999)];

pub struct Latencies {
    /// In 128 buckets for each power of two, all made beforehand.
    nanoseconds: Histogram<u64>,
    worst: Duration,
}

impl Latencies {
    pub fn new() -> Self {
        let nanoseconds = Histogram::new_with_max(u64::MAX, 2).expect("the bounds are valid");
        Latencies { nanoseconds, worst: Duration::ZERO }
    }

    pub fn record(&mut self, latency: Duration) {
        self.nanoseconds.saturating_record(latency.as_nanos() as u64);
        self.worst = self.worst.max(latency);
    }

    /// Adds the percentiles, each rounded up to the end of its bucket, and the exact worst.
    pub fn report(&self, mut outcome: Outcome) -> Outcome {
        for (name, share) in PERCENTILES {
            let latency = Duration::from_nanos(self.nanoseconds.value_at_quantile(share));
            outcome = outcome.with(name, milliseconds(latency.min(self.worst)));
        }
        outcome.with(WORST_MS, milliseconds(self.worst))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_at_most_a_hundredth_too_high() {
        let mut latencies = Latencies::new();
        (1..=100_000).for_each(|micros| latencies.record(Duration::from_micros(micros)));
        let figures = serde_json::to_value(latencies.report(Outcome::new(0))).unwrap();
        for (name, share) in PERCENTILES {
            let ratio = figures[name].as_f64().unwrap() / (100.0 * share);
            assert!((1.0..1.01).contains(&ratio), "{name} in {figures}");
        }
        assert_eq!(figures[WORST_MS], 100.0);
    }
}
