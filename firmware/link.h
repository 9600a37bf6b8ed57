/* What comes from the host: commands, and the steps to play. */
#pragma once

#include "board.h"

void link_init(void);
bool link_has_input(void);
/* Take a few bytes from the host. Returns the command of the frame that they complete, if any. */
enum command link_receive(void);
/* Nothing has come for a millisecond. */
bool link_is_quiet(void);
/* Tell the host, now and then, that there is room for more steps. */
void link_give_credit(void);

/* Drop the steps and the records not yet sent, and greet the host. */
void link_restart(void);

/* Bytes of steps that have arrived and are not yet taken. */
uint16_t steps_waiting(void);
uint8_t steps_peek(void);
void steps_copy(void *copy, uint8_t length);
/* Returns how many there were to skip. */
uint8_t steps_skip(uint8_t most);
uint8_t steps_take8(void);
uint16_t steps_take16(void);
uint32_t steps_take32(void);
