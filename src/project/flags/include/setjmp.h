#pragma once
/* The true size depends on the library. */
typedef long long jmp_buf[32];
int setjmp(void *) __attribute__((returns_twice));
_Noreturn void longjmp(void *, int);
