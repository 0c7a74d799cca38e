// The class files of a jar.

import { readFileSync } from "node:fs";
import { inflateRawSync } from "node:zlib";

import { refuse } from "./command.js";

const END_OF_DIRECTORY = "PK\x05\x06";
const STORED = 0;
/** The folders with macOS's notes on the files, and with copies of classes for other releases of Java. */
const ASIDE = /^(__MACOSX|META-INF)\//;

/**
 * By their names, in order, and without the descriptions of packages and modules.
 *
 * @param {string} path
 * @returns {Map<string, Uint8Array>}
 */
export function readJar(path) {
  const jar = readFileSync(path);
  const end = jar.lastIndexOf(END_OF_DIRECTORY, undefined, "latin1");
  if (end < 0) {
    refuse(`${path} is no jar`);
  }
  /** @type {[string, Uint8Array][]} */
  const classes = [];
  let entry = jar.readUInt32LE(end + 16);
  for (let left = jar.readUInt16LE(end + 10); left > 0; left--) {
    const [nameBytes, extra, comment] = [28, 30, 32].map((at) => jar.readUInt16LE(entry + at));
    const name = jar.toString("utf8", entry + 46, entry + 46 + nameBytes);
    if (name.endsWith(".class") && !name.includes("-info") && !ASIDE.test(name)) {
      const header = jar.readUInt32LE(entry + 42);
      const start = header + 30 + jar.readUInt16LE(header + 26) + jar.readUInt16LE(header + 28);
      const data = jar.subarray(start, start + jar.readUInt32LE(entry + 20));
      const isStored = jar.readUInt16LE(entry + 10) === STORED;
      classes.push([name.replace(/\.class$/, ""), new Uint8Array(isStored ? data : inflateRawSync(data))]);
    }
    entry += 46 + nameBytes + extra + comment;
  }
  return new Map(classes.sort(([one], [other]) => (one < other ? -1 : 1)));
}
