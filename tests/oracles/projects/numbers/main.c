#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include "numbers.h"

extern int answer;

static int next(void) {
    static int serial = 100;
    return serial += 3;
}

int main(void) {
    pthread_t thread;
    union bits bits = { 1.5f };
    lane narrow = 70000;
    pthread_create(&thread, NULL, worker, NULL);
    pthread_join(thread, NULL);
    next();
    printf("%g %d %d\n", absorbed(1e16, 1), is_nan(NAN), grows(2147483647));
    printf("%d %d %d %d\n", count(), ticks, answer, next());
    printf("%.3f %x %d %zu %zu\n", factors[FOOT] * factors[MILE], bits.word, narrow, sizeof(struct block), sizeof(enum unit));
    return 0;
}
