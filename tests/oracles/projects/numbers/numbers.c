#include "numbers.h"

const real factors[] = { 1, 0.3048, 1609.344 };
volatile int ticks = 5;
static _Thread_local int calls = 10;

__asm__(".data\n.globl answer\nanswer: .long 42\n.text");

real absorbed(real large, real small) { return large + small - large; }
int is_nan(real value) { return value != value; }
int grows(int value) { return value + 1 > value; }
int count(void) { return ++calls; }
void *worker(void *unused) { count(); ticks += 2; return unused; }
