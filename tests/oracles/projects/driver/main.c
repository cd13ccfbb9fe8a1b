#include <stdio.h>
#include "device.h"

int board_revision(void) { return 2; }
__attribute__((destructor)) static void farewell(void) { printf("bye %d\n", retries); }

int main(void) {
    enum state state = BUSY;
    for (int channel = 0; channel < CHANNELS; channel++)
        printf("%d %d\n", read_channel(channel), poll_channel(channel));
    int first = uart_ops.open(1);
    printf("%s %d %d\n", uart_ops.name, first, uart_ops.close(2));
    printf("%zu %zu %zu %d\n", sizeof(struct frame), offsetof(struct frame, length), sizeof state, state);
    printf("%d %d %d\n", board_revision(), checked(13), last_error);
    retries -= state > IDLE;
    return 0;
}
