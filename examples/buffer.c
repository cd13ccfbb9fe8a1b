/* A bounded buffer. Try `pva values` and `pva behavior` on this file. */
enum status { BUFFER_OK, BUFFER_FULL = -1 };

struct buffer {
    int len, cap;
    unsigned char *data;
};

static int smaller(int a, int b) { return a < b ? a : b; }

int reserve(struct buffer *b, int wanted) {
    int used = b->len;
    int room = b->cap - used;
    int n = smaller(wanted, room);
    b->len = used + n;
    return b->len - used;
}

enum status put(struct buffer *b, unsigned char byte) {
    int at = b->len;
    if (reserve(b, 1) < 1)
        return BUFFER_FULL;
    b->data[at] = byte;
    return BUFFER_OK;
}

int padded_size(int items) {
    int size = 8;
    for (int i = 0; i < items; i++)
        size += 12;
    return size;
}
