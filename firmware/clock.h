/* Two clocks: Timer1 counts the terminal's CLK, and Timer2 keeps real time, also when CLK is stopped. */
#pragma once

#include "board.h"

typedef uint32_t cycles; /* Of CLK. They wrap, so compare them with is_after. */

#define REAL_UNIT_NS 4000
#define CPU_CYCLES_A_TICK 16384UL /* A tick is 256 units of real time, about 1 ms. */

struct instant {
    cycles count;
    __uint24 real;
};

extern volatile uint16_t clock_ticks;

static inline bool is_after(cycles time, cycles other)
{
    return (int32_t)(other - time) < 0;
}

void clock_init(void);
/* Must be called at least once a tick. */
cycles clock_now(void);
/* The whole of a reading of Timer1 that was taken close to the last clock_now. */
cycles clock_extend(uint16_t count);
/* The whole of a reading of Timer2 that was taken less than a tick ago. */
__uint24 clock_extend_real(uint8_t real);
struct instant clock_instant(void);
/* Whether Timer1 leaves this count, just read, within a few microseconds. */
bool clock_moves_on(uint8_t count);
/* Sleep until a handler sets WAKE, at most until `time` or the next tick. */
void clock_sleep(cycles time);
