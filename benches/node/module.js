// A module of the user's own, as the workload `module` of `wasm-sim` runs it.

import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { devNull, tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { WASI } from "node:wasi";

import { refuse } from "./command.js";

/** @typedef {{ file: string, invoke?: string, args?: string, input?: string }} Call */

/** The text of an imported string constant is the import's name. */
const CONSTANTS = new Proxy({}, { get: (_, name) => name });

/**
 * Compiles the module, and gives a function that runs a new instance of it. That gives its standard
 * output, and its first result.
 *
 * @param {Call} call
 */
export async function prepare({ file, invoke, args = "", input = devNull }) {
  const module = await compile(file);
  const words = (args.match(/(?:[^\s'"]|'[^']*'|"[^"]*")+/g) ?? []).map((word) =>
    word.replace(/'([^']*)'|"([^"]*)"/g, "$1$2"),
  );
  const names = WebAssembly.Module.exports(module).map(({ name }) => name);
  const entry = (invoke ? [invoke] : ["_start", "main"]).find((name) => names.includes(name));
  if (entry === undefined) {
    refuse(`${file} has no such function; name one with invoke=NAME: ${names.join(", ")}`);
  }

  const folder = mkdtempSync(join(tmpdir(), "caroni-"));
  const output = join(folder, "output");
  process.on("exit", () => rmSync(folder, { recursive: true }));

  return () => {
    const streams = [openSync(input, "r"), openSync(output, "w"), openSync(devNull, "w")];
    try {
      const [stdin, stdout, stderr] = streams;
      const wasi = new WASI({ version: "preview1", args: ["module", ...words], stdin, stdout, stderr });
      return { returned: call(module, wasi, entry, words), output: readFileSync(output) };
    } finally {
      streams.forEach((stream) => closeSync(stream));
    }
  };
}

/** @param {string} file */
async function compile(file) {
  try {
    // @ts-expect-error TypeScript does not know the options yet.
    return await WebAssembly.compile(readFileSync(file), { builtins: ["js-string"] });
  } catch (error) {
    return refuse(`${file} must be a valid .wasm file, since V8 reads no text: ${error}`);
  }
}

/**
 * @param {WebAssembly.Module} module
 * @param {WASI} wasi
 * @param {string} entry
 * @param {string[]} words V8 converts each to its parameter's type.
 * @returns {unknown}
 */
function call(module, wasi, entry, words) {
  const imports = { wasi_snapshot_preview1: wasi.wasiImport, "'": CONSTANTS, string_constants: CONSTANTS };
  const { exports } = new WebAssembly.Instance(module, imports);
  const named = (/** @type {string} */ name) => /** @type {Function | undefined} */ (exports[name]);
  let returned;
  const _start = () => {
    if (entry !== "_initialize") {
      named("_initialize")?.();
    }
    [returned] = [named(entry)?.(...words)].flat();
  };
  // Node's WASI wants these two exports, and catches an exit only within `start`.
  const memory = exports.memory ?? new WebAssembly.Memory({ initial: 0 });
  const status = wasi.start({ exports: { memory, _start } });
  if (status !== 0) {
    throw new Error(`the module exited with status ${status}`);
  }
  return returned;
}
