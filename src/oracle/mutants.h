/* Runs one side of a witness in a process of its own, since it may trap or never end. */
int fork(void), wait(int *), fflush(void *);
void _exit(int), *memcpy(void *, const void *, __SIZE_TYPE__);
unsigned alarm(unsigned), ualarm(unsigned, unsigned);

enum ending { RETURNS, TRAPS, LOOPS };
static _Alignas(16) char regions[64][1 << 16];

#define REGION(index) (void *)(regions[index] + (1 << 15))
#define VALUE(type, bits) ({ unsigned long long raw = bits; type value; memcpy(&value, &raw, sizeof value); value; })
#define IS(type, actual, bits) ({ type got = actual, wanted = VALUE(type, bits); \
    got != got ? wanted != wanted : !__builtin_memcmp(&got, &wanted, sizeof got); })

static void replay(const char *name, int (*agrees)(void), enum ending expected) {
    int status, seen;
    fflush(0);
    if (!fork()) {
        if (expected == LOOPS) ualarm(200000, 0);
        _exit(!agrees());
    }
    wait(&status);
    seen = status == 0 ? RETURNS : (status & 127) == 14 ? LOOPS : status & 127 ? TRAPS : -1;
    printf("%s %d\n", name, seen == expected);
}

/* Prints nothing for a function that traps or hangs, and costs the others nothing. */
static void drive_apart(const char *name, void (*call)(void), int rounds) {
    int status;
    fflush(0);
    if (!fork()) {
        alarm(10);
        seed = 1;
        drive(name, call, rounds);
        _exit(fflush(0));
    }
    wait(&status);
}
