/* What the interrupt handlers in handlers.S share with the rest. */
#pragma once

#include <avr/io.h>

/* CLK goes to T1, which is D5. The rest is on port B. */
#define IO_BIT PB0    /* D8, ICP1 */
#define DRIVE_BIT PB1 /* D9, OC1A: high turns on the transistor that pulls I/O low */
#define RST_BIT PB2   /* D10 */
#define VCC_BIT PB3   /* D11 */
#define VPP_BIT PB4   /* D12 */
#define ALL_PINS (_BV(IO_BIT) | _BV(RST_BIT) | _BV(VCC_BIT) | _BV(VPP_BIT))

/* Bits of GPIOR0, which one instruction can set, clear or test. */
#define WAKE 0     /* The main loop has work. */
#define IO_LOW 1   /* The terminal holds I/O low: the next capture is a rise. */
#define IN_CHARACTER 2 /* A character of the terminal's is on the line. Its edges wait until it is over. */
#define HEARD 3    /* I/O has changed since the probe last let go of it. */
#define UNHEARD 4  /* The probe pulled I/O low and saw no edge. */
#define ARMED 5    /* Output compare holds an edge. */
#define GUARDED 6  /* Should the terminal pull I/O low, hold our edges back. */
#define HELD 7     /* It did. */

/* Sizes of the rings in bytes, which is also what their heads and tails count. */
#define CAPTURED_SIZE 64
#define OUTPUT_SIZE 64 /* Three characters. */
#define INCOMING_SIZE 128
/* In the place of an edge in the output ring: falls and rises take turns. */
#define RISE_BIT 1

#define CAPTURE_FALL (_BV(ICNC1) | _BV(CS12) | _BV(CS11) | _BV(CS10)) /* And count the rising edges of T1. */
#define CAPTURE_RISE (CAPTURE_FALL | _BV(ICES1))
#define RELEASE_ON_MATCH _BV(COM1A1)
#define PULL_ON_MATCH (_BV(COM1A1) | _BV(COM1A0))
#define UART_IDLE 0
#define UART_ON (_BV(RXEN0) | _BV(TXEN0) | _BV(TXCIE0))
