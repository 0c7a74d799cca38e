// graph: full collections of one complete binary tree, in allocation order or scattered.

#include <stdlib.h>

#include "command.h"
#include "tree.h"

enum { TIMED_COLLECTIONS = 5 };

// Positions count level by level from 0.
static struct tree *subtree(long position, long nodes) {
    if (position >= nodes) {
        return NULL;
    }
    struct tree *left = subtree(2 * position + 1, nodes);
    return new_tree(left, subtree(2 * position + 2, nodes));
}

static struct tree *scattered(long nodes) {
    void **all = alloc_array(nodes);
    for (long i = 0; i < nodes; i++) {
        all[i] = new_tree(NULL, NULL);
    }
    collect();
    for (long last = nodes - 1; last > 0; last--) {
        long chosen = lrand48() % (last + 1);
        void *displaced = all[last];
        all[last] = all[chosen];
        all[chosen] = displaced;
    }
    for (long left = 1; left < nodes; left += 2) {
        struct tree *parent = all[left / 2];
        *parent = (struct tree){all[left], left + 1 < nodes ? all[left + 1] : NULL};
    }
    struct tree *root = all[0];
    drop_array(all);
    return root;
}

static int ascending(const void *first, const void *second) {
    double difference = *(const double *)first - *(const double *)second;
    return (difference > 0) - (difference < 0);
}

uint64_t graph(void) {
    bool scatter = param_is("shape", "tree", "scattered");
    long nodes = param("nodes", 16777215, 1, 1000000000);
    begin();
    struct tree *root = scatter ? scattered(nodes) : subtree(0, nodes);
    collect();
    double times[TIMED_COLLECTIONS];
    for (int i = 0; i < TIMED_COLLECTIONS; i++) {
        double start = now_ms();
        collect();
        times[i] = now_ms() - start;
    }
    qsort(times, TIMED_COLLECTIONS, sizeof *times, ascending);
    report("full_gc_ms", times[TIMED_COLLECTIONS / 2]);
    return count(root);
}
