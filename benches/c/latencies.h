// The distribution of a workload's steps, in the simulator's buckets: 128 for each power of two.

#pragma once

#include <stdint.h>

#include "command.h"

enum { PRECISION_BITS = 7 };

struct latencies {
    uint64_t counts[64 << PRECISION_BITS];
    uint64_t total, worst;
};

static inline void record(struct latencies *all, uint64_t nanoseconds) {
    int shift = 63 - __builtin_clzll(nanoseconds | 1 << PRECISION_BITS) - PRECISION_BITS;
    all->counts[(shift << PRECISION_BITS) + (nanoseconds >> shift)]++;
    all->total++;
    all->worst = nanoseconds > all->worst ? nanoseconds : all->worst;
}

// Rounded up to the end of its bucket.
static inline double percentile_ms(const struct latencies *all, double share) {
    uint64_t bucket = 0;
    for (uint64_t seen = all->counts[0]; seen < share * all->total; seen += all->counts[bucket]) {
        bucket++;
    }
    uint64_t shift = bucket >> PRECISION_BITS ? (bucket >> PRECISION_BITS) - 1 : 0;
    uint64_t end = ((bucket - (shift << PRECISION_BITS) + 1) << shift) - 1;
    return (end < all->worst ? end : all->worst) / 1e6;
}

static inline void report_latencies(const struct latencies *all) {
    report("p50_ms", percentile_ms(all, 0.5));
    report("p90_ms", percentile_ms(all, 0.9));
    report("p99_ms", percentile_ms(all, 0.99));
    report("p999_ms", percentile_ms(all, 0.999));
    report("p9999_ms", percentile_ms(all, 0.9999));
    report("worst_ms", all->worst / 1e6);
}
