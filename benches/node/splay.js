// splay: a top-down splay tree whose large entries are replaced at a steady rate.

import { performance } from "node:perf_hooks";

import { main } from "./command.js";

const PAYLOAD_DEPTH = 5;
const REPLACEMENTS_PER_RUN = 80;

/** @typedef {{ left: Payload, right: Payload } | { array: number[], text: string }} Payload */

class Node {
  /**
   * @param {number} key
   * @param {Payload | null} payload
   */
  constructor(key, payload) {
    this.key = key;
    this.payload = payload;
    /** @type {Node | null} */
    this.left = null;
    /** @type {Node | null} */
    this.right = null;
  }
}

let seed = 0;

function nextKey() {
  let s = seed;
  s = (s + 0x7ed55d16 + (s << 12)) | 0;
  s = s ^ 0xc761c23c ^ (s >>> 19);
  s = (s + 0x165667b1 + (s << 5)) | 0;
  s = (s + 0xd3a2646c) ^ (s << 9);
  s = (s + 0xfd7046c5 + (s << 3)) | 0;
  seed = s ^ 0xb55a4f09 ^ (s >>> 16);
  return seed & 0xfffffff;
}

/** @param {string} digits */
function textFor(digits) {
  return "String for key " + digits + " in leaf node";
}

/**
 * Literals have allocation sites, by which V8 learns to allocate these objects in old space.
 *
 * @param {number} depth
 * @param {string} digits
 * @returns {Payload}
 */
function payload(depth, digits) {
  return depth === 0
    ? { array: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9], text: textFor(digits) }
    : { left: payload(depth - 1, digits), right: payload(depth - 1, digits) };
}

/**
 * Rearranges a tree so that its root, which is returned, has the key or one next to it.
 *
 * @param {Node} top
 * @param {number} key
 */
function splay(top, key) {
  // The smaller keys hang on its right, and the greater on its left.
  const passed = new Node(0, null);
  let smaller = passed;
  let greater = passed;
  while (key !== top.key) {
    if (key < top.key) {
      const child = top.left;
      if (child !== null && key < child.key) {
        top.left = child.right;
        child.right = top;
        top = child;
      }
      if (top.left === null) break;
      greater.left = top;
      greater = top;
      top = top.left;
    } else {
      const child = top.right;
      if (child !== null && key > child.key) {
        top.right = child.left;
        child.left = top;
        top = child;
      }
      if (top.right === null) break;
      smaller.right = top;
      smaller = top;
      top = top.right;
    }
  }
  smaller.right = top.left;
  greater.left = top.right;
  top.left = passed.right;
  top.right = passed.left;
  return top;
}

/**
 * @param {Node | null} root
 * @returns {Node} the new root, which has the fresh key
 */
function insertFresh(root) {
  let key;
  do {
    key = nextKey();
  } while (root !== null && (root = splay(root, key)).key === key);
  const node = new Node(key, payload(PAYLOAD_DEPTH, String(key)));
  if (root !== null && key < root.key) {
    node.left = root.left;
    node.right = root;
    root.left = null;
  } else if (root !== null) {
    node.left = root;
    node.right = root.right;
    root.right = null;
  }
  return node;
}

/**
 * Removes the greatest key below the root's, or else the root's own, and returns the new root.
 *
 * @param {Node} root
 */
function removePredecessor(root) {
  let doomed = root;
  for (let below = root.left; below !== null; below = below.right) {
    doomed = below;
  }
  splay(root, doomed.key);
  if (doomed.left === null) return doomed.right;
  const top = splay(doomed.left, doomed.key);
  top.right = doomed.right;
  return top;
}

/**
 * Reads back one leaf, chosen by the key's low bits.
 *
 * @param {Node} node
 */
function hasItsPayload({ key, payload }) {
  for (let bit = 0; payload !== null && "left" in payload; bit++) {
    payload = (key >> bit) & 1 ? payload.right : payload.left;
  }
  return payload?.text === textFor(String(key)) && payload.array[9] === 9;
}

/**
 * Also checks that the keys lie between `low` and `high`, in order.
 *
 * @param {Node | null} node
 * @param {number} low
 * @param {number} high
 * @returns {number}
 */
function sumKeys(node, low, high) {
  if (node === null) return 0;
  const { key, left, right } = node;
  if (key <= low || key >= high || !hasItsPayload(node)) {
    throw new Error(`key ${key} is out of order or has lost its payload`);
  }
  return key + sumKeys(left, low, key) + sumKeys(right, key, high);
}

const PARAMS = {
  runs: { initial: 1400, min: 0, max: 1e9 },
  keys: { initial: 8000, min: 1, max: 1e7 },
};

main("splay", PARAMS, ({ runs, keys }) => {
  seed = 49_734_321;
  let root = null;
  for (let i = 0; i < keys; i++) {
    root = insertFresh(root);
  }
  let squares = 0;
  let worst = 0;
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    for (let i = 0; i < REPLACEMENTS_PER_RUN; i++) {
      root = removePredecessor(insertFresh(root));
    }
    const time = performance.now() - start;
    squares += time * time;
    worst = Math.max(worst, time);
  }
  const rms = Math.sqrt(squares / Math.max(1, runs));
  return { checksum: sumKeys(root, -1, Infinity), rms_ms: rms, worst_ms: worst };
});
