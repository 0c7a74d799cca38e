//! The distribution of a workload's steps, in the simulator's buckets: 128 for each power of two.

use std::time::Duration;

const PRECISION_BITS: u32 = 7;

const PERCENTILES: [(&str, f64); 5] =
    [("p50_ms", 0.5), ("p90_ms", 0.9), ("p99_ms", 0.99), ("p999_ms", 0.999), ("p9999_ms", 0.9999)];

pub struct Latencies {
    counts: Vec<u64>,
    total: u64,
    worst: Duration,
}

impl Latencies {
    pub fn new() -> Self {
        Latencies { counts: vec![0; 64 << PRECISION_BITS], total: 0, worst: Duration::ZERO }
    }

    pub fn record(&mut self, latency: Duration) {
        let nanoseconds = latency.as_nanos() as usize;
        let shift = ((nanoseconds | 1 << PRECISION_BITS).ilog2() - PRECISION_BITS) as usize;
        self.counts[(shift << PRECISION_BITS) + (nanoseconds >> shift)] += 1;
        self.total += 1;
        self.worst = self.worst.max(latency);
    }

    pub fn figures(&self) -> Vec<(&'static str, Duration)> {
        let percentiles = PERCENTILES.map(|(name, share)| (name, self.percentile(share)));
        percentiles.into_iter().chain([("worst_ms", self.worst)]).collect()
    }

    /// Rounded up to the end of its bucket.
    fn percentile(&self, share: f64) -> Duration {
        let (mut bucket, mut seen) = (0, self.counts[0]);
        while (seen as f64) < share * self.total as f64 {
            bucket += 1;
            seen += self.counts[bucket];
        }
        let shift = (bucket >> PRECISION_BITS).saturating_sub(1);
        let end = ((bucket - (shift << PRECISION_BITS) + 1) << shift) - 1;
        self.worst.min(Duration::from_nanos(end as u64))
    }
}
