/* The interpreter's C library. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void say(const char *format, ...) {
    char text[12];
    va_list list;
    va_start(list, format);
    int length = vsnprintf(text, sizeof text, format, list);
    va_end(list);
    fprintf(stdout, "%s|%d\n", text, length);
}

static int by_tens(const void *a, const void *b) { return *(const int *)a / 10 - *(const int *)b / 10; }
static int sign(int n) { return (n > 0) - (n < 0); }

static void formats(void) {
    static const double reals[] = {0, -0.0, 0.5, 2.5, 1e-5, 123456789, 999999.5, 1.0 / 3, -1e100, INFINITY};
    for (int i = 0; i < 10; i++) {
        double x = reals[i];
        printf("%f %.0f %#.0f %+e %G %08.3g %-9.2E|\n", x, x, x, x, x, x, x);
    }
    for (int n = -300; n < 400; n += 300)
        printf("%d|%5i|%-5d|%05d|% d|%.0d|%8.4d|%#x|%#o|%hhu|%lX|%*d|\n", n, n, n, n, n, n, n, n, n, n, (long)n, -4, n);
    printf("%c%3c|%.2s|%-4s|%%|%zu\n", 'a', 'b', "xyz", "w", sizeof(short));
    say("%s and %ld", "more than fits", 5L);
    putchar('!');
    fputs("two\n", stdout);
    fwrite("three", 1, 3, stdout);
    fputs("not compared", stderr);
}

static void strings(void) {
    char text[16], *end;
    strcat(strcpy(text, "hello"), ", you");
    memmove(text + 1, text, 4);
    strncat(text, "rself", 2);
    printf("%s %zu %s %s %s\n", text, strlen(text), strchr(text, 'l'), strrchr(text, 'l'), strstr(text, "yo"));
    printf("%d %d %d\n", sign(strcmp(text, "hi")), sign(strncmp(text, "hhx", 2)), sign(memcmp(text, "\xff", 1)));
    strncpy(text, "ab", 5);
    printf("%d %zu %zu %d\n", text[4], strspn(text, "a"), strcspn(text, "b"), !memchr(text, 'z', 5));
    long number = strtol(" -0x1fz", &end, 0);
    printf("%ld %s %d %lu\n", number, end, atoi("42x"), strtoul("-1", NULL, 10));
    errno = 0;
    number = strtol("99999999999999999999", NULL, 10);
    printf("%ld %d\n", number, errno == ERANGE);
    for (int c = 0; c < 128; c += 9)
        printf("%d%d%d%d%c ", !isalpha(c), !isspace(c), !ispunct(c), !(isdigit)(c), isprint(c) ? toupper(c) : '.');
}

int main(void) {
    formats();
    strings();
    int *numbers = calloc(3, sizeof *numbers), key = 31;
    numbers = realloc(numbers, 6 * sizeof *numbers);
    memcpy(numbers + 2, (int[]){35, 12, 47, 11}, 4 * sizeof *numbers);
    qsort(numbers, 6, sizeof *numbers, by_tens);
    printf("%d %d %d\n", numbers[1], numbers[5], *(int *)bsearch(&key, numbers, 6, sizeof *numbers, by_tens));
    free(numbers);
    int exponent;
    double x = key, fraction = frexp(x, &exponent);
    printf("%.9f %.9f %g %g %g %d %d\n", sqrt(x), sin(x), fmod(x, 4), fabsf(-key), fraction, exponent, abs(-key));
    exit(3);
}
