/* Reads one frame of a small serial protocol. Try `pva values` and `pva behavior` on this file. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define BIT(n) (1u << (n))
#define SYNC 0x7e
#define HEADER 4
#define TRAILER 1
#define MAX_PAYLOAD (BIT(6) - HEADER - TRAILER)

enum result { OK, TRUNCATED, BAD_SYNC, TOO_LONG, BAD_SUM };

struct reader {
    const uint8_t *at, *end;
    unsigned dropped;
};

struct frame {
    uint8_t kind, flags;
    size_t length;
    uint8_t payload[MAX_PAYLOAD];
};

static unsigned little_endian(const uint8_t *p) { return p[0] | p[1] << 8; }

enum result read_frame(struct reader *r, struct frame *restrict out) {
    const uint8_t *start = r->at;
    size_t available = r->end - start;
    if (available < HEADER + TRAILER)
        return TRUNCATED;

    if (start[0] != SYNC) {
        r->at = start + 1;
        r->dropped++;
        return BAD_SYNC;
    }

    size_t length = little_endian(start + 2);
    if (length > MAX_PAYLOAD)
        return TOO_LONG;
    size_t total = HEADER + length + TRAILER;
    if (available < total)
        return TRUNCATED;

    const uint8_t *body = start + HEADER;
    int sum = 0;
    for (size_t i = 0; i < length; i++) {
        sum += body[i];
    }
    if ((sum & 0xff) != body[length]) {
        r->dropped += total;
        r->at = body + length + TRAILER;
        return BAD_SUM;
    }

    uint8_t control = start[1];
    out->kind = control >> 5;
    out->flags = control & (BIT(4) | BIT(0));
    out->length = total - HEADER - TRAILER;
    memcpy(out->payload, body, length);
    r->at = start + total;
    return OK;
}
