#include "contacts.h"

#include "output.h"
#include "player.h"
#include "receiver.h"
#include "records.h"
#include "rise.h"

#define CHANGES 16
/* CPU cycles from a change of a pin to the reading of Timer1: the middle of its range, and the most in CLK cycles. */
#define USUAL_LATENCY 21
#define LONGEST_LAG 14
#define FASTEST_CYCLES_A_TICK 5120UL
#define SLOWEST_RISE_UNITS 4 /* Of real time, with the handler that delays its timestamp. */

uint8_t contact_levels;
volatile uint8_t changed_pins;

static volatile struct change {
    uint16_t count;
    uint8_t real, pins;
} changes[CHANGES];
static volatile uint8_t head, tail;

static cycles clock_edge;          /* The count at which CLK last started or stopped. */
static struct instant last_running; /* When CLK was last seen to run. */
static uint16_t cycles_a_tick = FASTEST_CYCLES_A_TICK;
static uint8_t lag = FASTEST_CYCLES_A_TICK * USUAL_LATENCY / CPU_CYCLES_A_TICK;

/* The rest of the handler for a pin change, with Timer1 in GPIOR1 and GPIOR2. */
HANDLER_BODY(__vector_contact_changed)
{
    if (!(changed_pins & RST) && IS(ARMED))
        output_hold_back();
    uint8_t place = head;
    changes[place].pins = changed_pins;
    changes[place].real = TCNT2;
    changes[place].count = GPIOR2 << 8 | GPIOR1;
    place = (place + 1) % CHANGES;
    if (place == tail)
        pending_fault = FAULT_LINE_OVERRUN;
    else
        head = place;
    SET(WAKE);
}

void contacts_init(void)
{
    PCMSK0 = ALL_PINS;
    PCICR = _BV(PCIE0);
    contact_levels = PINB & ALL_PINS;
}

static void report(enum record tag, cycles count, __uint24 real)
{
    if (record_begin(tag, 8)) {
        record_put8(contact_levels);
        record_put32(count);
        record_put24(real);
    }
}

void contacts_report(enum record tag)
{
    struct instant now = clock_instant();
    report(tag, now.count, now.real);
}

void contacts_set_io(bool high, cycles time)
{
    if (high != (contact_levels & IO)) {
        contact_levels ^= IO;
        report(RECORD_LEVELS, time, clock_extend_real(TCNT2));
    }
}

/* Timer1 stands still without CLK, so its count tells exactly where CLK started or stopped, however late we look.
 * Reports such an edge if it came before the count `until`. */
static void watch_clock(struct instant now, bool is_running, cycles until)
{
    bool was_running = contact_levels & CLK;
    if (is_running)
        last_running = now;
    if (!is_running && (!was_running || until == now.count))
        clock_edge = now.count;
    if (was_running ? is_running || until != now.count : !is_running || !is_after(until, clock_edge))
        return;
    contact_levels ^= CLK;
    if (was_running)
        output_release();
    if (record_begin(RECORD_CLOCK, 12)) {
        record_put8(contact_levels);
        record_put32(last_running.count);
        record_put24(last_running.real);
        record_put32(clock_edge);
    }
}

bool contacts_have_changed(void)
{
    return head != tail;
}

bool contacts_changed_before(uint16_t count)
{
    return (int16_t)(changes[tail].count - LONGEST_LAG - count) <= 0;
}

/* Whether I/O, which read low as RST fell, was on its way up from the probe's last bit. */
static OUT_OF_LINE bool io_was_rising(uint8_t real)
{
    rise_await();
    return head != tail && changes[tail].pins & IO && (uint8_t)(changes[tail].real - real) <= SLOWEST_RISE_UNITS;
}

OUT_OF_LINE void contacts_handle_change(void)
{
    struct change change = changes[tail];
    tail = (tail + 1) % CHANGES;
    uint8_t before = contact_levels;
    /* While RST is high, I/O is the receiver's. And while we pull it low, assume that it goes with VCC. */
    bool is_ours = change.pins & _BV(DRIVE_BIT) && change.pins & VCC;
    uint8_t watched = before & change.pins & RST || is_ours ? ALL_PINS & ~IO : ALL_PINS;
    uint8_t changed = (before ^ change.pins) & watched;
    if ((changed & before & (RST | IO)) == (RST | IO) && io_was_rising(change.real))
        changed &= ~IO;
    cycles time = clock_extend(change.count);
    if (changed) {
        /* The ATR may be due 380 cycles after RST rises, which leaves no time for a second look at CLK. */
        if (!(changed & change.pins & RST && before & CLK)) {
            struct instant now = clock_instant();
            watch_clock(now, clock_moves_on(now.count), time);
        }
        /* The release of I/O can only be too late, so the terminal is given the whole time of a rise. */
        uint8_t late = changed == IO && change.pins & IO ? lag + 2 * rise_lag : lag;
        if (contact_levels & CLK)
            time = time - clock_edge < late ? clock_edge : time - late;
        if (before & RST)
            receiver_advance(time);
        if (changed & before & RST)
            receiver_stop(time);
        else if (changed & RST)
            player_hurry(time);
        contact_levels ^= changed;
        report(RECORD_LEVELS, time, clock_extend_real(change.real));
        if (changed & change.pins & RST)
            receiver_start();
        player_see_contacts(before, time);
    }
    if (change.pins & RST) {
        PCMSK0 = ALL_PINS & ~IO;
        if (!(PINB & RST))
            PCMSK0 = ALL_PINS;
    }
}

void contacts_tick(void)
{
    static uint16_t count_before;
    static bool ran_before;
    struct instant instant = clock_instant();
    cycles now = instant.count;
    bool is_running = clock_moves_on(now);
    /* A change of RST or VCC may have come before CLK stopped or started. */
    if (contacts_have_changed()) {
        ran_before = false;
        return;
    }
    uint8_t before = contact_levels;
    watch_clock(instant, is_running, now);
    if (is_running && ran_before) {
        cycles_a_tick = (uint16_t)now - count_before;
        lag = ((uint8_t)(cycles_a_tick / 64) * USUAL_LATENCY + 128) / (uint16_t)(CPU_CYCLES_A_TICK / 64);
    }
    count_before = now;
    ran_before = is_running;
    if (before != contact_levels)
        player_see_contacts(before, now);
    else if (!is_running)
        /* A little less than the truth, so that no time-out comes early. */
        player_let_pass(cycles_a_tick - cycles_a_tick / 16);
}
