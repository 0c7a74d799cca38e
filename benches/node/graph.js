// graph: full collections of one complete binary tree, in allocation order or scattered.

import { performance } from "node:perf_hooks";

import { collect, main } from "./command.js";
import { Tree, count } from "./tree.js";

const TIMED_COLLECTIONS = 5;

/**
 * @param {number} position of the subtree's root, level by level from 0
 * @param {number} nodes in the whole tree
 * @returns {Tree}
 */
function subtree(position, nodes) {
  const left = 2 * position + 1;
  return new Tree(
    left < nodes ? subtree(left, nodes) : null,
    left + 1 < nodes ? subtree(left + 1, nodes) : null,
  );
}

/** @param {number} nodes */
function scattered(nodes) {
  /** @type {Tree[]} */
  const all = new Array(nodes);
  for (let i = 0; i < nodes; i++) {
    all[i] = new Tree(null, null);
  }
  // A scavenge would put linked nodes next to each other. Old ones keep their order.
  collect();
  for (let last = nodes - 1; last > 0; last--) {
    const chosen = Math.floor(Math.random() * (last + 1));
    const displaced = all[last];
    all[last] = all[chosen];
    all[chosen] = displaced;
  }
  for (let left = 1; left < nodes; left += 2) {
    const parent = all[left >> 1];
    parent.left = all[left];
    parent.right = left + 1 < nodes ? all[left + 1] : null;
  }
  return all[0];
}

function timeCollection() {
  const start = performance.now();
  collect();
  return performance.now() - start;
}

const PARAMS = {
  shape: { initial: 0, words: ["tree", "scattered"] },
  // V8 makes a longer array a dictionary.
  nodes: { initial: 16_777_215, min: 1, max: 2 ** 25 },
};

main("graph", PARAMS, ({ shape, nodes }) => {
  const tree = PARAMS.shape.words[shape] === "tree" ? subtree(0, nodes) : scattered(nodes);
  collect();
  const times = Array.from({ length: TIMED_COLLECTIONS }, timeCollection).sort((a, b) => a - b);
  return { checksum: count(tree), full_gc_ms: times[TIMED_COLLECTIONS >> 1] };
});
