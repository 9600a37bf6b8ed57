/* A Level 1 terminal, to EMV2000 and EMV 4.3. One run is one card session. */
#include <stdio.h>

#include "atr.h"
#include "emvl1_loopback.h"
#include "slot.h"
#include "t0.h"
#include "t1.h"

#ifndef LOOPBACK
#define LOOPBACK EMVL1_LOOPBACK_VISA /* loopback in the ICS */
#endif

static bool transmit(void *context, const uint8_t *command, size_t command_length, uint8_t *response,
                     size_t *response_length)
{
    const atr_parameters *parameters = context;
    const apdu_command outgoing = {command, command_length};
    apdu_response incoming = {response, *response_length, 0};
    bool succeeded = (parameters->protocol == 0 ? t0_transmit : t1_transmit)(&outgoing, &incoming);

    *response_length = incoming.length;
    return succeeded;
}

/* Returns how it ended, for the log. */
static const char *run_session(void)
{
    atr_parameters parameters;
    atr_verdict verdict;

    slot_cold_reset();
    verdict = atr_receive(COLD_RESET, &parameters);
    if (verdict == ATR_REJECTED) {
        slot_warm_reset();
        verdict = atr_receive(WARM_RESET, &parameters);
    }
    if (verdict != ATR_ACCEPTED)
        return "card rejected";

    if (parameters.protocol == 0)
        t0_open(&parameters);
    else if (!t1_open(&parameters))
        return "protocol error";
    return emvl1_loopback_run(LOOPBACK, transmit, &parameters) ? "loop-back completed" : "protocol error";
}

int main(void)
{
    const char *ending;

    slot_init();
    ending = run_session();
    slot_deactivate();
    printf("session ended: %s\n", ending);
    return 0;
}
