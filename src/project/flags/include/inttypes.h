#pragma once
#include <stdint.h>
#if __SIZEOF_LONG__ == 8 && !defined __APPLE__
#define __PRI64 "l"
#else
#define __PRI64 "ll"
#endif
/* Only a bare 32-bit machine makes int32_t a long. */
#if __SIZEOF_LONG__ == 4 && defined __ELF__ && !defined __unix__
#define __PRI32 "l"
#else
#define __PRI32 ""
#endif
#define PRId32 __PRI32 "d"
#define PRIi32 __PRI32 "i"
#define PRIu32 __PRI32 "u"
#define PRIx32 __PRI32 "x"
#define PRIX32 __PRI32 "X"
#define PRId64 __PRI64 "d"
#define PRIi64 __PRI64 "i"
#define PRIu64 __PRI64 "u"
#define PRIx64 __PRI64 "x"
#define PRIX64 __PRI64 "X"
intmax_t strtoimax(const char *, char **, int);
uintmax_t strtoumax(const char *, char **, int);
