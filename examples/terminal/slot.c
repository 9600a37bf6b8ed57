#include "slot.h"

#include "emvl1_hal.h"

enum {
    CLOCK_HZ = 3571200,
    INITIAL_ETU = 372,

    /* In cycles */
    CONTACT_DELAY = 100,
    RESET_LOW = 42500,
    LATEST_TS = 42000,

    /* In tenths of an etu from the start of a character */
    SIGNAL_START = 105,
    SIGNAL_SAMPLE = 110,
    SIGNAL_END = 120,
    REPETITION = 130,

    TS_DIRECT = 0x3B,
    TS_INVERSE_READ_DIRECT = 0x03
};

static emvl1_convention convention;
static emvl1_time etu, spacing, turnaround;
static emvl1_time ts_start, last_start, may_send_at;

static void set_after(emvl1_time cycles, emvl1_contact contact, bool high)
{
    emvl1_wait_until(emvl1_now() + cycles);
    emvl1_set(contact, high);
}

static emvl1_time into_last_character(unsigned tenths)
{
    return last_start + etu * tenths / 10;
}

static void raise_reset(void)
{
    const slot_timing during_atr = {1, 12, 22, false};

    convention = EMVL1_DIRECT;
    slot_set_timing(during_atr);
    set_after(RESET_LOW, EMVL1_RST, true);
}

void slot_init(void)
{
    emvl1_start(CLOCK_HZ);
}

void slot_cold_reset(void)
{
    emvl1_set(EMVL1_VCC, true);
    set_after(CONTACT_DELAY, EMVL1_IO, true);
    set_after(CONTACT_DELAY, EMVL1_CLK, true);
    raise_reset();
}

void slot_warm_reset(void)
{
    emvl1_set(EMVL1_RST, false);
    raise_reset();
}

void slot_deactivate(void)
{
    emvl1_set(EMVL1_RST, false);
    set_after(CONTACT_DELAY, EMVL1_CLK, false);
    set_after(CONTACT_DELAY, EMVL1_IO, false);
    set_after(CONTACT_DELAY, EMVL1_VCC, false);
}

bool slot_receive_ts(void)
{
    emvl1_char ts;

    if (!emvl1_receive(emvl1_now() + LATEST_TS, &ts))
        return false;
    ts_start = last_start = ts.start;
    if (ts.value == TS_INVERSE_READ_DIRECT && !ts.parity_ok) {
        convention = EMVL1_INVERSE;
        emvl1_configure(INITIAL_ETU, convention);
        return true;
    }
    return ts.value == TS_DIRECT && ts.parity_ok;
}

uint32_t slot_left_since_ts(uint32_t limit)
{
    emvl1_time spent = (last_start - ts_start) / etu;

    return spent < limit ? (uint32_t)(limit - spent) : 0;
}

void slot_set_timing(slot_timing timing)
{
    etu = INITIAL_ETU / timing.d;
    spacing = timing.spacing * etu;
    turnaround = timing.turnaround * etu;
    /* The last character of the ATR came at the initial etu. */
    may_send_at = last_start + (emvl1_time)timing.turnaround * INITIAL_ETU;
    emvl1_configure((uint32_t)etu, convention);
}

void slot_send(uint8_t value)
{
    emvl1_wait_until(may_send_at);
    last_start = emvl1_now();
    may_send_at = last_start + spacing;
    emvl1_send(value);
}

slot_status slot_receive(uint32_t timeout, uint8_t *value)
{
    emvl1_char received;

    if (!emvl1_receive(last_start + timeout * etu, &received))
        return SLOT_TIMEOUT;
    last_start = received.start;
    may_send_at = last_start + turnaround;
    *value = received.value;
    return received.parity_ok ? SLOT_OK : SLOT_PARITY_ERROR;
}

bool slot_card_signals_error(void)
{
    emvl1_wait_until(into_last_character(SIGNAL_SAMPLE));
    if (emvl1_io_is_high())
        return false;
    if (may_send_at < into_last_character(REPETITION))
        may_send_at = into_last_character(REPETITION);
    return true;
}

void slot_signal_error(void)
{
    emvl1_wait_until(into_last_character(SIGNAL_START));
    emvl1_set(EMVL1_IO, false);
    emvl1_wait_until(into_last_character(SIGNAL_END));
    emvl1_set(EMVL1_IO, true);
}
