/* Counters in memory, with no trips, wrapping, early exits, nesting and cells that overlap. */
#include <stdio.h>

struct cursor { int at, end; unsigned char small; const char *text; };
int total;

static void bump(int *cell, int n) { while (n-- > 0) *cell += 3; }
static void both(int *a, int *b, int n) { for (int i = 0; i < n; i++) { ++*a; *b -= 2; } }
static int run_to_end(struct cursor *c) { while (c->at < c->end) { c->at++; c->text++; } return c->at; }
static int wraps(struct cursor *c, int n) { do c->small += 100; while (--n > 0); return c->small; }
static int nested(int n) { for (int i = 0; i < n; i++) bump(&total, n); return total; }

static int leaves_early(struct cursor *c, int n) {
    for (int i = 0; i < n; i++) {
        if (total & 4) break;
        c->at += 2;
        total++;
    }
    return c->at;
}

static int moves_its_bound(struct cursor *c, int *bound) {
    while (c->at < *bound) c->at++, c->end--;
    return c->at;
}

int main(void) {
    for (int n = -1; n < 30; n += 3) {
        struct cursor c = {1, n, 250, "abcdefghijklmnopqrstuvwxyzABCDEF"};
        int x = 5, y = 7;
        bump(n > 0 ? &x : NULL, n);
        both(&x, &y, n);
        both(&y, &y, n);
        printf("%d %d %d", x, y, run_to_end(&c));
        printf(" %c %d", *c.text, wraps(&c, n));
        printf(" %d", nested(n));
        printf(" %d", leaves_early(&c, n));
        c.at = 0, c.end = n;
        printf(" %d", moves_its_bound(&c, &c.end));
        printf(" %d\n", moves_its_bound(&c, &x));
    }
    return 0;
}
