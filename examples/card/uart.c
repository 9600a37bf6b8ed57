#include "uart.h"

#include <setjmp.h>

#include "emvl1_hal.h"

enum {
    MAX_ATTEMPTS = 5,

    /* In cycles */
    SHORTEST_RESET = 16, /* the chip misses a shorter one */
    ATR_DELAY = 2000,

    /* In tenths of an etu from the start of a character */
    SIGNAL_START = 105,
    SIGNAL_SAMPLE = 110,
    SIGNAL_END = 120,
    SPACING = 120,
    REPETITION = 140,
    TURNAROUND = 160
};

static jmp_buf reset_vector;
static unsigned rate_f, rate_d;
static emvl1_time last_start, may_send_at;

static emvl1_time into_last_character(emvl1_time tenths)
{
    return last_start + (tenths * rate_f + 10 * rate_d - 1) / (10 * rate_d);
}

void uart_run(void (*entry)(void))
{
    emvl1_card_start();
    setjmp(reset_vector);
    for (;;) {
        emvl1_wait_for_reset();
        uart_set_rate(372, 1);
        may_send_at = ATR_DELAY;
        if (emvl1_reset_low_cycles() >= SHORTEST_RESET)
            entry();
    }
}

void uart_halt(void)
{
    longjmp(reset_vector, 1);
}

void uart_set_rate(unsigned f, unsigned d)
{
    rate_f = f;
    rate_d = d;
    emvl1_configure_rate(f, d, EMVL1_DIRECT);
}

void uart_send_once(uint8_t value)
{
    emvl1_wait_until(may_send_at);
    last_start = emvl1_now();
    may_send_at = into_last_character(SPACING);
    emvl1_send(value);
}

void uart_send(uint8_t value)
{
    int attempt;

    for (attempt = 0; attempt < MAX_ATTEMPTS && !emvl1_in_reset(); attempt++) {
        uart_send_once(value);
        emvl1_wait_until(into_last_character(SIGNAL_SAMPLE));
        if (emvl1_io_is_high())
            return;
        may_send_at = into_last_character(REPETITION);
    }
    uart_halt();
}

uint8_t uart_receive(void)
{
    emvl1_char received;

    /* Without a deadline, only RST low makes the wait fail. */
    while (emvl1_receive(UINT64_MAX, &received)) {
        last_start = received.start;
        may_send_at = into_last_character(TURNAROUND);
        if (received.parity_ok)
            return received.value;
        emvl1_wait_until(into_last_character(SIGNAL_START));
        emvl1_set(EMVL1_IO, false);
        emvl1_wait_until(into_last_character(SIGNAL_END));
        emvl1_set(EMVL1_IO, true);
    }
    uart_halt();
    return 0;
}
