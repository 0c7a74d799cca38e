// What the workloads ask of an allocator. boehm.c and floor.c each provide it, and link-time
// optimisation inlines their fast paths.

#pragma once

#include <stddef.h>

struct pauses {
    long count;
    double total_ms, max_ms;
};

void heap_print_version(void);

// Reads the allocator's own parameters.
void heap_start(void);
// Between iterations, when nothing is alive: frees all objects, and forgets the pauses.
void heap_restart(void);

// A zeroed object of at most 32 bytes that may hold pointers.
void *alloc_node(size_t bytes);
// Uninitialised, and never scanned.
void *alloc_bytes(size_t bytes);
// Null pointers. The caller holds on to the array's start until it drops the array.
void **alloc_array(size_t length);
void drop_array(void **array);

void collect(void);
struct pauses heap_pauses(void);
