/* An ATR may be due 380 cycles after RST rises, sooner than the player can change steps. So its first character is
 * read ahead while the player awaits RST, and queued before anything else is done. */
#pragma once

#include "clock.h"

/* Read ahead, if the next steps are a Configure and a Send that begins early. */
void early_prepare(void);
void early_queue(cycles reset);
/* Whether the character that the player is about to queue has been queued already. */
bool early_take(void);
void early_forget(void);
