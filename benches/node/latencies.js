// The distribution of a workload's steps, in the simulator's buckets: 128 for each power of two.

const PRECISION_BITS = 7;

export class Latencies {
  counts = new Float64Array(64 << PRECISION_BITS);
  total = 0;
  worst = 0;

  /** @param {number} milliseconds */
  record(milliseconds) {
    const nanoseconds = milliseconds * 1e6;
    const shift = 32 - Math.clz32(nanoseconds / (2 << PRECISION_BITS));
    this.counts[(shift << PRECISION_BITS) + Math.floor(nanoseconds / (1 << shift))]++;
    this.total++;
    this.worst = Math.max(this.worst, milliseconds);
  }

  /**
   * In milliseconds, rounded up to the end of its bucket.
   *
   * @param {number} share
   */
  percentile(share) {
    let bucket = 0;
    for (let seen = this.counts[0]; seen < share * this.total; seen += this.counts[bucket]) {
      bucket++;
    }
    const shift = Math.max(0, (bucket >> PRECISION_BITS) - 1);
    return Math.min(this.worst, ((bucket - (shift << PRECISION_BITS) + 1) * 2 ** shift - 1) / 1e6);
  }

  figures() {
    return {
      p50_ms: this.percentile(0.5),
      p90_ms: this.percentile(0.9),
      p99_ms: this.percentile(0.99),
      p999_ms: this.percentile(0.999),
      p9999_ms: this.percentile(0.9999),
      worst_ms: this.worst,
    };
  }
}
