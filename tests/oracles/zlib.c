/* Compresses a buffer in several ways, inflates each result, and prints checksums. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "zlib.h"

static unsigned char text[3000], packed[4000], unpacked[3000];

/* Words from a small set, so that there are matches, with some noise between them. */
static void make_text(void) {
    static const char *const words[] = {"value ", "formula ", "input ", "loop\n", "aaaaaaaaaaaa"};
    unsigned seed = 1, at = 0;
    while (at < sizeof text) {
        seed = seed * 1103515245u + 12345;
        for (const char *word = words[(seed >> 16) % 5]; *word && at < sizeof text; word++)
            text[at++] = seed >> 28 ? *word : *word ^ seed >> 8;
    }
}

/* deflate slides hash chains that it has not filled yet, so its memory must be initialised. */
static void *zeroed(void *opaque, unsigned count, unsigned size) { return calloc(count, size); }

/* Feeds `step` little output space at a time if `chunk` is small, which takes its slow paths. */
static int pump(z_stream *stream, int (*step)(z_stream *, int), int flush, unsigned chunk) {
    int status;
    do {
        stream->avail_out = chunk;
        status = step(stream, flush);
    } while (status == Z_OK);
    return status == Z_STREAM_END;
}

static int round_trip(int level, int strategy, int window_bits, unsigned chunk) {
    z_stream out = {.next_in = text, .avail_in = sizeof text, .next_out = packed, .zalloc = zeroed};
    if (deflateInit2(&out, level, Z_DEFLATED, window_bits, 1, strategy) != Z_OK) return 0;
    if (deflateBound(&out, sizeof text) > sizeof packed) return 0;
    if (!pump(&out, deflate, Z_FINISH, chunk) || deflateEnd(&out) != Z_OK) return 0;

    z_stream in = {.next_in = packed, .avail_in = out.total_out, .next_out = unpacked};
    memset(unpacked, 0, sizeof unpacked);
    if (inflateInit2(&in, window_bits) != Z_OK) return 0;
    if (!pump(&in, inflate, Z_NO_FLUSH, chunk) || inflateEnd(&in) != Z_OK) return 0;

    printf("level %d: %lu bytes, %08lx\n", level, out.total_out, adler32(1, packed, out.total_out));
    return in.total_out == sizeof text && memcmp(text, unpacked, sizeof text) == 0;
}

int main(void) {
    make_text();
    int passed = round_trip(6, Z_DEFAULT_STRATEGY, 10, 3000) && round_trip(1, Z_FIXED, 9 + 16, 100) &&
                 round_trip(0, Z_DEFAULT_STRATEGY, -9, 500) && round_trip(9, Z_RLE, 10, 1000);
    puts(passed ? "passed" : "failed");
    return !passed;
}
