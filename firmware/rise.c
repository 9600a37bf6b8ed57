#include "rise.h"

#include "output.h"

#define SHORTEST_ETU_TO_TIME 372 /* At higher speeds the processor has no time to wait for an edge. */
#define CAPTURE_DELAY 3          /* Cycles, at the fastest CLK. */

uint8_t rise_lag = SLOWEST_RISE / 2;
bool rise_is_timed;

static void capture(uint8_t edge)
{
    TCCR1B = edge;
    TIFR1 = _BV(ICF1);
}

OUT_OF_LINE void rise_time(uint16_t start, uint16_t etu)
{
    bool is_in_start_bit = (PINB & (IO | _BV(DRIVE_BIT))) == _BV(DRIVE_BIT) && !IS(IO_LOW);
    if (etu < SHORTEST_ETU_TO_TIME || !is_in_start_bit || output_next_edge() != (uint16_t)(start + etu))
        return;
    uint16_t fall = read_timer(&ICR1);
    if ((uint16_t)(fall - start) > CAPTURE_DELAY || (uint16_t)(read_timer(&TCNT1) - start) > etu - etu / 4)
        return;
    TIMSK1 &= (uint8_t)~_BV(ICIE1);
    capture(CAPTURE_RISE);
    while (!(TIFR1 & _BV(ICF1)) && (uint16_t)(read_timer(&TCNT1) - start) < etu + etu / 2 && clock_moves_on(TCNT1L))
        ;
    /* Negative if I/O did not rise, or if a fall of RST cut the bit short. */
    int16_t rise = read_timer(&ICR1) - fall - etu;
    capture(CAPTURE_FALL);
    TIMSK1 |= _BV(ICIE1);
    if (rise > SLOWEST_RISE) {
        raise_fault(FAULT_SLOW_RISE);
    } else if (rise >= -1) {
        rise_lag = (rise + 1) / 2;
        rise_is_timed = true;
    }
}

OUT_OF_LINE void rise_await(void)
{
    uint8_t from = TCNT1L, count = from;
    while ((uint8_t)(count - from) <= SLOWEST_RISE + CAPTURE_DELAY && clock_moves_on(count))
        count = TCNT1L;
}
