package main

import (
	"math/bits"
	"time"
)

const precisionBits = 7

// The distribution of a workload's steps, in the simulator's buckets: 128 for each power of two.
type latencies struct {
	counts [64 << precisionBits]int
	total  int
	worst  time.Duration
}

func (l *latencies) record(latency time.Duration) {
	shift := max(0, bits.Len64(uint64(latency))-1-precisionBits)
	l.counts[shift<<precisionBits+int(latency>>shift)]++
	l.total++
	l.worst = max(l.worst, latency)
}

// In milliseconds, rounded up to the end of its bucket.
func (l *latencies) percentile(share float64) float64 {
	bucket := 0
	for seen := l.counts[0]; float64(seen) < share*float64(l.total); seen += l.counts[bucket] {
		bucket++
	}
	shift := max(0, bucket>>precisionBits-1)
	return milliseconds(min(l.worst, time.Duration(bucket-shift<<precisionBits+1)<<shift-1))
}

func (l *latencies) report(checksum int) object {
	return object{
		"checksum": checksum,
		"p50_ms":   l.percentile(0.5),
		"p90_ms":   l.percentile(0.9),
		"p99_ms":   l.percentile(0.99),
		"p999_ms":  l.percentile(0.999),
		"p9999_ms": l.percentile(0.9999),
		"worst_ms": milliseconds(l.worst),
	}
}
