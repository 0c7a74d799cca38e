#include "command.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "heap.h"

static const struct {
    const char *name;
    uint64_t (*run)(void);
} WORKLOADS[] = {
    {"binary-trees", binary_trees}, {"gcbench", gcbench}, {"graph", graph},
    {"ring", ring},                 {"splay", splay},
};

// The NAME=VALUE arguments. Those before `read_count` have been read.
static char **given;
static int given_count, read_count;
static char names_read[128];

// Those of the current iteration.
static double began_wall, began_cpu;
static char figures[512];

void fail(enum status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("error: ", stderr);
    vfprintf(stderr, format, arguments);
    fputs("\n", stderr);
    va_end(arguments);
    exit(status);
}

// Every iteration asks again. A name that is given twice leaves its second value unread.
static const char *take(const char *name) {
    size_t length = strlen(name), used = strlen(names_read);
    if (began_wall == 0) {
        snprintf(names_read + used, sizeof names_read - used, "%s%s", used ? ", " : "", name);
    }
    for (int i = 0; i < given_count; i++) {
        char *argument = given[i];
        if (strncmp(argument, name, length) == 0 && argument[length] == '=') {
            if (i >= read_count) {
                given[i] = given[read_count];
                given[read_count++] = argument;
            }
            return argument + length + 1;
        }
    }
    return NULL;
}

long param(const char *name, long initial, long min, long max) {
    const char *text = take(name);
    if (!text) {
        return initial;
    }
    long value = isdigit((unsigned char)*text) ? 0 : -1;
    for (; *text && 0 <= value && value <= max; text++) {
        if (*text != '_') {
            value = isdigit((unsigned char)*text) ? 10 * value + (*text - '0') : -1;
        }
    }
    if (value < min || value > max) {
        fail(BAD_USAGE, "%s must be from %ld to %ld", name, min, max);
    }
    return value;
}

bool param_is(const char *name, const char *initial, const char *other) {
    const char *text = take(name);
    if (text && strcmp(text, initial) != 0 && strcmp(text, other) != 0) {
        fail(BAD_USAGE, "%s must be %s or %s", name, initial, other);
    }
    return text && strcmp(text, other) == 0;
}

static uint64_t clock_ns(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * UINT64_C(1000000000) + time.tv_nsec;
}

static double cpu_ms(void) { return clock_ns(CLOCK_PROCESS_CPUTIME_ID) / 1e6; }

uint64_t now_ns(void) { return clock_ns(CLOCK_MONOTONIC); }

double now_ms(void) { return now_ns() / 1e6; }

void begin(void) {
    if (read_count < given_count) {
        fail(BAD_USAGE, "cannot use \"%s\"; the parameters are %s", given[read_count], names_read);
    }
    figures[0] = '\0';
    began_wall = now_ms();
    began_cpu = cpu_ms();
}

void report(const char *name, double ms) {
    size_t used = strlen(figures);
    snprintf(figures + used, sizeof figures - used, ",\"%s\":%f", name, ms);
}

static long peak_rss_bytes(void) {
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];
    for (long kib; status && fgets(line, sizeof line, status);) {
        if (sscanf(line, "VmHWM: %ld", &kib) == 1) {
            fclose(status);
            return kib * 1024;
        }
    }
    fail(WRONG_ANSWER, "/proc/self/status gives no VmHWM");
}

static void print_record(uint64_t checksum) {
    double wall = now_ms() - began_wall, cpu = cpu_ms() - began_cpu;
    struct pauses pauses = heap_pauses();
    printf("{\"result\":{\"checksum\":%llu%s},", (unsigned long long)checksum, figures);
    printf("\"wall_ms\":%f,\"cpu_ms\":%f,\"peak_rss_bytes\":%ld,", wall, cpu, peak_rss_bytes());
    printf("\"pauses\":{\"count\":%ld,\"total_ms\":%f,\"max_ms\":%f}}\n", pauses.count,
           pauses.total_ms, pauses.max_ms);
}

int main(int count, char **arguments) {
    if (count == 2 && strcmp(arguments[1], "--version") == 0) {
        heap_print_version();
        return 0;
    }
    for (size_t i = 0; count > 1 && i < sizeof WORKLOADS / sizeof *WORKLOADS; i++) {
        if (strcmp(arguments[1], WORKLOADS[i].name) == 0) {
            given = arguments + 2;
            given_count = count - 2;
            long iterations = param("iterations", 1, 1, 1000000);
            heap_start();
            for (long iteration = 1; iteration < iterations; iteration++) {
                WORKLOADS[i].run();
                heap_restart();
            }
            print_record(WORKLOADS[i].run());
            return 0;
        }
    }
    fail(BAD_USAGE, "name a workload: binary-trees, gcbench, graph, ring or splay");
}
