#pragma once
#include <stddef.h>
typedef __PTRDIFF_TYPE__ ssize_t;
#if _FILE_OFFSET_BITS == 64
typedef __INT64_TYPE__ off_t;
#else
typedef long off_t;
#endif
typedef int pid_t;
