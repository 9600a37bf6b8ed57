/* The levels of VCC, RST, CLK and VPP, and of I/O outside characters. */
#pragma once

#include "clock.h"

extern uint8_t contact_levels;

void contacts_init(void);
bool contacts_have_changed(void);
/* Whether the oldest change may have come before this reading of Timer1. */
bool contacts_changed_before(uint16_t count);
/* Report the oldest change, and hand it to the receiver and the player. */
void contacts_handle_change(void);
/* Look at CLK. Call it once a tick. */
void contacts_tick(void);
void contacts_set_io(bool high, cycles time);
/* Report the levels of this moment, as RECORD_LEVELS or RECORD_BEAT. */
void contacts_report(enum record tag);
