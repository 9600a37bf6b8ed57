/* A card that gives an ATR and no more, with the fault that its argument names. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "emvl1_hal.h"

static const char *fault;
static char *volatile memory;

static bool has(const char *name)
{
    return strcmp(fault, name) == 0;
}

static void send_atr(void)
{
    static const uint8_t atr[] = {0x3B, 0x60, 0x00, 0x00};
    size_t i;

    for (i = 0; i < sizeof atr; i++) {
        emvl1_wait_until(1000 + i * 12 * 372);
        emvl1_send(atr[i]);
    }
}

int main(int argc, char **argv)
{
    emvl1_char received;
    int i;

    fault = argc > 1 ? argv[1] : "";
    emvl1_card_start();
    for (;;) {
        emvl1_wait_for_reset();
        printf("reset at %d: %d mV, %d Hz\n", (int)emvl1_now(), (int)emvl1_supply_mv(), (int)emvl1_clock_hz());
        if (has("sends-fast")) {
            emvl1_configure_rate(372, 32, EMVL1_INVERSE);
            emvl1_send(0x3F);
            emvl1_send(0x00);
            continue;
        }
        if (has("needs-a-long-reset") && emvl1_reset_low_cycles() < 1000)
            continue;
        if (has("aborts"))
            abort();
        if (has("drives-vpp"))
            emvl1_set(EMVL1_VPP, true);
        while (has("spins"))
            continue;
        for (i = 0; i < 10 && has("leaks"); i++)
            memory = malloc(100);
        send_atr();
        if (has("returns"))
            return 0;
        while (has("ignores-reset") || !emvl1_in_reset())
            emvl1_receive(UINT64_MAX, &received);
        puts("RST fell");
    }
}
