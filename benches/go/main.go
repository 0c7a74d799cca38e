// Caroni's workloads in Go. The command line and the output have the same form as those of
// `mutator-sim run --json`.
package main

import (
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// Exit statuses.
const (
	wrongAnswer = 1
	badUsage    = 2
	outOfMemory = 3
)

type object = map[string]any

// A workload reads its parameters, and returns the work to time.
var workloads = map[string]func(*params) func() object{
	"binary-trees": binaryTrees,
	"gcbench":      gcbench,
	"graph":        graph,
	"ring":         ring,
	"splay":        splay,
}

func main() {
	if len(os.Args) < 2 || workloads[os.Args[1]] == nil {
		fail(badUsage, "name a workload: binary-trees, gcbench, graph, ring or splay")
	}
	given := &params{unread: os.Args[2:]}
	run := workloads[os.Args[1]](given)
	iterations := given.number("iterations", 1, 1, 1e6)
	heapMib := given.number("heap_mib", 0, 0, 1<<20)
	given.refuseUnread()
	// With 0, the runtime sizes its heap itself.
	if heapMib > 0 {
		limitHeap(heapMib << 20)
	}
	for range iterations - 1 {
		run()
		runtime.GC()
	}

	earlier := readPauses()
	wall, cpu := time.Now(), cpuTime()
	record := object{"result": run()}
	record["wall_ms"] = milliseconds(time.Since(wall))
	record["cpu_ms"] = milliseconds(cpuTime() - cpu)
	record["peak_rss_bytes"] = peakResidentBytes()
	record["pauses"] = readPauses().since(earlier)
	check(json.NewEncoder(os.Stdout).Encode(record))
}

func fail(status int, format string, arguments ...any) {
	fmt.Fprintf(os.Stderr, "error: "+format+"\n", arguments...)
	os.Exit(status)
}

func check(err error) {
	if err != nil {
		fail(wrongAnswer, "%v", err)
	}
}

func milliseconds(duration time.Duration) float64 {
	return duration.Seconds() * 1e3
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func peakResidentBytes() int {
	status, err := os.ReadFile("/proc/self/status")
	check(err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib int
	_, err = fmt.Sscan(rest, &kib)
	check(err)
	return kib * 1024
}
