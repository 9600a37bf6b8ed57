/* Pulling I/O low. Output compare makes every edge, so none depends on how busy the processor is. */
#pragma once

#include "clock.h"

/* Edges are kept in 16 bits: queue none earlier than this many cycles ahead. */
#define OUTPUT_HORIZON 0x2000

void output_init(void);
/* `data` is the eight levels on the line, the first one lowest. `is_odd` counts the high ones, with parity. */
void output_character(cycles start, uint8_t data, bool is_odd, uint16_t etu);
void output_pulse(cycles start, cycles end);
/* When the edge that output compare holds is due. */
uint16_t output_next_edge(void);
/* Go on after the terminal's fall has held the edges back. */
void output_resume(void);
/* Let go of I/O now, and make no more edges. For a handler: the main loop must follow with output_release. */
static INLINE void output_hold_back(void)
{
    SET(HELD);
    TCCR1A = RELEASE_ON_MATCH;
    TCCR1C = _BV(FOC1A);
}

/* Drop the edges and let go of I/O now. */
void output_release(void);
