/* An EMV2000 Level 1 terminal. One run is one card session. */
#include <stdio.h>

#include "atr.h"
#include "loopback.h"
#include "slot.h"
#include "t0.h"
#include "t1.h"

/* Returns how it ended, for the log. */
static const char *run_session(void)
{
    atr_parameters parameters;
    atr_verdict verdict;
    bool completed;

    slot_cold_reset();
    verdict = atr_receive(COLD_RESET, &parameters);
    if (verdict == ATR_REJECTED) {
        slot_warm_reset();
        verdict = atr_receive(WARM_RESET, &parameters);
    }
    if (verdict != ATR_ACCEPTED)
        return "card rejected";

    if (parameters.protocol == 0) {
        t0_open(&parameters);
        completed = loopback_run(t0_transmit);
    } else {
        completed = t1_open(&parameters) && loopback_run(t1_transmit);
    }
    return completed ? "loop-back completed" : "protocol error";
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
