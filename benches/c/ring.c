// ring: a window of 1 KiB messages, and the time that it takes to replace one.

#include <string.h>

#include "command.h"
#include "heap.h"
#include "latencies.h"

enum { MESSAGE_BYTES = 1024 };

uint64_t ring(void) {
    long window = param("window", 200000, 1, 1000000000);
    long count = param("count", 1000000, 0, 1000000000000);
    begin();
    struct latencies latencies = {0};
    void **messages = alloc_array(window);
    // One step ends where the next begins, so no stall can fall between two readings.
    uint64_t start = now_ns();
    for (long i = 0; i < count; i++) {
        messages[i % window] = memset(alloc_bytes(MESSAGE_BYTES), i % 256, MESSAGE_BYTES);
        uint64_t end = now_ns();
        record(&latencies, end - start);
        start = end;
    }
    uint64_t sum = 0;
    for (long slot = 0; slot < window; slot++) {
        sum += messages[slot] ? *(unsigned char *)messages[slot] : 0;
    }
    drop_array(messages);
    report_latencies(&latencies);
    return sum;
}
