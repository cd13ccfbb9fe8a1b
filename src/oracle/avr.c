/* Lets a program print and end under simavr. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdio.h>

static int put(char character, FILE *stream) {
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = character;
    return 0;
}

static FILE serial = FDEV_SETUP_STREAM(put, NULL, _FDEV_SETUP_WRITE);

__attribute__((constructor)) static void start(void) {
    UCSR0B = 1 << TXEN0;
    stdout = &serial;
}

/* The simulator stops at a sleep that no interrupt can end. */
__attribute__((naked, used, section(".fini1"))) static void stop(void) {
    cli();
    sleep_enable();
    sleep_cpu();
}
