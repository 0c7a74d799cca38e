// splay: a top-down splay tree whose large entries are replaced at a steady rate.

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "command.h"
#include "heap.h"

enum { PAYLOAD_DEPTH = 5, ARRAY_LENGTH = 10, TEXT_BYTES = 48, REPLACEMENTS_PER_RUN = 80 };

// A branch of a payload, or a leaf, which holds an array and a string.
struct pair {
    void *first, *second;
};

struct node {
    long key;
    struct pair *payload;
    struct node *left, *right;
};

static struct node *root;
static uint32_t seed;

static long next_key(void) {
    uint32_t s = seed;
    s = (s + 0x7ed55d16) + (s << 12);
    s = (s ^ 0xc761c23c) ^ (s >> 19);
    s = (s + 0x165667b1) + (s << 5);
    s = (s + 0xd3a2646c) ^ (s << 9);
    s = (s + 0xfd7046c5) + (s << 3);
    seed = (s ^ 0xb55a4f09) ^ (s >> 16);
    return seed & 0xfffffff;
}

// Returns the size of the text, with its terminator.
static size_t write_text(char text[TEXT_BYTES], long key) {
    return snprintf(text, TEXT_BYTES, "String for key %d in leaf node", (int)key) + 1;
}

static struct pair *payload(int depth, const char *text, size_t size) {
    struct pair halves;
    if (depth == 0) {
        int64_t *array = halves.first = alloc_bytes(ARRAY_LENGTH * sizeof *array);
        for (int i = 0; i < ARRAY_LENGTH; i++) {
            array[i] = i;
        }
        halves.second = memcpy(alloc_bytes(size), text, size);
    } else {
        halves.first = payload(depth - 1, text, size);
        halves.second = payload(depth - 1, text, size);
    }
    struct pair *pair = alloc_node(sizeof *pair);
    *pair = halves;
    return pair;
}

// Rearranges a tree so that its root, which is returned, has `key` or a key next to it.
static struct node *splay_to(struct node *top, long key) {
    struct node *smaller = NULL, **below_smaller = &smaller;
    struct node *greater = NULL, **below_greater = &greater;
    while (key != top->key) {
        if (key < top->key) {
            struct node *child = top->left;
            if (child && key < child->key) {
                top->left = child->right;
                child->right = top;
                top = child;
            }
            if (!top->left) {
                break;
            }
            *below_greater = top;
            below_greater = &top->left;
            top = top->left;
        } else {
            struct node *child = top->right;
            if (child && key > child->key) {
                top->right = child->left;
                child->left = top;
                top = child;
            }
            if (!top->right) {
                break;
            }
            *below_smaller = top;
            below_smaller = &top->right;
            top = top->right;
        }
    }
    *below_smaller = top->left;
    *below_greater = top->right;
    top->left = smaller;
    top->right = greater;
    return top;
}

static void insert_fresh(void) {
    long key;
    do {
        key = next_key();
    } while (root && (root = splay_to(root, key))->key == key);
    char text[TEXT_BYTES];
    size_t size = write_text(text, key);
    struct pair *pair = payload(PAYLOAD_DEPTH, text, size);
    struct node *node = alloc_node(sizeof *node);
    *node = (struct node){.key = key, .payload = pair};
    if (root && key < root->key) {
        node->left = root->left;
        node->right = root;
        root->left = NULL;
    } else if (root) {
        node->left = root;
        node->right = root->right;
        root->right = NULL;
    }
    root = node;
}

// Removes the greatest key below the root's, or else the root's own.
static void remove_predecessor(void) {
    struct node *doomed = root;
    for (struct node *below = root->left; below; below = below->right) {
        doomed = below;
    }
    root = splay_to(root, doomed->key);
    root = doomed->left ? splay_to(doomed->left, doomed->key) : doomed->right;
    if (doomed->left) {
        root->right = doomed->right;
    }
}

// Reads back one leaf, chosen by the key's low bits.
static bool has_its_payload(const struct node *node) {
    const struct pair *leaf = node->payload;
    for (int bit = 0; bit < PAYLOAD_DEPTH; bit++) {
        leaf = node->key >> bit & 1 ? leaf->second : leaf->first;
    }
    char text[TEXT_BYTES];
    write_text(text, node->key);
    const int64_t *array = leaf->first;
    return strcmp(leaf->second, text) == 0 && array[ARRAY_LENGTH - 1] == ARRAY_LENGTH - 1;
}

// Also checks that the keys lie between `low` and `high`, in order.
static uint64_t sum_keys(const struct node *node, long low, long high) {
    if (!node) {
        return 0;
    }
    if (node->key <= low || node->key >= high || !has_its_payload(node)) {
        fail(WRONG_ANSWER, "key %ld is out of order or has lost its payload", node->key);
    }
    long key = node->key;
    return key + sum_keys(node->left, low, key) + sum_keys(node->right, key, high);
}

uint64_t splay(void) {
    long runs = param("runs", 1400, 0, 1000000000), keys = param("keys", 8000, 1, 10000000);
    begin();
    seed = 49734321;
    for (long i = 0; i < keys; i++) {
        insert_fresh();
    }
    double squares = 0, worst = 0;
    for (long run = 0; run < runs; run++) {
        double start = now_ms();
        for (int i = 0; i < REPLACEMENTS_PER_RUN; i++) {
            insert_fresh();
            remove_predecessor();
        }
        double time = now_ms() - start;
        squares += time * time;
        worst = fmax(worst, time);
    }
    report("rms_ms", sqrt(squares / fmax(1, runs)));
    report("worst_ms", worst);
    uint64_t sum = sum_keys(root, -1, INT32_MAX);
    root = NULL;
    return sum;
}
