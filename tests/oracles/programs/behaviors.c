/* Behaviours that must list all that a caller can see change. */
#define GLOBALS(DO) DO(a) DO(b) DO(c) DO(d) DO(e) DO(f) DO(g) DO(h) DO(i) DO(j) DO(k) DO(l)
#define DEFINE(name) static int name##1, name##2, name##3;
#define SET(name) name##1 = name##2 = name##3 = n;
GLOBALS(DEFINE)

/* More writes than a summary holds. */
static void set_many(int n) { GLOBALS(SET) }
static void through_summary(int n) { set_many(n); }

/* A bit-field that starts within a byte reaches one byte further than its width. */
static struct { unsigned low : 4, wide : 8; } packed;
static void spin(int n) { while (n--) packed.wide = packed.wide * 7 + 0x55; }
static void through_loop(int n) { spin(n); }

int main(int count, char **words) {
    through_loop(count);
    through_summary(count + 1);
    return l3;
}
