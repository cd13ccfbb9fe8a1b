#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define STACK_IMPLEMENTATION
#define STACK_EMPTY (-1)
#include "stack.h"
#define MIX(sum, byte) ((sum) * 31 + (byte))
#include "text.inc"

#define COLOUR(name, weight) name,
enum colour {
#include "colours.def"
};
#undef COLOUR
#define COLOUR(name, weight) { #name, weight },
static const struct { const char *name; char weight; } colours[] = {
#include "colours.def"
};

#pragma pack(push, 2)
struct record { char kind; long value; };
#pragma pack(pop)

static void release(int *value) { printf("released %d\n", *value); }

static int overflows(const char *digits) {
    errno = 0;
    double value = atof(digits);
    return errno ? -1 : value > 1;
}

int main(void) {
    struct stack stack = { 1, { 40 } };
    __attribute__((cleanup(release))) int held = GREEN;
    for (int i = 0; i <= BLUE; i++) push(&stack, colours[i].weight * 30);
    for (int i = 0; i < 5; i++) printf("%d ", (char)pop(&stack));
    printf("%s %u %zu %zu\n", colours[RED].name, hash(greeting), greeting_length, sizeof(struct record));
    int before = __LINE__;
    int after = __LINE__;
    held += after - before + overflows("1e999") + overflows("2.5") * 4;
#if __STDC_VERSION__ >= 201112L && !defined(QUIET)
    puts("modern");
#endif
    return 0;
}
