#include "device.h"

static const int base = 10;
static const int limit = base * 2 + 1;
static const short offsets[CHANNELS + 1] = { [0] = 5, [1] = -2, 9 };
static const struct frame *const hello = &(struct frame){ .tag = 'h', .length = 7, .kind = 5 };
int retries = 3;
_Thread_local int last_error = 2;
static int powered;

__attribute__((constructor(200))) static void power_up(void) { powered = powered * 2 + 1; }
__attribute__((constructor(300))) static void calibrate(void) { powered = powered * 3 + 4; }

static int uart_open(int port) { static int opened = 1; return port + opened++ + powered; }
static int uart_close(int port) { return port - hello->length - hello->kind; }
const struct ops uart_ops = { uart_open, uart_close, "uart" };

int read_channel(int channel) {
    int raw = offsets[channel] + limit;
#ifdef WITH_GAIN
    raw *= 9;
#else
    raw += 1;
#endif
    return clamp(raw);
}

int read_twice(int channel) { return read_channel(channel) * 2; }
int poll_channel(int channel) __attribute__((alias("read_twice")));
__attribute__((weak)) int board_revision(void) { return 1; }
int checked_strictly(int value) { return value & READY; }
int checked_loosely(int value) { return value | READY; }
