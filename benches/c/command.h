// The command line and the output of a workload, in the same form as `mutator-sim run --json`.

#pragma once

#include <stdbool.h>
#include <stdint.h>

enum status { WRONG_ANSWER = 1, BAD_USAGE = 2, OUT_OF_MEMORY = 3 };

[[gnu::noreturn, gnu::format(printf, 2, 3)]] void fail(enum status status, const char *format, ...);

long param(const char *name, long initial, long min, long max);
// Whether the parameter is `other`, and not `initial`.
bool param_is(const char *name, const char *initial, const char *other);

// Refuses any argument that has not been read, and starts the clocks.
void begin(void);
uint64_t now_ns(void);
double now_ms(void);
// Adds one of the workload's own figures to its result.
void report(const char *name, double ms);

// Each reads its parameters, calls `begin`, runs, and returns its checksum.
uint64_t binary_trees(void), gcbench(void), graph(void), ring(void), splay(void);
