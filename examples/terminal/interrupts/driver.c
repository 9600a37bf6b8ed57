/* slot.h as a product has it: on a UART's interrupts. This file knows nothing of the bench. */
#include "board.h"
#include "slot.h"

enum {
    INITIAL_ETU = 372,

    /* In cycles */
    CONTACT_DELAY = 100,
    RESET_LOW = 42500,
    LATEST_TS = 42000,

    SAMPLE_TO_REPETITION = 2, /* etu */
    TS_DIRECT = 0x3B,
    TS_INVERSE = 0x3F,
    RING_SIZE = 16
};

static volatile struct {
    uint8_t value;
    bool parity_ok;
} ring[RING_SIZE];
static volatile unsigned head, tail;
static volatile bool started, sending, refused, timed_out, timer_expired;
static volatile uint32_t last_start;
static uint32_t etu, ts_start;

/* Interrupts */

void start_bit_interrupt(void)
{
    started = true;
    last_start = board_cycles();
}

void received_interrupt(void)
{
    uint8_t value;
    bool parity_ok = board_uart_read(&value);

    if (head - tail < RING_SIZE) {
        ring[head % RING_SIZE].value = value;
        ring[head % RING_SIZE].parity_ok = parity_ok;
        head++;
    }
}

void sent_interrupt(void)
{
    sending = false;
}

void refused_interrupt(void)
{
    refused = true;
    sending = false;
}

void waiting_time_interrupt(void)
{
    timed_out = true;
}

void timer_interrupt(void)
{
    timer_expired = true;
}

/* Contacts */

static void start_timer(uint32_t cycles)
{
    timer_expired = false;
    board_start_timer(cycles);
}

static void delay(uint32_t cycles)
{
    start_timer(cycles);
    while (!timer_expired)
        board_sleep();
}

static void set_after(uint32_t cycles, board_pin pin, bool high)
{
    delay(cycles);
    board_set_pin(pin, high);
}

static void raise_reset(void)
{
    const slot_timing during_atr = {1, 12, 22, false};

    slot_set_timing(during_atr);
    set_after(RESET_LOW, BOARD_RST, true);
    board_uart_expect_ts();
    started = false;
    tail = head;
}

void slot_init(void)
{
    board_init();
}

void slot_cold_reset(void)
{
    board_set_pin(BOARD_VCC, true);
    set_after(CONTACT_DELAY, BOARD_IO, true);
    set_after(CONTACT_DELAY, BOARD_CLK, true);
    raise_reset();
}

void slot_warm_reset(void)
{
    board_set_pin(BOARD_RST, false);
    raise_reset();
}

void slot_deactivate(void)
{
    board_set_pin(BOARD_RST, false);
    set_after(CONTACT_DELAY, BOARD_CLK, false);
    set_after(CONTACT_DELAY, BOARD_IO, false);
    set_after(CONTACT_DELAY, BOARD_VCC, false);
}

/* Characters */

static slot_status take(uint8_t *value)
{
    timed_out = false;
    while (head == tail && !timed_out)
        board_sleep();
    if (head == tail)
        return SLOT_TIMEOUT;
    *value = ring[tail % RING_SIZE].value;
    return ring[tail++ % RING_SIZE].parity_ok ? SLOT_OK : SLOT_PARITY_ERROR;
}

bool slot_receive_ts(void)
{
    uint8_t ts;

    start_timer(LATEST_TS);
    while (!started && !timer_expired)
        board_sleep();
    ts_start = last_start;
    return started && take(&ts) == SLOT_OK && (ts == TS_DIRECT || ts == TS_INVERSE);
}

uint32_t slot_left_since_ts(uint32_t limit)
{
    uint32_t spent = (last_start - ts_start) / etu;

    return spent < limit ? limit - spent : 0;
}

void slot_set_timing(slot_timing timing)
{
    etu = INITIAL_ETU / timing.d;
    board_uart_configure(timing.d, timing.spacing, timing.turnaround, timing.error_signal);
}

void slot_send(uint8_t value)
{
    sending = true;
    refused = false;
    board_uart_write(value);
    while (sending)
        board_sleep();
    tail = head; /* what came before is no answer to this */
}

slot_status slot_receive(uint32_t timeout, uint8_t *value)
{
    slot_status status;

    board_uart_set_waiting_time(timeout ? timeout : 1);
    status = take(value);
    board_uart_set_waiting_time(0);
    return status;
}

bool slot_card_signals_error(void)
{
    if (refused)
        delay(SAMPLE_TO_REPETITION * etu);
    return refused;
}

void slot_signal_error(void)
{
    /* The UART has given it. */
}
