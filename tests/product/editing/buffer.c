#include "buffer.h"

const int weights[3] = { 1, 10, 100 };

int append(struct buffer *b, char c, length n) {
    length count = SMALLER(n, room(b));
    for (length i = 0; i < count; i++)
        b->data[b->used + i] = c;
    b->used += count;
    return count < n ? FULL : CHECK(count);
}

void set_both(int *p, int *q) {
    *p = 1;
    *q = 2;
}

static int is_odd(unsigned n);
static int is_even(unsigned n) { return n == 0 || is_odd(n - 1); }
static int is_odd(unsigned n) { return n != 0 && is_even(n - 1); }

int parity(void) {
    int n = is_even(4);
    return n + __LINE__;
}
