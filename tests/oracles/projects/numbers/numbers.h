#pragma once
typedef double real;
typedef int lane __attribute__((mode(HI)));
enum unit { METRE, FOOT, MILE };
union bits { float value; unsigned word; };
struct block { unsigned size; _Alignas(8) unsigned char data[]; };

real absorbed(real large, real small);
int is_nan(real value);
int grows(int value);
int count(void);
void *worker(void *unused);
extern const real factors[];
extern volatile int ticks;
