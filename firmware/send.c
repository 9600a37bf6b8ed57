/* The Send step. */
#include "contacts.h"
#include "early.h"
#include "link.h"
#include "output.h"
#include "receiver.h"
#include "rise.h"
#include "step.h"

#define LEAD 512 /* Cycles that it takes to get a character going, with room to spare. */
#define RUN_HEADER 5

/* Characters with one gap and one parity. */
static struct {
    cycles gap;
    uint8_t left;
    bool is_odd;
} run;
static cycles slack;

/* Those given to the output that have yet to start. With two, a burst from the host cannot make us late. */
static struct character {
    cycles start;
    bool is_odd;
} next, after_next;
static uint8_t queued;

void send_begin(void)
{
    slack = steps_take32();
    run.left = queued = 0;
    player.state = SENDING;
}

/* Whether the next byte is here: a character or, with none left in the run, the end of the step. */
static bool is_at_hand(void)
{
    if (!steps_waiting())
        return false;
    if (run.left || !steps_peek())
        return true;
    if (steps_waiting() <= RUN_HEADER)
        return false;
    uint8_t header = steps_take8();
    run.left = header & RUN_LENGTH;
    run.is_odd = header & RUN_ODD;
    run.gap = steps_take32();
    return true;
}

static OUT_OF_LINE bool stop(enum ending ending, cycles time)
{
    /* The terminal is not to blame for running out of patience with a step that came too late. */
    if (player.saw_while_starved && !queued && run.left && is_after(time, player.send_anchor + run.gap + slack))
        return step_fail(FAULT_LATE);
    output_release();
    early_forget();
    step_finish(ending, time);
    player.state = SKIPPING;
    return true;
}

bool send_skip(void)
{
    if (!is_at_hand())
        return step_starve();
    if (run.left) {
        run.left -= steps_skip(run.left);
    } else {
        steps_take8();
        player.state = IDLE;
    }
    return true;
}

static bool queue_character(void)
{
    cycles start = (queued ? next.start : player.send_anchor) + run.gap;
    if (!early_take()) {
        cycles now = clock_now();
        if (slack && is_after(now + LEAD, start)) {
            cycles latest = start + slack;
            /* A late step comes with a burst of others, and at D = 4 there is no time to take those and send. */
            if (!link_is_quiet() && is_after(latest, now + OUTPUT_HORIZON))
                return false;
            start = is_after(latest, now + LEAD) ? now + LEAD : latest;
        }
        if (!is_after(start, now))
            return step_fail(FAULT_LATE);
        if (is_after(start, now + OUTPUT_HORIZON))
            return step_wait_until(queued ? next.start : start - OUTPUT_HORIZON);
        output_character(start, steps_peek(), run.is_odd, player.etu);
    }
    /* The edges within the terminal's last character are no reason to hold back. */
    if (!IS(IN_CHARACTER))
        SET(GUARDED);
    steps_take8();
    run.left--;
    slack = 0;
    if (!queued++) {
        next = (struct character){start, run.is_odd};
        return true;
    }
    after_next = (struct character){start, run.is_odd};
    return step_wait_until(next.start);
}

bool send_play(cycles time)
{
    while (queued && is_after(time, next.start)) {
        if (!player.count++)
            player.first_start = next.start;
        player.anchor = player.send_anchor = next.start;
        receiver_note_sent(next.start, next.is_odd != player.is_inverse);
        if (!rise_is_timed)
            rise_time(next.start, player.etu);
        next = after_next;
        queued--;
    }
    bool has_more = is_at_hand();
    if (!queued && !has_more)
        return step_starve();
    if ((contact_levels & (RST | CLK)) != (RST | CLK))
        return stop(ENDING_CONTACT, time);
    if (unclaimed_exist())
        return stop(ENDING_CHARACTER, unclaimed_start());
    if (has_more && run.left && queued < 2)
        return queue_character();
    if (queued)
        return step_wait_until(next.start);
    /* From the middle of the parity bit on, what happens belongs to the next step. */
    cycles end = player.anchor + (uint16_t)(9 * player.etu + player.etu / 2);
    if (!is_after(time, end))
        return step_wait_until(end);
    steps_take8();
    return step_finish(ENDING_COMPLETE, end);
}
