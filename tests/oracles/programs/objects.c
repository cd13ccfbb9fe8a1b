/* Structs, unions, bit-fields, arrays and variable arguments. */
#include <stdarg.h>
#include <stdio.h>

struct point { int x, y; };
struct flags { unsigned a : 3; int b : 5; _Bool c : 1; long long d : 40; };
union word { unsigned whole; unsigned char bytes[4]; float real; };
struct line { struct point ends[2]; struct { char name[6]; }; };

static struct point moved(struct point p, int by) { p.x += by; return p; }
static struct point flipped(const struct point *p) { return (struct point){p->y, p->x}; }

static long total(int count, ...) {
    va_list list, again;
    va_start(list, count);
    va_copy(again, list);
    long sum = va_arg(again, int);
    while (count--) sum += va_arg(list, int);
    sum += va_arg(list, double);
    sum += va_arg(list, struct point).y;
    va_end(again);
    va_end(list);
    return sum;
}

static int grid(int rows, int columns) {
    int cells[rows][columns];
    for (int r = 0; r < rows; r++)
        for (int c = 0; c < columns; c++) cells[r][c] = r * 10 + c;
    int (*last)[columns] = &cells[rows - 1];
    columns = 0;
    return (*last)[1] + sizeof cells + (last - cells);
}

static int narrow(c, f) char c; float f; { return c + f; }
static int count(void) { static int calls = 10; return calls++; }

int main(void) {
    struct point p = {1, 2}, q = moved(p, 5);
    p = flipped(&p);
    printf("%d %d %d %d\n", p.x, p.y, q.x, (p.x ? p : q).y);

    struct flags f = {.b = -1};
    int kept = f.a = 13, wrapped = f.b += 17, before = f.a--;
    f.c = 4;
    f.d = -(1LL << 38);
    printf("%d %d %d %d %d %lld\n", kept, wrapped, before, f.a, f.c, (long long)f.d);

    union word w = {.real = 1.5f};
    w.bytes[0] = 9;
    printf("%x\n", w.whole);

    struct line line = {{[1] = q, [0].y = 4}, {"ab"}}, copy;
    copy = line;
    line.name[1] = 'z';
    printf("%d %d %d %s %d\n", copy.ends[0].x, copy.ends[0].y, copy.ends[1].x, copy.name, copy.name[5]);

    printf("%ld %d %d\n", total(2, 3, 4, 2.5, q), grid(3, 4), narrow(300, 1.5));
    count();
    return count();
}
