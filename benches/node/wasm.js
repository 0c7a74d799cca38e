// The real programs of `wasm-sim`, on V8: `node wasm.js WORKLOAD NAME=VALUE...`.
//
// They run from the packages that `wasm-sim fetch` has got, with those packages' own glue. As in
// `wasm-sim`, each iteration has a new instance of code that is already compiled, the console is
// silent, stack traces are empty, and the programs are told of one processor.

import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";

import { main, refuse } from "./command.js";
import { readJar } from "./jar.js";
import { prepare } from "./module.js";

const [workload = "", ...words] = process.argv.slice(2);

/** @param {string} file */
function inPackage(file) {
  const { CARONI_CACHE, XDG_CACHE_HOME } = process.env;
  const cache = CARONI_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "caroni");
  const path = join(cache, "packages", workload, file);
  return existsSync(path) ? path : refuse(`${path} is missing; run \`wasm-sim fetch\``);
}

/**
 * Takes a parameter that is no number out of the words.
 *
 * @param {string} name
 */
function take(name) {
  const index = words.findIndex((word) => word.startsWith(`${name}=`));
  return index < 0 ? undefined : words.splice(index, 1)[0].slice(name.length + 1);
}

/** @param {string} name */
function takePath(name) {
  const path = take(name) ?? "";
  return existsSync(path) ? path : refuse(`${workload} needs ${name}=PATH, of a file that exists`);
}

/** @param {import("node:crypto").Hash} output */
function resultOf(output) {
  const hash = output.digest();
  return { checksum: hash.readUIntBE(0, 6), output_sha1: hash.toString("hex") };
}

/**
 * @param {string} name That of the package's module.
 * @param {number} initial How many classes, by default.
 * @param {boolean} takesAll Whether one call does them all.
 */
async function decompiler(name, initial, takesAll) {
  const files = readJar(takePath("jar"));
  const resources = [...files.keys()];
  const source = async (/** @type {string} */ name) => files.get(name) ?? null;
  const { load } = await import(pathToFileURL(inPackage(`${name}.wasm-runtime.js`)).href);
  const bytes = readFileSync(inPackage(`${name}.wasm`));
  // While this is alive, V8 gives each later compilation of the same bytes its optimised code.
  // @ts-expect-error TypeScript does not know the options yet.
  const compiled = await WebAssembly.compile(bytes, { builtins: ["js-string"] });

  const run = async (/** @type {{ classes: number }} */ { classes }) => {
    const { exports } = await load(bytes, { noAutoImports: true });
    const names = resources.filter((name) => !name.includes("$")).slice(0, classes);
    const all = takesAll ? await exports.decompile(names, { source, resources }) : {};
    for (const name of takesAll ? [] : names) {
      all[name] = await exports.decompile(name, { source });
    }
    // A class's own name need not be its path in the jar.
    const sources = Object.keys(all).sort().map((name) => all[name] ?? "");
    return resultOf(sources.reduce((hash, text) => hash.update(text), createHash("sha1")));
  };
  await main(workload, { classes: { initial, min: 1, max: 2 ** 20 } }, run, words);
  return compiled;
}

async function formatter() {
  const path = takePath("file");
  const source = readFileSync(path, "utf8").replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  const { initSync, formatWrapper } = await import(pathToFileURL(inPackage("dart_fmt.mjs")).href);
  // Without the string builtins, as the package's own entry for node has it: it traps with them.
  const module = new WebAssembly.Module(readFileSync(inPackage("dart_fmt.wasm")));

  const run = (/** @type {{ times: number }} */ { times }) => {
    const [app, hash] = [initSync(module), createHash("sha1")];
    for (let time = 0; time < times; time++) {
      hash.update(formatWrapper(app, source, basename(path)));
    }
    return resultOf(hash);
  };
  await main(workload, { times: { initial: 1, min: 1, max: 2 ** 20 } }, run, words);
}

async function own() {
  const [invoke, args, input] = ["invoke", "args", "input"].map(take);
  const run = await prepare({ file: takePath("file"), invoke, args, input });
  await main(workload, {}, () => {
    const { returned, output } = run();
    return { ...resultOf(createHash("sha1").update(output)), ...integerResult(returned) };
  }, words);
}

/**
 * The bits of an integer are the checksum. A float with the value of an i32 counts as one.
 *
 * @param {unknown} returned
 */
function integerResult(returned) {
  if (typeof returned === "bigint") {
    // @ts-expect-error TypeScript does not know it yet. A number would round the digits.
    return { checksum: JSON.rawJSON(String(BigInt.asUintN(64, returned))) };
  }
  return typeof returned === "number" && (returned | 0) === returned ? { checksum: returned >>> 0 } : {};
}

/** @type {Record<string, () => Promise<unknown>>} */
const WORKLOADS = {
  vineflower: () => decompiler("vf", 40, true),
  cfr: () => decompiler("cfr", 40, true),
  procyon: () => decompiler("procyon", 10, false),
  "dart-format": formatter,
  module: own,
};

if (!Object.hasOwn(WORKLOADS, workload)) {
  refuse(`name a workload: ${Object.keys(WORKLOADS).join(", ")}`);
}
const silence = () => {};
Error.stackTraceLimit = 0;
Object.assign(globalThis.console, { log: silence, info: silence, warn: silence, error: silence });
Object.defineProperty(globalThis, "navigator", { value: { hardwareConcurrency: 1 } });
await WORKLOADS[workload]();
