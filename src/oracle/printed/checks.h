/* Gives printed values their meaning inside a running function. */
#include <limits.h>
#include <math.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* An AVR has 16 KB, no traps, and a long double of 32 bits. */
#ifdef __AVR__
#define MOST_LINES 128
#define raise(signal) (void)0
#define sigjmp_buf char
#define sigsetjmp(buffer, saves_mask) 0
#else
#include <signal.h>
#define MOST_LINES (1 << 14)
#endif

/* A parameter, a global, or what a pointer parameter points to. */
struct region { void *at; size_t size; char on_entry[64], now[64]; };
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
                               OBJECT(g_real), OBJECT(g_mix), OBJECT(g_text),                \
                               OBJECT(g_grid), OBJECT(g_links), __VA_ARGS__, {0}};           \
    bool disjoint = enter(regions);

/* Subtracting zero changes no value, and gives a bit-field a type. */
#define old(value) ({ rewind_to_entry(regions); __auto_type then = (value) - 0; resume(regions); then; })

/* A long double holds every generated type exactly. */
#define NUMBER(value) ({ __auto_type it = (value) - 0; \
    (long double)__builtin_choose_expr(__builtin_classify_type(it) == 5, (uintptr_t)it, it); })

static volatile int checking = -1;
static long checked;

static bool same(long double real, long double said) {
    return isnan(real) ? isnan(said) : real == said && !signbit(real) == !signbit(said);
}

#define IS_FLOAT(value) (__builtin_classify_type(value) == 8)
#define BITS(it) __builtin_choose_expr(__builtin_classify_type(it) == 5, (uintptr_t)it, it)
#define SAME(real, said) ({ __auto_type left = (real) - 0; __auto_type right = (said) - 0; \
    same(NUMBER(left), NUMBER(right)) &&                                                   \
    (IS_FLOAT(left) || IS_FLOAT(right) || (long long)BITS(left) == (long long)BITS(right)); })

static void fail(int id, const char *how, long double real) {
    static bool failed[4 * MOST_LINES];
    if (!failed[id % sizeof failed]) printf("wrong %d it %s %.21Lg\n", id, how, real);
    failed[id % sizeof failed] = true;
}

/* A printed value may call a function, whose own checks then wait. */
#define CHECK(id, applies, real, holds)                \
    if (checking < 0 && applies) {                     \
        checking = id;                                 \
        if (!(holds)) fail(id, "is", NUMBER(real));    \
        checked++;                                     \
        checking = -1;                                 \
    }

static sigjmp_buf *rescue;

/* False if the test traps. */
#define TRY(test) ({                                             \
    sigjmp_buf here, *outer = rescue;                            \
    volatile bool held = false;                                  \
    rescue = &here;                                              \
    if (!sigsetjmp(here, 0)) held = (test);                      \
    else if (rewound && !outer) rewound = 1, resume(regions);    \
    rescue = outer;                                              \
    held; })

/* Where a target is, and what it holds, before the statement that changes it. */
#define REMEMBER(id, target)                 \
    __typeof__(target) was##id, *at##id = 0; \
    TRY((was##id = (target), at##id = &(target)));

/* A loop, by its line. `courses` says whether each counter's latest value was its last. */
static struct loop { int pass, count; struct { int id; bool is_last; } courses[8]; } loops[MOST_LINES];
#define LOOP(line) loops[line % MOST_LINES]

#define ENTER_LOOP(line) if (checking < 0) LOOP(line) = (struct loop){0};
#define PASS(line) if (checking < 0) LOOP(line).pass++;
#define START(line, ...) ({ if (LOOP(line).pass == 0) { __VA_ARGS__ } })

/* Notes a counter's value. It must not go on after its last. */
static bool follow(struct loop *loop, int id, bool is_last) {
    int at = 0;
    while (at < loop->count && loop->courses[at].id != id) at++;
    bool had_ended = at < loop->count && loop->courses[at].is_last;
    loop->count += at == loop->count;
    loop->courses[at].id = id;
    loop->courses[at].is_last = is_last;
    return !had_ended || is_last;
}

/* A loop that has repeated, and ends by its test, has taken each counter to its last value. */
#define TEST(line, condition, ...) ({                                                    \
    bool goes_on = condition;                                                            \
    __VA_ARGS__                                                                          \
    struct loop *loop = &LOOP(line);                                                    \
    for (int at = 0; checking < 0 && !goes_on && loop->pass > 1 && at < loop->count; at++) \
        if (!loop->courses[at].is_last) fail(loop->courses[at].id, "ends after pass", loop->pass); \
    goes_on; })

#ifdef __AVR__
__attribute__((destructor)) static void finish(void) { printf("checked %ld\n", checked); }
#else
static void report(int signal) {
    if (signal && rescue) siglongjmp(*rescue, 1);
    if (signal) printf("wrong %d it traps\n", checking);
    printf("checked %ld\n", checked);
    fflush(stdout);
    _Exit(0);
}

static void finish(void) { report(0); }

__attribute__((constructor)) static void start(void) {
    struct sigaction on_trap = {.sa_handler = report, .sa_flags = SA_NODEFER};
    sigaction(SIGFPE, &on_trap, NULL);
    sigaction(SIGSEGV, &on_trap, NULL);
    atexit(finish);
}
#endif

/* For the ends of a span, which do not wrap. */
#ifdef __SIZEOF_INT128__
typedef __int128 whole_number;
#else
typedef long long whole_number;
#endif
