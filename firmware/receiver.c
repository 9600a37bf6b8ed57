#include "receiver.h"

#include "contacts.h"
#include "output.h"
#include "player.h"
#include "records.h"
#include "rise.h"

#define FRAME_BITS 10

/* The counts of the terminal's edges. Falls and rises take turns. */
volatile uint16_t captured[CAPTURED_SIZE / 2];
volatile uint8_t captured_head, captured_tail;
static bool is_low;
static uint16_t etu;

/* The terminal's character, while IN_CHARACTER is set. */
static struct {
    cycles start;
    uint16_t etu;
    uint16_t unread_pulse; /* The shortest that lay between two samples, or 0. */
} frame;

/* The probe's last character. */
static struct {
    enum { FORGOTTEN, ON_THE_LINE, JUST_ENDED } state;
    cycles start;
    uint16_t etu;
    bool is_damaged;
} sent;

/* The probe's error signal. It hides the start of a character from a terminal that does not wait for it. */
static struct {
    enum { NO_SIGNAL, SIGNALLING, OVERLAID } state;
    cycles risen; /* By when I/O must be high again. */
} dispute;

/* When `frame` or `sent` next changes by the passing of time. They are never both under way. */
static cycles due;
static bool has_heard_itself;

static void capture_next(bool rise)
{
    if (rise) {
        SET(IO_LOW);
        TCCR1B = CAPTURE_RISE;
    } else {
        CLEAR(IO_LOW);
        TCCR1B = CAPTURE_FALL;
    }
    TIFR1 = _BV(ICF1);
}

void receiver_start(void)
{
    if (!player_has_begun())
        return;
    captured_tail = captured_head;
    is_low = !(PINB & (IO | _BV(DRIVE_BIT)));
    capture_next(is_low);
    SET(HEARD); /* The ATR's start bit may be on the line already. */
    TIMSK1 |= _BV(ICIE1);
    if (is_low == (contact_levels & IO))
        contacts_set_io(!is_low, clock_now());
}

/* Read the character from its edges up to the count `until`. */
static OUT_OF_LINE void close_frame(uint16_t until)
{
    uint16_t start = frame.start, step = frame.etu, last_edge = 0, sample = step / 2, end = until - start;
    uint8_t place = captured_tail, bits = 0, last_edge_bit = 0, data = 0;
    uint8_t level = 0, parity = 0; /* 0x80 for high. */
    for (;;) {
        uint16_t edge = place == captured_head ? UINT16_MAX : *edge_at(captured, place) - start;
        if (edge > end)
            edge = UINT16_MAX;
        for (; bits < FRAME_BITS && sample < edge; bits++, sample += step) {
            data = data >> 1 | parity;
            parity = level;
        }
        /* A fall after the middle of the parity bit is not part of this character. */
        if (edge == UINT16_MAX || (bits == FRAME_BITS && level))
            break;
        if (bits == last_edge_bit && (uint16_t)(edge - last_edge) <= (uint16_t)(frame.unread_pulse - 1))
            frame.unread_pulse = edge - last_edge;
        level ^= 0x80;
        last_edge = edge;
        last_edge_bit = bits;
        place = (place + 2) % CAPTURED_SIZE;
    }
    captured_tail = place;
    is_low = !level;
    CLEAR(IN_CHARACTER);
    if (frame.unread_pulse && record_begin(RECORD_PULSE, 2))
        record_put16(frame.unread_pulse);
    frame.unread_pulse = 0;
    if (level && last_edge > rise_lag)
        last_edge -= rise_lag;
    record_character(data, parity, frame.start, last_edge, last_edge_bit);
    player_see_value(data);
}

static void open_frame(cycles start)
{
    SET(IN_CHARACTER);
    frame.start = start;
    frame.etu = etu;
    sent.state = FORGOTTEN;
    dispute.state = NO_SIGNAL;
    due = start + (uint16_t)(FRAME_BITS * etu + etu / 2);
}

void receiver_stop(cycles time)
{
    TIMSK1 &= (uint8_t)~_BV(ICIE1);
    output_release();
    sent.state = FORGOTTEN;
    dispute.state = NO_SIGNAL;
    if (IS(IN_CHARACTER))
        close_frame(is_after(time, frame.start) ? time : frame.start);
    captured_tail = captured_head;
    if (!player_has_begun())
        has_heard_itself = false;
}

void receiver_configure(uint16_t new_etu)
{
    etu = new_etu;
}

void receiver_note_sent(cycles start, bool is_damaged)
{
    sent.state = ON_THE_LINE;
    sent.start = start;
    sent.etu = etu;
    sent.is_damaged = is_damaged;
    due = start + (uint16_t)(FRAME_BITS * etu + etu / 4);
}

void receiver_note_signal(cycles end)
{
    dispute.state = SIGNALLING;
    dispute.risen = end + SLOWEST_RISE;
}

INLINE bool receiver_has_news(cycles time)
{
    return IS(IN_CHARACTER) ? is_after(time, due) : captured_head != captured_tail;
}

uint16_t receiver_next_count(void)
{
    return IS(IN_CHARACTER) ? due : *edge_at(captured, captured_tail);
}

/* The terminal pulled I/O low while the probe did, so that its edge was hidden. */
static void see_hidden_fall(cycles time)
{
    sent.state = FORGOTTEN;
    player_see_collision(time);
}

static void see_fall(cycles time)
{
    if (sent.state != FORGOTTEN) {
        bool is_inside = (uint16_t)(time - sent.start) < FRAME_BITS * sent.etu - sent.etu / 2;
        /* After a change of speed the terminal may send as soon as the last slow character ends. */
        if (sent.is_damaged || (!is_inside && sent.etu == etu)) {
            contacts_set_io(false, time);
            output_resume();
            return;
        }
        if (is_inside) {
            see_hidden_fall(time);
            return;
        }
    }
    CLEAR(GUARDED);
    CLEAR(HELD);
    open_frame(time);
    player_see_start(time);
}

/* The hidden start lies a whole number of bits before the character's first rise, in the last etu of the signal. */
static OUT_OF_LINE void open_overlaid_frame(cycles rise)
{
    cycles start = rise - rise_lag - etu;
    for (uint8_t bits = 1; bits < FRAME_BITS && is_after(start, dispute.risen); bits++)
        start -= etu;
    open_frame(start);
    player_see_start(start);
}

OUT_OF_LINE void receiver_handle_news(void)
{
    uint16_t count = receiver_next_count();
    if (IS(IN_CHARACTER)) {
        close_frame(count);
        return;
    }
    if (dispute.state == OVERLAID) {
        open_overlaid_frame(clock_extend(count));
        return;
    }
    captured_tail = (captured_tail + 2) % CAPTURED_SIZE;
    cycles time = clock_extend(count);
    receiver_advance(time);
    is_low = !is_low;
    if (is_low)
        see_fall(time);
    else
        contacts_set_io(true, time - rise_lag);
}

static bool is_low_unseen(void)
{
    return (PINB & (IO | RST | _BV(DRIVE_BIT))) == RST && !IS(IO_LOW);
}

static bool stays_low_unseen(void)
{
    if (!is_low_unseen())
        return false;
    rise_await(); /* If we are late, this may be a rise in the probe's next character. */
    return is_low_unseen();
}

static OUT_OF_LINE void check_end_of_signal(void)
{
    dispute.state = NO_SIGNAL;
    if (stays_low_unseen() && captured_head == captured_tail) {
        capture_next(is_low = true);
        dispute.state = OVERLAID;
    }
}

/* A quarter of an etu after the probe's character, I/O must have risen. */
static OUT_OF_LINE void check_end_of_sent(void)
{
    sent.state = JUST_ENDED;
    /* After a good character, a fall that is too late for an error signal starts one: a PPS request may at 12 etu. */
    due = sent.start + (uint16_t)(sent.is_damaged ? 12 * sent.etu : 11 * sent.etu - sent.etu / 8);
    if (!stays_low_unseen()) {
        has_heard_itself = true;
        return;
    }
    cycles end = sent.start + (uint16_t)(FRAME_BITS * sent.etu);
    if (sent.is_damaged) {
        capture_next(is_low = true);
        contacts_set_io(false, end);
    } else {
        see_hidden_fall(end);
    }
}

static OUT_OF_LINE void explain_missing_echo(cycles time)
{
    if (captured_head != captured_tail || !(PINB & RST))
        return;
    CLEAR(UNHEARD);
    if (has_heard_itself || !(contact_levels & IO))
        see_hidden_fall(time);
    else
        raise_fault(FAULT_NO_ECHO);
}

INLINE void receiver_advance(cycles time)
{
    if (is_after(time, player_due))
        player_run(time);
    if (sent.state == ON_THE_LINE && is_after(time, due))
        check_end_of_sent();
    if (sent.state == JUST_ENDED && is_after(time, due))
        sent.state = FORGOTTEN;
    if (dispute.state == SIGNALLING && is_after(time, dispute.risen))
        check_end_of_signal();
    if (IS(UNHEARD))
        explain_missing_echo(time);
}

cycles receiver_due(void)
{
    if (dispute.state == SIGNALLING && !IS(IN_CHARACTER) && is_after(player_due, dispute.risen))
        return dispute.risen;
    return (IS(IN_CHARACTER) || sent.state == ON_THE_LINE) && is_after(player_due, due) ? due : player_due;
}
