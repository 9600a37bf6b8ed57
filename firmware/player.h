/* Playing the host's steps. The player learns of what happens on the line in order of time. */
#pragma once

#include "clock.h"

/* Call player_run once the time is after this. */
extern cycles player_due;

/* Forget everything, and play nothing until player_insert. */
void player_reset(void);
/* Begin to play when the terminal next activates the contacts. */
void player_insert(void);
bool player_has_begun(void);

void player_run(cycles time);
/* Time goes by while CLK is stopped. */
void player_let_pass(uint16_t duration);

/* RST has risen. Call this before anything else, and player_see_contacts later. */
void player_hurry(cycles time);
void player_see_contacts(uint8_t levels_before, cycles time);
/* The terminal begins a character, whose levels player_see_value gives later. */
void player_see_start(cycles start);
void player_see_value(uint8_t levels);
/* The terminal has begun a character that cannot be read. */
void player_see_collision(cycles time);
