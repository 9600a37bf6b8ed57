/* What goes to the host: one stream of records, cut into frames. */
#pragma once

#include "board.h"

#define SHORTEST_ETU 93 /* As the greeting states it. */

/* Drop what is not yet sent, and begin again with frame 0. */
void records_restart(void);
/* Report a fault, and nothing after it until the next restart. */
void records_fail(uint8_t fault);
bool records_are_on(void);
/* Whether more can wait without hurrying the UART. */
bool records_have_room(void);
/* For the handler of each tick. */
void records_pace(uint8_t tick);
/* Get the UART going. A frame ends once it is all sent and no character of the terminal's is about to join it. */
void records_send(void);

/* If this returns true, put exactly `length` bytes. */
bool record_begin(uint8_t tag, uint8_t length);
void record_put8(uint8_t value);
void record_put16(uint16_t value);
void record_put24(__uint24 value);
void record_put32(uint32_t value);

void record_character(uint8_t data, bool parity_is_high, __uint24 start, uint16_t last_edge, uint8_t last_edge_bit);
