#include "player.h"

#include <string.h>

#include "contacts.h"
#include "early.h"
#include "link.h"
#include "receiver.h"
#include "records.h"
#include "rise.h"
#include "step.h"

#define INITIAL_ETU 372
#define FAR 0x40000000UL

cycles player_due;
struct player player;

static struct {
    uint8_t contact;
    bool high;
    cycles timeout;
} await;

bool step_fail(uint8_t fault)
{
    records_fail(fault);
    raise_fault(fault);
    player.state = HOLDING;
    return false;
}

bool step_finish(enum ending ending, cycles time)
{
    bool is_send = player.state == SENDING;
    if (record_begin(is_send ? RECORD_SENT : RECORD_OUTCOME, is_send ? 11 : 7)) {
        record_put8(ending);
        record_put32(time);
        record_put16(player.count);
        if (is_send)
            record_put32(player.first_start);
    }
    player.state = IDLE;
    return true;
}

bool step_time_out(cycles deadline, cycles time)
{
    if (!is_after(time, deadline))
        return step_wait_until(deadline);
    if (contact_levels & CLK)
        return step_finish(ENDING_TIMEOUT, deadline);
    contacts_report(RECORD_BEAT);
    return step_finish(ENDING_TIMEOUT, time);
}

static bool play_await(cycles time)
{
    bool is_there = await.high ? (contact_levels | player.rose) & await.contact
                               : (~contact_levels | player.fell) & await.contact && !(player.rose & RST);
    bool is_stopped = player.rose & RST || player.fell & VCC;
    player.rose = player.fell = 0;
    if (is_there)
        return step_finish(ENDING_COMPLETE, time);
    if (unclaimed_exist())
        return step_finish(ENDING_CHARACTER, unclaimed_start());
    if (is_stopped)
        return step_finish(ENDING_CONTACT, time);
    if (await.contact == RST && await.high)
        early_prepare();
    return step_time_out(player.anchor + await.timeout, time);
}

static bool begin_step(void)
{
    static const uint8_t LENGTHS[] = {[STEP_CONFIGURE] = 4, [STEP_SEND] = 5, [STEP_RECEIVE] = 16, [STEP_AWAIT] = 7};
    if (!steps_waiting())
        return step_starve();
    uint8_t kind = steps_peek();
    if (kind < STEP_CONFIGURE || kind > STEP_AWAIT)
        return step_fail(FAULT_BAD_STEP);
    if (steps_waiting() < LENGTHS[kind])
        return step_starve();
    steps_take8();
    player.count = 0;
    if (kind == STEP_CONFIGURE) {
        receiver_configure(player.etu = steps_take16());
        player.is_inverse = steps_take8();
    } else if (kind == STEP_SEND) {
        send_begin();
    } else if (kind == STEP_RECEIVE) {
        receive_begin();
    } else {
        await.contact = steps_take8();
        await.high = steps_take8();
        await.timeout = steps_take32();
        early_forget();
        player.state = AWAITING;
    }
    return true;
}

static bool await_activation(cycles time)
{
    if (!(contact_levels & (VCC | RST | CLK)))
        player.state = AWAITING_ACTIVATION;
    else if (player.state == AWAITING_ACTIVATION) {
        record_begin(RECORD_BEGUN, 0);
        player.anchor = player.send_anchor = time;
        player.state = IDLE;
        return true;
    }
    return false;
}

static bool play(cycles time)
{
    switch (player.state) {
    case IDLE:
        return begin_step();
    case SENDING:
        return send_play(time);
    case SKIPPING:
        return send_skip();
    case RECEIVING:
        return receive_play(time);
    case AWAITING:
        return play_await(time);
    case HOLDING:
        return false;
    default:
        return await_activation(time);
    }
}

OUT_OF_LINE void player_run(cycles time)
{
    player_due = time + FAR;
    player.is_starved = false;
    while (play(time))
        ;
}

void player_reset(void)
{
    memset(&player, 0, sizeof player);
    rise_is_timed = false;
    unclaimed_forget();
    early_forget();
    receiver_configure(player.etu = INITIAL_ETU);
}

void player_insert(void)
{
    player.state = AWAITING_QUIET;
    record_begin(RECORD_ARMED, 0);
}

bool player_has_begun(void)
{
    return player.state >= IDLE;
}

void player_let_pass(uint16_t duration)
{
    player.anchor -= duration;
}

void player_hurry(cycles time)
{
    if (player.state == AWAITING && contact_levels & CLK)
        early_queue(time);
}

void player_see_contacts(uint8_t before, cycles time)
{
    uint8_t rose = contact_levels & ~before, fell = before & ~contact_levels;
    if (!player.is_starved)
        player.rose = player.fell = 0;
    /* What follows VCC's fall is the terminal's next session. */
    if (!(player.fell & VCC)) {
        player.rose |= rose;
        player.fell |= fell;
    }
    if ((rose | fell) & RST) {
        player.anchor = time;
        player.saw_while_starved = player.is_starved;
    }
    if (rose & RST)
        player.send_anchor = time;
    player_run(time);
}
