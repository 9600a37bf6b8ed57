/* The example's port with a receiver that polls: in short slices, or with BIT_BANG on the level of I/O. */
#include "emvl1_hal.h"

static bool polled_receive(emvl1_time deadline, emvl1_char *received);
#define emvl1_receive polled_receive
#include "slot.c"
#undef emvl1_receive

#ifdef BIT_BANG
static bool polled_receive(emvl1_time deadline, emvl1_char *received)
{
    bool inverse = convention == EMVL1_INVERSE;
    unsigned bit;

    while (emvl1_io_is_high()) {
        if (emvl1_now() >= deadline)
            return false;
        emvl1_wait_until(emvl1_now() + 1);
    }
    received->start = emvl1_now();
    received->value = 0;
    received->parity_ok = true;
    for (bit = 0; bit < 9; bit++) {
        emvl1_wait_until(received->start + (2 * bit + 3) * etu / 2);
        if (emvl1_io_is_high() != inverse) {
            received->parity_ok = !received->parity_ok;
            if (bit < 8)
                received->value |= (uint8_t)(inverse ? 0x80 >> bit : 1 << bit);
        }
    }
    emvl1_wait_until(received->start + 10 * etu);
    return true;
}
#else
static bool polled_receive(emvl1_time deadline, emvl1_char *received)
{
    do {
        if (emvl1_receive(emvl1_now() + 7 < deadline ? emvl1_now() + 7 : deadline, received))
            return true;
    } while (emvl1_now() < deadline);
    return false;
}
#endif
