/* What goes to the host: one stream of records, cut into frames. */
#pragma once

#include "board.h"

/* Drop what is not yet sent, and begin again with frame 0. */
void records_restart(void);
/* Report a fault, and nothing after it until the next restart. */
void records_fail(uint8_t fault);
bool records_are_on(void);
/* Get the UART going. A frame ends once it is all sent and no character of the terminal's is about to join it. */
void records_send(void);

/* If this returns true, put exactly `length` bytes. */
bool record_begin(uint8_t tag, uint8_t length);
void record_put8(uint8_t value);
void record_put16(uint16_t value);
void record_put24(__uint24 value);
void record_put32(uint32_t value);
