#include "early.h"

#include "link.h"
#include "output.h"

#define LATEST_EARLY_START 2048

static enum { UNREAD, NOT_EARLY, PREPARED, QUEUED } state;

static struct {
    uint8_t configure;
    uint16_t etu;
    uint8_t is_inverse, send;
    cycles slack;
    uint8_t run;
    cycles gap;
    uint8_t data;
} ahead;

void early_prepare(void)
{
    if (state != UNREAD || steps_waiting() < sizeof ahead)
        return;
    steps_copy(&ahead, sizeof ahead);
    bool is_send = ahead.configure == STEP_CONFIGURE && ahead.send == STEP_SEND && ahead.run & RUN_LENGTH;
    state = is_send && !ahead.slack && ahead.gap <= LATEST_EARLY_START ? PREPARED : NOT_EARLY;
}

void early_queue(cycles reset)
{
    if (state == PREPARED) {
        output_character(reset + ahead.gap, ahead.data, ahead.run & RUN_ODD, ahead.etu);
        state = QUEUED;
    }
}

bool early_take(void)
{
    bool was_queued = state == QUEUED;
    early_forget();
    return was_queued;
}

void early_forget(void)
{
    state = UNREAD;
}
