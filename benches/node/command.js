// The command line and the output of a workload, in the same form as `mutator-sim run --json`.

import { readFileSync } from "node:fs";
import { PerformanceObserver, performance } from "node:perf_hooks";
import process from "node:process";
import { setImmediate } from "node:timers/promises";

/**
 * A number, or one of some words, which then stands for its position among them.
 *
 * @typedef {{ initial: number, min: number, max: number } | { initial: number, words: string[] }} Param
 */

/** @typedef {{ checksum: number }} Result */

/**
 * Runs a workload with the NAME=VALUE arguments, and prints the record of its last iteration. The
 * wall time leaves out node's start-up.
 *
 * @template {string} Name
 * @param {string} workload
 * @param {Record<Name, Param>} declared
 * @param {(params: Record<Name, number>) => Result | Promise<Result>} run
 * @param {string[]} words
 */
export async function main(workload, declared, run, words = process.argv.slice(2)) {
  const params = parse({ ...declared, iterations: { initial: 1, min: 1, max: 1e6 } }, words);
  for (let iteration = 1; iteration < params.iterations; iteration++) {
    await run(params);
    collect();
  }
  /** @type {{ startTime: number, duration: number }[]} */
  let pauses = [];
  const observer = new PerformanceObserver((list) => {
    pauses = pauses.concat(list.getEntries());
  });
  observer.observe({ type: "gc" });

  const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
  const result = await run(params);
  const [end, cpu] = [performance.now(), process.cpuUsage(cpuBefore)];
  const peak = /VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))?.[1];

  // The collections are announced only from the event loop.
  await setImmediate();
  const times = pauses
    .concat(observer.takeRecords())
    .filter(({ startTime }) => start <= startTime && startTime < end)
    .map(({ duration }) => duration);
  const record = {
    workload,
    versions: { node: process.versions.node, v8: process.versions.v8 },
    result,
    wall_ms: end - start,
    cpu_ms: (cpu.user + cpu.system) / 1000,
    peak_rss_bytes: Number(peak) * 1024,
    pauses: {
      count: times.length,
      total_ms: times.reduce((total, time) => total + time, 0),
      max_ms: times.reduce((longest, time) => Math.max(longest, time), 0),
    },
  };
  process.stdout.write(`${JSON.stringify(record)}\n`);
}

/** A full collection. */
export function collect() {
  (globalThis.gc ?? refuse("cannot ask for a collection; run node with --expose-gc"))();
}

/**
 * @param {string} message
 * @returns {never}
 */
export function refuse(message) {
  process.stderr.write(`error: ${message}\n`);
  process.exit(2);
}

/**
 * @param {Record<string, Param>} declared
 * @param {string[]} words
 * @returns {Record<string, number>}
 */
function parse(declared, words) {
  const params = Object.fromEntries(
    Object.entries(declared).map(([name, { initial }]) => [name, initial]),
  );
  for (const argument of words) {
    const [, name = "", text = ""] = /^(\w+)=(.*)$/.exec(argument) ?? [];
    if (!Object.hasOwn(declared, name)) {
      const valid = Object.keys(declared).join(", ");
      refuse(`cannot use ${JSON.stringify(argument)}; the parameters are ${valid}`);
    }
    params[name] = valueOf(name, declared[name], text);
  }
  return params;
}

/**
 * @param {string} name
 * @param {Param} param
 * @param {string} text
 */
function valueOf(name, param, text) {
  if ("words" in param) {
    const position = param.words.indexOf(text);
    return position >= 0 ? position : refuse(`${name} must be ${param.words.join(" or ")}`);
  }
  const value = /^\d[\d_]*$/.test(text) ? Number(text.replaceAll("_", "")) : NaN;
  const { min, max } = param;
  return min <= value && value <= max ? value : refuse(`${name} must be from ${min} to ${max}`);
}
