/* Gives printed values their meaning inside a running function. */
#include <limits.h>
#include <math.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A parameter, a global, or what a pointer parameter points to. */
struct region { void *at; size_t size; char on_entry[sizeof(struct rec)], now[sizeof(struct rec)]; };
#define OBJECT(x) {&(x), sizeof(x)}
#define EACH_REGION for (struct region *r = regions; r->at; r++)

/* Remembers the regions' contents, and tells whether no two of them overlap. */
static bool enter(struct region *regions) {
    bool disjoint = true;
    EACH_REGION {
        memcpy(r->on_entry, r->at, r->size);
        for (struct region *s = regions; s < r; s++)
            disjoint &= (char *)s->at + s->size <= (char *)r->at || (char *)r->at + r->size <= (char *)s->at;
    }
    return disjoint;
}

static int rewound;

static void rewind_to_entry(struct region *regions) {
    if (rewound++) return;
    EACH_REGION memcpy(r->now, r->at, r->size);
    EACH_REGION memcpy(r->at, r->on_entry, r->size);
}

static void resume(struct region *regions) {
    if (--rewound == 0) EACH_REGION memcpy(r->at, r->now, r->size);
}

#define ENTER(...)                                                                           \
    struct region regions[] = {OBJECT(g_int), OBJECT(g_table), OBJECT(g_byte), OBJECT(g_long), \
                               OBJECT(g_real), OBJECT(g_mix), __VA_ARGS__, {0}};             \
    bool disjoint = enter(regions);

/* Subtracting zero changes no value, and gives a bit-field a type. */
#define old(value) ({ rewind_to_entry(regions); __auto_type then = (value) - 0; resume(regions); then; })

/* A long double holds every generated type exactly. */
#define NUMBER(value) ({ __auto_type it = (value) - 0; \
    (long double)__builtin_choose_expr(__builtin_classify_type(it) == 5, (uintptr_t)it, it); })

static volatile int checking = -1;
static long checked;

static void compare(long double real, long double said) {
    static bool failed[1 << 16];
    bool same = isnan(real) ? isnan(said) : real == said && !signbit(real) == !signbit(said);
    if (!same && !failed[checking]) printf("wrong %d it is %.21Lg, not %.21Lg\n", checking, real, said);
    failed[checking] |= !same;
    checked++;
    checking = -1;
}

/* A printed value may call a function, whose own checks then wait. */
#define CHECK(id, applies, real, said) \
    if (checking < 0 && applies) { checking = id; compare(NUMBER(real), NUMBER(said)); }

static void report(int signal) {
    if (signal) printf("wrong %d it traps\n", checking);
    printf("checked %ld\n", checked);
    fflush(stdout);
    _Exit(0);
}

static void finish(void) { report(0); }

__attribute__((constructor)) static void start(void) {
    signal(SIGFPE, report);
    signal(SIGSEGV, report);
    atexit(finish);
}
