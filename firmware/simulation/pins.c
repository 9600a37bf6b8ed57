/* Port B and the contacts. I/O falls as soon as the terminal or the probe's transistor pulls it low, and reads high
 * only a while after both have let go: a pull-up has to charge the wires. */
#include "board.h"

#define DRIVE 0x02
#define PIN_CHANGE_DELAY 3
#define QUEUE 8192

static struct change {
    uint64_t time;
    uint8_t contact;
    bool high;
} changes[QUEUE];
static uint32_t change_head, change_tail;

static double probe_edges[QUEUE];
static uint32_t probe_edge_count;

static uint8_t terminal_levels;
static bool is_driving, is_wired, pauses_on_fall;
static uint64_t rise_cycles, io_high_from;
static bool terminal_boosts;

/* `rise` is how long I/O takes, should this be what lets it go. */
static void update(uint64_t cycle, uint64_t rise)
{
    if (!(terminal_levels & IO) || (is_driving && is_wired))
        io_high_from = NEVER;
    else if (io_high_from == NEVER)
        io_high_from = cycle + rise;
    schedule(IO_RISE, io_high_from > cycle ? io_high_from : NEVER);
    uint8_t pins = (terminal_levels & ~(CLK | IO)) | (is_driving ? DRIVE : 0) | (cycle >= io_high_from ? IO : 0);
    uint8_t changed = pins ^ REGISTER(PINB);
    REGISTER(PINB) = pins;
    if (changed & REGISTER(PCMSK0))
        schedule(PIN_CHANGE, cycle + PIN_CHANGE_DELAY);
    if (changed & IO)
        timers_see_io(pins & IO, cycle);
}

static void schedule_change(void)
{
    uint64_t cycle = change_head == change_tail ? NEVER : cpu_cycle_of(changes[change_tail % QUEUE].time);
    schedule(TERMINAL, cycle);
}

void pins_handle(enum event event, uint64_t cycle)
{
    if (event == PIN_CHANGE) {
        REGISTER(PCIFR) |= PCIF0;
        return;
    }
    if (event == IO_RISE) {
        update(cycle, 0);
        return;
    }
    struct change change = changes[change_tail++ % QUEUE];
    if (change.high != !!(terminal_levels & change.contact)) {
        terminal_levels ^= change.contact;
        if (change.contact == CLK)
            timers_set_clock(change.high, change.time, cycle);
        update(cycle, terminal_boosts ? 0 : rise_cycles);
    }
    schedule_change();
}

void pins_set_drive(bool high, uint64_t cycle)
{
    if (high == is_driving || !(REGISTER(DDRB) & DRIVE))
        return;
    is_driving = high;
    update(cycle, rise_cycles);
    if (!is_wired)
        return;
    probe_edges[probe_edge_count++] = exact_time_of(cycle);
    if ((high && pauses_on_fall) || probe_edge_count == QUEUE)
        pause_run();
}

void pins_pause_on_fall(bool pause)
{
    pauses_on_fall = pause;
}

static void write_port(avr_t *, avr_io_addr_t address, uint8_t value, void *)
{
    if (value & ~(address == DDRB ? DRIVE : 0))
        complain("drives a contact, or pulls it up");
    REGISTER(address) = value;
}

void pins_init(uint64_t rise, bool is_boosted)
{
    rise_cycles = rise;
    terminal_boosts = is_boosted;
    io_high_from = NEVER;
    change_head = change_tail = probe_edge_count = terminal_levels = 0;
    is_driving = false;
    is_wired = true;
    hook(DDRB, NULL, write_port);
    hook(PORTB, NULL, write_port);
}

/* What follows is called from Python. */

/* The terminal's changes must come in order of time. */
void board_change(uint64_t time, uint8_t contact, bool high)
{
    if (change_head - change_tail == QUEUE) {
        complain("has a terminal that queues too many changes");
        return;
    }
    changes[change_head++ % QUEUE] = (struct change){time, contact, high};
    schedule_change();
}

void board_drop_changes(void)
{
    change_tail = change_head;
    schedule_change();
}

/* The probe's falls and rises since the last call, which take turns. Returns how many. */
uint32_t board_take_edges(const double **edges)
{
    uint32_t count = probe_edge_count;
    probe_edge_count = 0;
    *edges = probe_edges;
    return count;
}

void board_remove_transistor(void)
{
    is_wired = false;
}
