int printf(const char *, ...);

static int ints[3][5];
static unsigned char bytes[2][8];
static struct rec records[3];
static unsigned long long seed, hash;

static unsigned long long next(void) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return seed >> 29 ^ seed << 35;
}

static long long input(void) {
    static const long long edges[16] = {
        0, 1, -1, 100, 127, -128, 128, 255, 256, 32767, 65535, 2147483647, -2147483648, 4294967295,
        9223372036854775807, -9223372036854775807 - 1};
    unsigned long long bits = next();
    if (bits % 4 < 2) return (long long)(bits / 4 % 16) - 4;
    return bits % 4 == 2 ? edges[bits / 4 % 16] : (long long)next();
}

static double float_input(void) {
    static const double edges[6] = {-0.0, 0.1, 1e300, 1.0 / 0, -1.0 / 0, 0.0 / 0};
    return next() % 4 ? input() / 4.0 : edges[next() % 6];
}

static int *ints_input(void) {
    unsigned which = next() % 8;
    return which == 0 ? g_table : ints[which % 3] + (which == 1);
}

static unsigned char *bytes_input(void) {
    unsigned which = next() % 8;
    return which == 0 ? (unsigned char *)ints[0] : bytes[which % 2];
}

static void absorb(unsigned long long bits) { hash = (hash ^ bits ^ hash >> 31) * 1099511628211u; }

/* Which NaN an operation gives is not fixed, so all count as one. */
static void absorb_float(double value) {
    union { unsigned long long bits; double real; } cell = {0};
    cell.real = value;
    absorb(value == value ? cell.bits : 1);
}

#define ABSORB(value) _Generic(value, float: absorb_float, double: absorb_float, default: absorb)(value)

#define EACH_CELL(DO, DO_FLOAT)                                                               \
    DO(g_int); DO(g_byte); DO(g_long); DO(g_mix.word); DO_FLOAT(g_real);                      \
    for (int i = 0; i < 4; i++) DO(g_table[i]);                                               \
    for (int i = 0; i < 7; i++) DO(g_text[i]);                                                \
    for (int i = 0; i < 4; i++) DO(g_links[i].v);                                             \
    for (int i = 0; i < 16; i++) DO(g_grid[i / 4][i % 4]);                                    \
    for (int i = 0; i < 15; i++) DO(ints[i / 5][i % 5]);                                      \
    for (int i = 0; i < 16; i++) DO(bytes[i / 8][i % 8]);                                     \
    for (struct rec *r = records; r < records + 3; r++) {                                     \
        DO(r->n); DO(r->tag); DO(r->pair[0]); DO(r->pair[1]); DO(r->low); DO(r->mid);         \
        DO(r->wide); DO_FLOAT(r->real);                                                       \
    }
#define RESET(cell) cell = input()
#define RESET_FLOAT(cell) cell = float_input()

static void drive(const char *name, void (*call)(void), int rounds) {
    hash = 0;
    for (int round = 0; round < rounds; round++) {
        if (round % 4 == 0) { EACH_CELL(RESET, RESET_FLOAT) }
        call();
        if (round % 4 == 3) { EACH_CELL(absorb, absorb_float) }
    }
    printf("%s %lx %lx\n", name, (unsigned long)(hash >> 32), (unsigned long)(hash & 0xffffffff));
}
