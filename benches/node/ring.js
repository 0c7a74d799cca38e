// ring: a window of 1 KiB messages, and the time that it takes to replace one.
//
// A message is a flat one-byte string, whose bytes lie in V8's heap. Those of a Buffer or a typed
// array of this size come from malloc, which is not the collector under test.

import { Buffer } from "node:buffer";
import { performance } from "node:perf_hooks";

import { main } from "./command.js";
import { Latencies } from "./latencies.js";

const MESSAGE_BYTES = 1024;

const PARAMS = {
  // V8 makes a longer array a dictionary.
  window: { initial: 200_000, min: 1, max: 2 ** 25 },
  count: { initial: 1_000_000, min: 0, max: 1e12 },
};

main("ring", PARAMS, ({ window, count }) => {
  /** @type {(string | null)[]} */
  const ring = new Array(window).fill(null);
  const bytes = Buffer.alloc(MESSAGE_BYTES);
  const latencies = new Latencies();
  // One step ends where the next begins, so no stall can fall between two readings.
  let start = performance.now();
  for (let i = 0; i < count; i++) {
    ring[i % window] = bytes.fill(i % 256).toString("latin1");
    const end = performance.now();
    latencies.record(end - start);
    start = end;
  }
  const checksum = ring.reduce((sum, message) => sum + (message?.charCodeAt(0) ?? 0), 0);
  return { checksum, ...latencies.figures() };
});
