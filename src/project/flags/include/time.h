#pragma once
#include <stddef.h>
#if defined __linux__ && _TIME_BITS != 64
typedef long time_t;
#else
typedef __INT64_TYPE__ time_t;
#endif
typedef long clock_t;
extern const clock_t CLOCKS_PER_SEC;
struct timespec { time_t tv_sec; long tv_nsec; };
struct tm { int tm_sec, tm_min, tm_hour, tm_mday, tm_mon, tm_year, tm_wday, tm_yday, tm_isdst; };
clock_t clock(void);
time_t time(time_t *);
time_t mktime(struct tm *);
double difftime(time_t, time_t);
struct tm *gmtime(const time_t *);
struct tm *localtime(const time_t *);
size_t strftime(char *, size_t, const char *, const struct tm *);
