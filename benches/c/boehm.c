// Boehm's collector, with parallel marking. A heap whose size is given is fixed, on huge pages.

#define GC_THREADS

#include <gc/gc.h>
#include <gc/gc_inline.h>
#include <gc/gc_mark.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "command.h"
#include "heap.h"

enum { MAX_BYTES_GRANULES = 8 };

// By size in granules. Static data is a root, so a collection leaves these cells alone.
static void *free_cells[3];
// Nothing follows the links of these, so a collection frees them, and the lists are dropped.
static void *free_byte_cells[MAX_BYTES_GRANULES + 1];
static struct pauses pauses;

static void time_pause(GC_EventType event) {
    static double began;
    if (event == GC_EVENT_START) {
        began = now_ms();
        memset(free_byte_cells, 0, sizeof free_byte_cells);
    } else if (event == GC_EVENT_END) {
        double pause = now_ms() - began;
        pauses.count++;
        pauses.total_ms += pause;
        pauses.max_ms = fmax(pauses.max_ms, pause);
    }
}

static void *out_of_memory(size_t bytes) {
    fail(OUT_OF_MEMORY, "out of memory: no room for %zu bytes", bytes);
}

static void ask_for_huge_pages(void) {
    uintptr_t page = getpagesize();
    uintptr_t start = (uintptr_t)GC_least_plausible_heap_addr & -page;
    // The range has holes. They make the call report an error, but it advises all the rest.
    madvise((void *)start, (uintptr_t)GC_greatest_plausible_heap_addr - start, MADV_HUGEPAGE);
}

static void fix_heap(size_t limit) {
    if (!GC_expand_hp(limit - GC_get_heap_size())) {
        out_of_memory(limit);
    }
    GC_set_max_heap_size(limit);
    // At the limit, collect before giving up.
    GC_set_max_retries(2);
    ask_for_huge_pages();
}

void heap_print_version(void) {
    unsigned version = GC_get_version();
    printf("libgc %u.%u.%u\n", version >> 16, version >> 8 & 0xff, version & 0xff);
}

void heap_start(void) {
    // With 0, the collector sizes its heap itself, and has a marker for each core.
    size_t limit = (size_t)param("heap_mib", 0, 1, 1 << 20) << 20;
    long threads = param("threads", 0, 1, 1024);
    GC_set_markers_count(threads);
    // Otherwise every object is padded, so that a pointer just past its end keeps it alive.
    GC_set_all_interior_pointers(0);
    if (limit > 0) {
        // A fixed heap gives no pages back. There is no function for this.
        setenv("GC_UNMAP_THRESHOLD", "0", 1);
    }
    GC_INIT();
    GC_start_mark_threads();
    if (threads > 1 && GC_get_parallel() == 0) {
        fail(BAD_USAGE, "this libgc was built without parallel marking");
    }
    GC_set_oom_fn(out_of_memory);
    if (limit > 0) {
        fix_heap(limit);
    }
    GC_set_on_collection_event(time_pause);
}

// The workload's dead frames hold addresses, which the collector would take for roots.
[[gnu::noinline]] static void wipe_stack(void) {
    char below[1 << 16];
    explicit_bzero(below, sizeof below);
}

void heap_restart(void) {
    wipe_stack();
    GC_gcollect();
    pauses = (struct pauses){0};
}

[[gnu::noinline]] static void *refill(void **list, size_t granules, int kind) {
    GC_generic_malloc_many(granules * GC_GRANULE_BYTES, kind, list);
    return *list ? *list : out_of_memory(granules * GC_GRANULE_BYTES);
}

[[gnu::always_inline]] static inline void *take_cell(void **lists, size_t bytes, int kind) {
    size_t granules = (bytes + GC_GRANULE_BYTES - 1) / GC_GRANULE_BYTES;
    void *cell = lists[granules];
    if (__builtin_expect(!cell, 0)) {
        cell = refill(&lists[granules], granules, kind);
    }
    lists[granules] = GC_NEXT(cell);
    __builtin_prefetch(GC_NEXT(cell), 1);
    return cell;
}

[[gnu::always_inline]] inline void *alloc_node(size_t bytes) {
    void *cell = take_cell(free_cells, bytes, GC_I_NORMAL);
    GC_NEXT(cell) = NULL;
    return cell;
}

[[gnu::always_inline]] inline void *alloc_bytes(size_t bytes) {
    bool is_small = bytes > 0 && bytes <= MAX_BYTES_GRANULES * GC_GRANULE_BYTES;
    return is_small ? take_cell(free_byte_cells, bytes, GC_I_PTRFREE) : GC_MALLOC_ATOMIC(bytes);
}

void **alloc_array(size_t length) { return GC_MALLOC_IGNORE_OFF_PAGE(length * sizeof(void *)); }

// A stale copy of its address, on the stack or in a register, would keep it alive.
void drop_array(void **array) { GC_FREE(array); }

void collect(void) { GC_gcollect(); }

struct pauses heap_pauses(void) { return pauses; }
