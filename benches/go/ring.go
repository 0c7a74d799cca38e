package main

import "time"

// 1 KiB, in words, since the compiler would fill bytes one at a time.
type message [128]uint64

func newMessage(fill byte) *message {
	m := new(message)
	for i := range m {
		m[i] = uint64(fill) * 0x0101_0101_0101_0101
	}
	return m
}

// A window of messages, and the time that it takes to replace one.
func ring(p *params) func() object {
	window, count := p.number("window", 200_000, 1, 1e9), p.number("count", 1_000_000, 0, 1e12)
	return func() object {
		messages := make([]*message, window)
		steps := new(latencies)
		// One step ends where the next begins, so no stall can fall between two readings.
		var start time.Duration
		origin := time.Now()
		for i := 0; i < count; i++ {
			messages[i%window] = newMessage(byte(i))
			end := time.Since(origin)
			steps.record(end - start)
			start = end
		}
		sum := 0
		for _, m := range messages {
			if m != nil {
				sum += int(byte(m[0]))
			}
		}
		return steps.report(sum)
	}
}
