#ifndef BUFFER_H
#define BUFFER_H

#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define CHECK(ok) ((ok) ? 0 : fail(__LINE__))

typedef unsigned length;
enum status { DONE, FULL = -2 };
struct buffer { char *data; length used, capacity; };

static inline length room(const struct buffer *b) { return b->capacity - b->used; }

int fail(int line);
int append(struct buffer *b, char c, length n);
void set_both(int *p, int *q);
extern const int weights[3];

#endif
