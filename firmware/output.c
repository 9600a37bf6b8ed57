#include "output.h"

#include <util/parity.h>

/* The count at which each edge is to match. The one at the tail is the next to be made. */
volatile uint16_t output[OUTPUT_SIZE / 2];
volatile uint8_t output_head, output_tail;

void output_load(void);

static INLINE uint8_t add(uint8_t place, uint16_t time)
{
    /* The pin changes one count after the match. */
    *edge_at(output, place) = time - 1;
    return (place + 2) % OUTPUT_SIZE;
}

static void publish(uint8_t place)
{
    output_head = place;
    if (!IS(ARMED) && !IS(HELD))
        output_load();
}

void output_character(cycles start, uint8_t data, bool is_odd, uint16_t etu)
{
    uint16_t time = start;
    uint8_t place = add(output_head, time);
    /* A set bit for each data bit whose level is not that of the bit before. */
    for (uint8_t changes = data ^ data << 1, bits = 8; bits; bits--, changes >>= 1) {
        time += etu;
        if (changes & 1)
            place = add(place, time);
    }
    bool parity_is_high = parity_even_bit(data) != is_odd;
    if (parity_is_high != data >> 7)
        place = add(place, time + etu);
    if (!parity_is_high)
        place = add(place, time + 2 * etu);
    publish(place);
}

void output_pulse(cycles start, cycles end)
{
    publish(add(add(output_head, start), end));
}

uint16_t output_next_edge(void)
{
    return *edge_at(output, output_tail) + 1;
}

void output_resume(void)
{
    CLEAR(ARMED);
    CLEAR(HELD);
    if (output_tail != output_head)
        output_load();
}

void output_release(void)
{
    output_hold_back();
    CLEAR(ARMED);
    output_head = output_tail = 0;
    CLEAR(GUARDED);
    CLEAR(HELD);
    CLEAR(UNHEARD);
}

void output_init(void)
{
    output_release();
    DDRB = _BV(DRIVE_BIT);
}
