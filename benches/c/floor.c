// The floor: a bump allocator that never collects, and so needs no header, barrier or limit check.

#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "command.h"
#include "heap.h"

static const size_t RESERVED_BYTES = (size_t)1 << 40;

static uintptr_t first, cursor;

void heap_print_version(void) { puts("a bump allocator, from the C compiler " __VERSION__); }

void heap_start(void) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    void *start = mmap(NULL, RESERVED_BYTES, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (start == MAP_FAILED) {
        fail(OUT_OF_MEMORY, "out of memory: cannot reserve %zu bytes", RESERVED_BYTES);
    }
    madvise(start, RESERVED_BYTES, MADV_HUGEPAGE);
    first = cursor = (uintptr_t)start;
}

void heap_restart(void) {
    memset((void *)first, 0, cursor - first);
    cursor = first;
}

[[gnu::always_inline]] inline void *alloc_bytes(size_t bytes) {
    void *object = (void *)cursor;
    cursor += (bytes + sizeof(void *) - 1) & -sizeof(void *);
    return object;
}

[[gnu::always_inline]] inline void *alloc_node(size_t bytes) { return alloc_bytes(bytes); }

void **alloc_array(size_t length) { return alloc_bytes(length * sizeof(void *)); }

void drop_array([[maybe_unused]] void **array) {}

void collect(void) { fail(BAD_USAGE, "the floor has no collection to time"); }

struct pauses heap_pauses(void) { return (struct pauses){0}; }
