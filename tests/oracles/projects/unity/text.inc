static const char greeting[] = "hello" " there";
static const size_t greeting_length = strlen("hello") + sizeof greeting;

static unsigned hash(const char *text) {
    unsigned sum = SEED;
    while (*text) sum = MIX(sum, *text++);
    return sum;
}
