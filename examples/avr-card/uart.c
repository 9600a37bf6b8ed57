/* uart.h on an ATmega328P without its UART: every bit is driven and sampled by the code, on Timer1.
 *
 * CLK is the CPU's clock, RST its reset pin, and I/O is PB0, which the reader pulls up.
 * With -DLATE_BIT=n, the edge that begins bit n (1 to 9) comes 0.3 etu late.
 */
#include "uart.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdbool.h>
#include <util/parity.h>

#ifndef LATE_BIT
#define LATE_BIT 0xFF
#endif

enum {
    IO = _BV(PB0),
    FRAME_BITS = 10,
    MAX_ATTEMPTS = 5,

    /* In cycles */
    ATR_DELAY = 2000,
    LEAD = 100,   /* to get ready for the first edge */
    WAKING = 24,  /* from a start bit to the reading of the timer */
    POLLING = 12, /* from the timer's reaching a time to the act that follows */

    /* In etu from the start of a character. Polling jitters, so none is at its limit. */
    SPACING = 13,
    REPETITION = 14,
    TURNAROUND = 17
};

static uint16_t etu, last_start, may_send_at;

/* It only wakes the CPU. */
EMPTY_INTERRUPT(PCINT0_vect)

#define INLINE static inline __attribute__((always_inline))

INLINE void wait_until(uint16_t time)
{
    while ((int16_t)(TCNT1 - time) < 0)
        continue;
}

/* The pin's output is 0, so its direction makes it an open drain. */
INLINE void drive(bool high)
{
    DDRB = high ? 0 : IO;
}

INLINE bool io_is_high(void)
{
    return PINB & IO;
}

void uart_run(void (*entry)(void))
{
    TCCR1B = _BV(CS10);
    PCICR = _BV(PCIE0);
    sleep_enable();
    uart_set_rate(372, 1);
    may_send_at = ATR_DELAY;
    entry();
    uart_halt();
}

void uart_halt(void)
{
    sei();
    for (;;)
        sleep_cpu();
}

void uart_set_rate(unsigned f, unsigned d)
{
    etu = f / d;
}

void uart_send_once(uint8_t value)
{
    /* From the start bit to the release */
    uint16_t levels = (uint16_t)(value << 1 | parity_even_bit(value) << 9 | 1 << FRAME_BITS);
    uint16_t lateness = LATE_BIT < FRAME_BITS ? etu * 3 / 10 : 0, edge = TCNT1 + LEAD;
    uint8_t bit;

    if ((int16_t)(may_send_at - edge) > 0)
        edge = may_send_at;
    last_start = edge;
    may_send_at = edge + SPACING * etu;
    for (bit = 0; bit <= FRAME_BITS; bit++, edge += etu, levels >>= 1) {
        wait_until(edge + (bit == LATE_BIT ? lateness : 0) - POLLING);
        drive(levels & 1);
    }
}

void uart_send(uint8_t value)
{
    uint8_t attempt;

    for (attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        uart_send_once(value);
        wait_until(last_start + 11 * etu - POLLING);
        if (io_is_high())
            return;
        may_send_at = last_start + REPETITION * etu;
    }
    uart_halt();
}

/* Returns the time of the start bit. An interrupt that is due at sei() comes after the sleep has begun. */
INLINE uint16_t sleep_until_start_bit(void)
{
    PCMSK0 = IO;
    while (io_is_high()) {
        sei();
        sleep_cpu();
        cli();
    }
    return TCNT1 - WAKING;
}

uint8_t uart_receive(void)
{
    for (;;) {
        uint16_t sample, levels = 0;
        uint8_t bit;

        last_start = sleep_until_start_bit();
        PCMSK0 = 0;
        sample = last_start + etu / 2 - POLLING;
        for (bit = 1; bit < FRAME_BITS; bit++) {
            wait_until(sample += etu);
            levels = levels >> 1 | (io_is_high() ? 0x100 : 0);
        }
        may_send_at = last_start + TURNAROUND * etu;
        wait_until(sample += etu);
        if (parity_even_bit((uint8_t)levels) == levels >> 8)
            return (uint8_t)levels;
        drive(false);
        wait_until(sample + etu + etu / 2);
        drive(true);
    }
}
