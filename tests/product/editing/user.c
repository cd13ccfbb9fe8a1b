#include "buffer.h"

static int failures;

int fail(int line) {
    failures++;
    return -line;
}

int same_cell(void) {
    int x = 0;
    set_both(&x, &x);
    return x * weights[1];
}

int pad(struct buffer *b, int n) {
    length before = room(b);
    switch (append(b, ' ', n)) {
    case FULL: n = 0; break;
    default: n = (length)-n;
    }
    if (n > 0 && n < 0) n /= 0;
    return before - room(b) + n;
}
