/* Included ahead of a port: it then drives and samples every bit itself. The environment makes it faulty.
 *
 *   PER_MILLE  of the etu that its bits take           LATE  cycles by which the edge after four bits is late
 *   SPIKE      the cycle of a spike in each character  ONLY  the one character, from 0, that is late
 */
#include <stdlib.h>

#include "emvl1_hal.h"

static emvl1_time rate_cycles = 372, rate_bits = 1;
static bool is_inverse;

static inline long setting(const char *name, long usual)
{
    return getenv(name) ? atol(getenv(name)) : usual;
}

static inline void banged_configure(uint32_t f, uint32_t d, emvl1_convention convention)
{
    rate_cycles = f;
    rate_bits = d;
    is_inverse = convention == EMVL1_INVERSE;
}

static inline void banged_send(uint8_t value)
{
    static long count;
    emvl1_time start = emvl1_now(), per_mille = setting("PER_MILLE", 1000), spike = setting("SPIKE", 0);
    long late = setting("ONLY", count) == count ? setting("LATE", 0) : 0;
    bool parity = false, high = false;
    unsigned bit;

    count++;
    for (bit = 0; bit <= 10; bit++) {
        emvl1_time edge = bit * rate_cycles * per_mille / (1000 * rate_bits) + (bit == 4 ? late : 0);
        bool one = bit < 9 ? bit && value >> (is_inverse ? 8 - bit : bit - 1) & 1 : parity;

        if (spike && spike < edge) {
            emvl1_wait_until(start + spike);
            emvl1_set(EMVL1_IO, !high);
            emvl1_wait_until(start + spike + 3);
            emvl1_set(EMVL1_IO, high);
            spike = 0;
        }
        parity ^= one;
        high = bit == 10 || (bit && one != is_inverse);
        emvl1_wait_until(start + edge);
        emvl1_set(EMVL1_IO, high);
    }
}

static inline bool banged_receive(emvl1_time deadline, emvl1_char *received)
{
    unsigned bit;

    if (!emvl1_wait_for_io(true, deadline) || !emvl1_wait_for_io(false, deadline))
        return false;
    received->start = emvl1_now();
    received->value = 0;
    received->parity_ok = true;
    for (bit = 0; bit < 9; bit++) {
        emvl1_wait_until(received->start + (2 * bit + 3) * rate_cycles / (2 * rate_bits));
        if (emvl1_io_is_high() != is_inverse) {
            received->parity_ok = !received->parity_ok;
            if (bit < 8)
                received->value |= (uint8_t)(is_inverse ? 0x80 >> bit : 1 << bit);
        }
    }
    emvl1_wait_until(received->start + 10 * rate_cycles / rate_bits);
    return true;
}

#define emvl1_configure(etu, convention) banged_configure(etu, 1, convention)
#define emvl1_configure_rate banged_configure
#define emvl1_send banged_send
#define emvl1_receive banged_receive
