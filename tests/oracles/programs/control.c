/* Each way in which control can move, with the order of events printed. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

static int note(int n) { printf("%d ", n); return n; }
static void leaving(int *n) { note(*n); }
#define GUARD(name, n) int name __attribute__((cleanup(leaving))) = n

static int cleanups(int how) {
    GUARD(outer, 1);
    for (int i = 0; i < 2; i++) {
        GUARD(middle, 2);
        {
            GUARD(inner, 3);
            if (how == 0) break;
            if (how == 1) continue;
            if (how == 2) goto out;
            if (how == 3) goto next;
            if (how == 4) return outer++;
        }
    next:
        note(4);
    }
out:
    return outer;
}

static int duff(int count) {
    int total = 0, rounds = (count + 3) / 4;
    switch (count % 4) {
    case 0: do { total += 1;
    case 3:      total += 10;
    case 2:      total += 100;
    case 1:      total += 1000;
            } while (--rounds > 0);
    }
    return total;
}

static int irreducible(int a, int n) {
    int x = 1, y = 2;
    if (a) goto second;
first:
    { int swap = x; x = y; y = swap; }
second:
    x += n;
    if (--n > 0) goto first;
    return x * 100 + y;
}

static int threaded(const char *code) {
    static void *const handlers[] = {&&add, &&twice, &&stop};
    {
        int sum = 0;
        goto *handlers[*code++ - '0'];
    add:
        sum += 3;
        goto *handlers[*code++ - '0'];
    twice:
        sum *= 2;
        goto *handlers[*code++ - '0'];
    stop:
        return sum;
    }
}

static int short_circuits(int a, int b) {
    int both = note(a) && note(b), either = note(a) || note(b);
    if (!(a ? note(b) : (note(7), !b)) || (a && (either += 2))) both += 4;
    return both * 10 + either + (a ?: 9);
}

static int ranges(int n) {
    switch (n) {
        int skipped;
    case -3 ... -1: return 1;
    default: skipped = 5; n = skipped;
    case 0: case 2: return n + ({ if (n == 2) return 77; 1; });
    }
}

static jmp_buf landing;
static void dive(int depth) { if (depth == 0) longjmp(landing, 5); dive(depth - 1); }

static int jumps(void) {
    volatile int tries = 0;
    if (setjmp(landing) == 5 && tries == 3) return tries;
    tries++;
    dive(tries);
    abort();
}

static int swaps(int n) {
    int a = 1, b = 2, c = 3;
    while (n--) { int old = a; a = b; b = c; c = old; }
    return a * 100 + b * 10 + c;
}

int main(void) {
    for (int i = 0; i < 6; i++) {
        printf("= %d\n", cleanups(i));
        printf("%d %d %d %d\n", duff(i + 1), irreducible(i & 1, i), ranges(i - 2), swaps(i));
        printf("= %d\n", short_circuits(i & 1, i & 2));
    }
    printf("%d %d\n", threaded("01012"), jumps());
}
