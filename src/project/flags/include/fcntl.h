#pragma once
#include <sys/types.h>
#define O_RDONLY 0
#define O_WRONLY 1
#define O_RDWR 2
extern const int O_APPEND, O_CREAT, O_EXCL, O_TRUNC;
int open(const char *, int, ...);
