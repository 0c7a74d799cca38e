// gcbench: trees built top-down and bottom-up, beside a long-lived tree and array.

#include "command.h"
#include "tree.h"

enum { MIN_DEPTH = 4 };

struct node {
    struct tree links;
    int32_t i, j;
};

static uint64_t allocated;

static struct tree *new_node(struct tree *left, struct tree *right) {
    allocated++;
    struct node *node = alloc_node(sizeof *node);
    node->links = (struct tree){left, right};
    return &node->links;
}

static uint64_t size(int depth) { return (2L << depth) - 1; }

static struct tree *bottom_up(int depth) {
    if (depth == 0) {
        return new_node(NULL, NULL);
    }
    struct tree *left = bottom_up(depth - 1);
    return new_node(left, bottom_up(depth - 1));
}

static void populate(struct tree *parent, int depth) {
    if (depth > 0) {
        parent->left = new_node(NULL, NULL);
        parent->right = new_node(NULL, NULL);
        populate(parent->left, depth - 1);
        populate(parent->right, depth - 1);
    }
}

static struct tree *top_down(int depth) {
    struct tree *root = new_node(NULL, NULL);
    populate(root, depth);
    return root;
}

uint64_t gcbench(void) {
    int depth = param("depth", 18, 2, 30), kept_depth = depth - 2;
    long doubles = param("array", 500000, 0, 1000000000);
    begin();
    allocated = 0;
    bottom_up(depth);
    struct tree *kept = top_down(kept_depth);
    double *array = alloc_bytes(doubles * sizeof *array);
    for (long i = 0; i < doubles / 2; i++) {
        array[i] = 1.0 / i;
    }
    for (int brief = MIN_DEPTH; brief <= kept_depth; brief += 2) {
        uint64_t repeats = 2 * size(depth) / size(brief);
        for (uint64_t i = 0; i < repeats; i++) {
            top_down(brief);
        }
        for (uint64_t i = 0; i < repeats; i++) {
            bottom_up(brief);
        }
    }
    if (count(kept) != size(kept_depth)) {
        fail(WRONG_ANSWER, "the kept tree has lost nodes");
    }
    for (long i = 0; i < doubles / 2; i++) {
        if (array[i] != 1.0 / i) {
            fail(WRONG_ANSWER, "element %ld of the kept array changed", i);
        }
    }
    return allocated;
}
