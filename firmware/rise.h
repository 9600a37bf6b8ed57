/* I/O rises slowly, since a pull-up has to charge the wires, so a rise is timestamped late. The probe times a rise of
 * its own. The terminal's are as slow or, if it drives them, instant: so half of that time is taken off them. */
#pragma once

#include "clock.h"

#define SLOWEST_RISE 11 /* Cycles. With more, the stated accuracy would not hold. */

extern uint8_t rise_lag;
extern bool rise_is_timed;

/* The probe has just begun a character. Time the end of its start bit, if that can be done. Takes up to 1.5 etu. */
void rise_time(uint16_t start, uint16_t etu);
/* Wait for as long as a rise can take. */
void rise_await(void);
