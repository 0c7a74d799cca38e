// gcbench: trees built top-down and bottom-up, beside a long-lived tree and array.

import { main } from "./command.js";
import { count } from "./tree.js";

const MIN_DEPTH = 4;

let allocated = 0;

class Node {
  /**
   * @param {Node | null} left
   * @param {Node | null} right
   */
  constructor(left, right) {
    this.left = left;
    this.right = right;
    this.i = 0;
    this.j = 0;
    allocated++;
  }
}

/** @param {number} depth */
function size(depth) {
  return 2 ** (depth + 1) - 1;
}

/**
 * @param {number} depth
 * @returns {Node}
 */
function bottomUp(depth) {
  return depth === 0 ? new Node(null, null) : new Node(bottomUp(depth - 1), bottomUp(depth - 1));
}

/**
 * @param {Node} parent
 * @param {number} depth
 */
function populate(parent, depth) {
  if (depth > 0) {
    parent.left = new Node(null, null);
    parent.right = new Node(null, null);
    populate(parent.left, depth - 1);
    populate(parent.right, depth - 1);
  }
}

/** @param {number} depth */
function topDown(depth) {
  const root = new Node(null, null);
  populate(root, depth);
  return root;
}

const PARAMS = {
  depth: { initial: 18, min: 2, max: 30 },
  // V8 makes a longer array a dictionary.
  array: { initial: 500_000, min: 0, max: 2 ** 25 },
};

main("gcbench", PARAMS, ({ depth, array: doubles }) => {
  allocated = 0;
  const keptDepth = depth - 2;
  bottomUp(depth);
  const kept = topDown(keptDepth);
  // Unboxed doubles in V8's heap. Those of a Float64Array would come from malloc.
  /** @type {number[]} */
  const array = new Array(doubles);
  for (let i = 0; i < doubles >> 1; i++) {
    array[i] = 1 / i;
  }
  for (let brief = MIN_DEPTH; brief <= keptDepth; brief += 2) {
    const repeats = Math.floor((2 * size(depth)) / size(brief));
    for (let i = 0; i < repeats; i++) {
      topDown(brief);
    }
    for (let i = 0; i < repeats; i++) {
      bottomUp(brief);
    }
  }
  if (count(kept) !== size(keptDepth) || array.some((element, i) => element !== 1 / i)) {
    throw new Error("the kept tree or array changed");
  }
  return { checksum: allocated };
});
