/* Reading I/O while RST is high. Input capture timestamps each edge of the terminal's, and the bits follow from the
 * edges, so no sample depends on how busy the processor is. */
#pragma once

#include "clock.h"

void receiver_start(void);
void receiver_stop(cycles time);
void receiver_configure(uint16_t etu);
/* The probe has begun a character. What the terminal does just after it is an error signal. */
void receiver_note_sent(cycles start, bool is_damaged);
/* The probe will dispute the terminal's character, until `end`. */
void receiver_note_signal(cycles end);

/* Whether there is an edge to handle, or a character that was over by `time`. */
bool receiver_has_news(cycles time);
uint16_t receiver_next_count(void);
void receiver_handle_news(void);
/* Every edge and change of a contact up to `time` has been handled: do what was due before it, the player's too. */
void receiver_advance(cycles time);
/* When receiver_advance has something to do next. */
cycles receiver_due(void);
