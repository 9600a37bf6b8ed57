/* Timer1 in normal mode on the rising edges of T1, and Timer2 in normal mode at a 64th of the CPU clock. */
#include "board.h"

#define EDGE_DETECTOR_DELAY 3
#define NOISE_CANCELLER_DELAY 4
#define TIMER2_PRESCALER 64

enum { ICNC1 = 0x80, ICES1 = 0x40, T1_RISING = 0x07, FOC1A = 0x80, CLEAR_ON_MATCH = 0x80, SET_ON_MATCH = 0xC0 };
enum { BY_64 = 0x04 };

/* CLK has a rising edge at each time after `started`, up to `stopped`. */
static uint64_t started, stopped, edges_before;
static uint16_t compare[2], captured;
static uint8_t high_byte;
static bool io_is_high;

static uint64_t edges_until(uint64_t cycle)
{
    uint64_t time = cycle < EDGE_DETECTOR_DELAY ? 0 : time_of(cycle - EDGE_DETECTOR_DELAY);
    return edges_before + (time < started ? started : time > stopped ? stopped : time) - started;
}

/* The flag and the pin change with the count after the one that matches. */
static void schedule_match(int unit, uint64_t cycle)
{
    uint64_t edges = edges_until(cycle);
    uint64_t time = started + edges - edges_before + (uint16_t)(compare[unit] - edges) + 1;
    schedule(MATCH_A + unit, time > stopped ? NEVER : cpu_cycle_of(time) + EDGE_DETECTOR_DELAY);
}

static void act_on_match(uint64_t cycle)
{
    if (REGISTER(TCCR1A) != CLEAR_ON_MATCH && REGISTER(TCCR1A) != SET_ON_MATCH)
        complain("uses a mode of Timer1 that is not modelled");
    pins_set_drive(REGISTER(TCCR1A) == SET_ON_MATCH, cycle);
}

void timers_set_clock(bool running, uint64_t time, uint64_t cycle)
{
    if ((REGISTER(TCCR1B) & ~(ICNC1 | ICES1)) != T1_RISING)
        complain("does not count CLK with Timer1");
    if (running) {
        edges_before += stopped - started;
        started = time;
    }
    stopped = running ? NEVER : time;
    schedule_match(0, cycle);
    schedule_match(1, cycle);
}

/* A second edge within the delay replaces the first, as the noise canceller would have it. */
void timers_see_io(bool high, uint64_t cycle)
{
    io_is_high = high;
    schedule(CAPTURE, cycle + EDGE_DETECTOR_DELAY + (REGISTER(TCCR1B) & ICNC1 ? NOISE_CANCELLER_DELAY : 0));
}

void timers_handle(enum event event, uint64_t cycle)
{
    if (event == OVERFLOW_2) {
        if (REGISTER(TCCR2B) != BY_64)
            complain("runs Timer2 at a speed that is not modelled");
        REGISTER(TIFR2) |= TOV2;
        schedule(OVERFLOW_2, cycle + 256 * TIMER2_PRESCALER);
    } else if (event == CAPTURE) {
        if (io_is_high == !!(REGISTER(TCCR1B) & ICES1)) {
            captured = edges_until(cycle);
            REGISTER(TIFR1) |= ICF1;
        }
    } else {
        REGISTER(TIFR1) |= event == MATCH_A ? OCF1A : OCF1B;
        if (event == MATCH_A)
            act_on_match(cycle);
        schedule_match(event - MATCH_A, cycle);
    }
}

static uint8_t read_low_byte(avr_t *, avr_io_addr_t address, void *)
{
    uint16_t value = address == ICR1 ? captured : edges_until(avr->cycle);
    high_byte = value >> 8;
    return value;
}

static uint8_t read_high_byte(avr_t *, avr_io_addr_t, void *)
{
    return high_byte;
}

static void write_high_byte(avr_t *, avr_io_addr_t, uint8_t value, void *)
{
    high_byte = value;
}

static void write_compare(avr_t *, avr_io_addr_t address, uint8_t value, void *)
{
    compare[address == OCR1B] = high_byte << 8 | value;
    schedule_match(address == OCR1B, avr->cycle);
}

static void write_force(avr_t *, avr_io_addr_t, uint8_t value, void *)
{
    if (value & FOC1A)
        act_on_match(avr->cycle);
}

static void write_flags(avr_t *, avr_io_addr_t address, uint8_t value, void *)
{
    REGISTER(address) &= ~value;
}

static uint8_t read_timer2(avr_t *, avr_io_addr_t, void *)
{
    return avr->cycle / TIMER2_PRESCALER;
}

void timers_init(void)
{
    started = stopped = edges_before = compare[0] = compare[1] = 0;
    hook(TCNT1, read_low_byte, NULL);
    hook(TCNT1 + 1, read_high_byte, NULL);
    hook(ICR1, read_low_byte, NULL);
    hook(ICR1 + 1, read_high_byte, NULL);
    for (int address = OCR1A; address <= OCR1B; address += 2) {
        hook(address, NULL, write_compare);
        hook(address + 1, NULL, write_high_byte);
    }
    hook(TCCR1C, NULL, write_force);
    hook(TIFR1, NULL, write_flags);
    hook(TCNT2, read_timer2, NULL);
    schedule(OVERFLOW_2, 256 * TIMER2_PRESCALER);
}
