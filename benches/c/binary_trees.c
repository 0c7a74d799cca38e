// binary-trees: many short-lived trees beside one that stays.

#include "command.h"
#include "tree.h"

enum { MIN_DEPTH = 4 };

static struct tree *build(int depth) {
    if (depth == 0) {
        return new_tree(NULL, NULL);
    }
    struct tree *left = build(depth - 1);
    return new_tree(left, build(depth - 1));
}

// Not inlined, so that no register of the caller's frame keeps the tree alive.
[[gnu::noinline]] static uint64_t build_and_count(int depth) { return count(build(depth)); }

uint64_t binary_trees(void) {
    int depth = param("depth", 19, 0, 30);
    begin();
    uint64_t nodes = build_and_count(depth + 1);
    struct tree *kept = build(depth);
    for (int brief = MIN_DEPTH; brief <= depth; brief += 2) {
        for (long left = 1L << (depth - brief + MIN_DEPTH); left > 0; left--) {
            nodes += build_and_count(brief);
        }
    }
    return nodes + count(kept);
}
