package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// With no pacing by growth, the runtime collects only as the limit comes near.
func limitHeap(bytes int) {
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(int64(bytes))
	failOnceOver(bytes)
}

// The runtime's limit is soft. This checks after each collection that what it marked would fit.
func failOnceOver(limit int) {
	runtime.AddCleanup(new(*int), func(struct{}) {
		if live := metric("/gc/heap/live:bytes").Uint64(); live > uint64(limit) {
			fail(outOfMemory, "out of memory: %d bytes are live, and the limit is %d", live, limit)
		}
		failOnceOver(limit)
	}, struct{}{})
}

func metric(name string) metrics.Value {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return sample[0].Value
}

// All pauses so far.
type pauses struct {
	histogram *metrics.Float64Histogram
	total     time.Duration
}

func readPauses() pauses {
	var stats debug.GCStats
	debug.ReadGCStats(&stats)
	return pauses{metric("/sched/pauses/total/gc:seconds").Float64Histogram(), stats.PauseTotal}
}

// The longest pause is rounded down to its bucket.
func (p pauses) since(earlier pauses) object {
	count, longest := uint64(0), 0.0
	for bucket, all := range p.histogram.Counts {
		if added := all - earlier.histogram.Counts[bucket]; added > 0 {
			count += added
			longest = max(0, p.histogram.Buckets[bucket])
		}
	}
	total := milliseconds(p.total - earlier.total)
	return object{"count": count, "total_ms": total, "max_ms": longest * 1e3}
}
