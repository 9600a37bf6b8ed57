/* The Receive step. A character is claimed as soon as it starts, which leaves all of it to prepare the answer. */
#include "contacts.h"
#include "link.h"
#include "output.h"
#include "receiver.h"
#include "step.h"

#define UNCLAIMED 32

static struct {
    uint16_t length, signal_start, signal_end;
    uint8_t length_at;
    bool needs_value;
    cycles timeout, gap_timeout;
} receive;

/* After the last one, `fault` may stand for more. */
static struct {
    cycles starts[UNCLAIMED];
    uint8_t levels[UNCLAIMED];
    uint8_t head, tail;
    uint8_t fault;
} unclaimed;

bool unclaimed_exist(void)
{
    return unclaimed.head != unclaimed.tail || unclaimed.fault;
}

cycles unclaimed_start(void)
{
    return unclaimed.starts[unclaimed.tail];
}

void unclaimed_forget(void)
{
    unclaimed.head = unclaimed.tail = 0;
    unclaimed.fault = NO_FAULT;
}

void receive_begin(void)
{
    receive.length = steps_take16();
    receive.length_at = steps_take8();
    receive.timeout = steps_take32();
    receive.gap_timeout = steps_take32();
    receive.signal_start = steps_take16();
    receive.signal_end = steps_take16();
    receive.needs_value = false;
    player.state = RECEIVING;
}

static uint8_t value_of(uint8_t levels)
{
    return player.is_inverse ? ~__builtin_avr_insert_bits(0x01234567, levels, 0) : levels;
}

static INLINE void claim(cycles start)
{
    player.count++;
    player.anchor = player.send_anchor = start;
    receive.timeout = receive.gap_timeout;
}

bool receive_play(cycles time)
{
    if (receive.needs_value) {
        if (IS(IN_CHARACTER) && !unclaimed_exist())
            return false;
        receive.length += value_of(unclaimed.levels[(uint8_t)(unclaimed.tail - 1) % UNCLAIMED]);
        receive.needs_value = false;
    }
    if (player.count == receive.length) {
        if (receive.signal_end) {
            if (!is_after(player.anchor + receive.signal_start, clock_now()))
                return step_fail(FAULT_LATE);
            output_pulse(player.anchor + receive.signal_start, player.anchor + receive.signal_end);
            receiver_note_signal(player.anchor + receive.signal_end);
        }
        return step_finish(ENDING_COMPLETE, player.anchor);
    }
    cycles deadline = player.anchor + receive.timeout;
    if (!unclaimed_exist())
        return contact_levels & RST ? step_time_out(deadline, time) : step_finish(ENDING_CONTACT, time);
    if (unclaimed.head == unclaimed.tail)
        return step_fail(unclaimed.fault);
    cycles start = unclaimed_start();
    if (is_after(start, deadline))
        return step_finish(ENDING_TIMEOUT, deadline);
    unclaimed.tail = (unclaimed.tail + 1) % UNCLAIMED;
    receive.needs_value = player.count == receive.length_at && receive.length_at != NO_LENGTH_AT;
    claim(start);
    return true;
}

static OUT_OF_LINE void add_unclaimed(cycles start, uint8_t fault)
{
    player.saw_while_starved = player.is_starved;
    if (!unclaimed.fault) {
        uint8_t following = (unclaimed.head + 1) % UNCLAIMED;
        unclaimed.starts[unclaimed.head] = start;
        unclaimed.fault = following == unclaimed.tail ? FAULT_LINE_OVERRUN : fault;
        if (!unclaimed.fault)
            unclaimed.head = following;
    }
    player_run(start);
}

void player_see_start(cycles start)
{
    /* In the middle of a block at D = 4 there is no time for the long way round. */
    if (player.state == RECEIVING && !receive.needs_value && player.count != receive.length_at &&
        player.count + 1 < receive.length) {
        claim(start);
        player_due = start + receive.timeout;
    } else {
        add_unclaimed(start, NO_FAULT);
    }
}

void player_see_collision(cycles time)
{
    add_unclaimed(time, FAULT_COLLISION);
}

void player_see_value(uint8_t levels)
{
    if (!unclaimed.fault)
        unclaimed.levels[(uint8_t)(unclaimed.head - 1) % UNCLAIMED] = levels;
    if (player.state == SENDING)
        SET(GUARDED);
    if (receive.needs_value)
        player_due = player.send_anchor;
}
