/** The distribution of steps or requests, in the simulator's buckets: 128 for each power of two. */
final class Latencies {
    private static final int PRECISION_BITS = 7;

    private final long[] counts = new long[Long.SIZE << PRECISION_BITS];
    private long total;
    private long worst;

    void record(long nanoseconds) {
        int shift = Math.max(0, 63 - Long.numberOfLeadingZeros(nanoseconds) - PRECISION_BITS);
        counts[(shift << PRECISION_BITS) + (int) (nanoseconds >> shift)]++;
        total++;
        worst = Math.max(worst, nanoseconds);
    }

    Result report(Result result) {
        return result.withTime("p50_ms", percentile(0.5))
                .withTime("p90_ms", percentile(0.9))
                .withTime("p99_ms", percentile(0.99))
                .withTime("p999_ms", percentile(0.999))
                .withTime("p9999_ms", percentile(0.9999))
                .withTime("worst_ms", worst);
    }

    /** Rounded up to the end of its bucket. */
    private long percentile(double share) {
        int bucket = 0;
        for (long seen = counts[0]; seen < share * total; seen += counts[bucket]) {
            bucket++;
        }
        int shift = Math.max(0, (bucket >> PRECISION_BITS) - 1);
        return Math.min(worst, ((bucket - (shift << PRECISION_BITS) + 1L) << shift) - 1);
    }
}
