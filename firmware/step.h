/* What the parts of the player share. A function that plays a step returns whether the player can go straight on. */
#pragma once

#include "player.h"

extern struct player {
    enum { HOLDING, AWAITING_QUIET, AWAITING_ACTIVATION, IDLE, SENDING, SKIPPING, RECEIVING, AWAITING } state;
    uint16_t etu;
    bool is_inverse;
    cycles anchor;
    cycles send_anchor; /* The anchor, but for a fall of RST. */
    uint16_t count;     /* Characters sent or claimed by this step. */
    cycles first_start; /* Of those sent. */
    /* With no step at hand the player is starved. What it then sees, it keeps for the steps to come. */
    bool is_starved, saw_while_starved;
    uint8_t rose, fell;
} player;

static inline bool step_wait_until(cycles time)
{
    player_due = time;
    return false;
}

static inline bool step_starve(void)
{
    player.is_starved = true;
    return false;
}

bool step_fail(uint8_t fault);
bool step_finish(enum ending ending, cycles time);
bool step_time_out(cycles deadline, cycles time);

void send_begin(void);
bool send_play(cycles time);
/* Drop what is left of a Send that was stopped. */
bool send_skip(void);

void receive_begin(void);
bool receive_play(cycles time);

/* The terminal's characters that no step has claimed. */
bool unclaimed_exist(void);
cycles unclaimed_start(void);
void unclaimed_forget(void);
