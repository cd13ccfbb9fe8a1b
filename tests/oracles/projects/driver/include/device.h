#ifndef DEVICE_H
#define DEVICE_H
#include <stddef.h>

#ifndef CHANNELS
#define CHANNELS 1
#endif
#define BIT(n) (1u << (n))
#define READY (BIT(0) | BIT(3))

enum state { OFF, IDLE = 4, BUSY, FAILED = -1 };
typedef unsigned char level;

struct __attribute__((packed)) frame { char tag; int length; unsigned kind : 3, urgent : 1; };
struct ops { int (*open)(int); int (*close)(int); const char *name; };

extern const struct ops uart_ops;
extern int retries;
extern _Thread_local int last_error;

int read_channel(int channel);
int poll_channel(int channel);
int board_revision(void);
int checked(int value) __asm__("checked_strictly");

static inline level clamp(int value) { return value > 200 ? 200 : value; }
#endif
