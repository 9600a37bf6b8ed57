#include "clock.h"

#include <avr/sleep.h>

#include "records.h"

#define POLLS_FOR_AN_EDGE 10 /* About 4 us: four periods of the slowest CLK. */
#define NEAR 0x4000

volatile uint16_t clock_ticks;
static cycles latest;

ISR(TIMER2_OVF_vect, ISR_NOBLOCK)
{
    records_pace(++clock_ticks);
    SET(WAKE);
}

void clock_init(void)
{
    TCCR1B = CAPTURE_FALL;
    TIMSK1 = _BV(OCIE1A) | _BV(OCIE1B);
    TCCR2A = 0;
    TCCR2B = _BV(CS22); /* F_CPU / 64 */
    TIMSK2 = _BV(TOIE2);
    SMCR = _BV(SE); /* Idle mode. */
}

INLINE cycles clock_now(void)
{
    return latest += (uint16_t)(read_timer(&TCNT1) - (uint16_t)latest);
}

cycles clock_extend(uint16_t count)
{
    return latest + (int16_t)(count - (uint16_t)latest);
}

__uint24 clock_extend_real(uint8_t real)
{
    uint16_t ticks;
    uint8_t units;
    do {
        ticks = clock_ticks;
        units = TCNT2;
    } while (ticks != clock_ticks);
    return (__uint24)(uint16_t)(ticks - (real > units)) << 8 | real;
}

struct instant clock_instant(void)
{
    uint8_t real;
    uint16_t count;
    do {
        real = TCNT2;
        count = read_timer(&TCNT1);
    } while (real != TCNT2);
    return (struct instant){clock_extend(count), clock_extend_real(real)};
}

bool clock_moves_on(uint8_t count)
{
    for (uint8_t polls = POLLS_FOR_AN_EDGE; polls; polls--)
        if (TCNT1L != count)
            return true;
    return false;
}

void clock_sleep(cycles time)
{
    if ((int32_t)(time - latest) < NEAR) {
        write_timer(&OCR1B, time);
        if (!is_after(time, clock_now()))
            return;
    }
    for (;;) {
        cli();
        if (IS(WAKE))
            break;
        sei(); /* The instruction after sei runs before any handler, so no wake-up is lost. */
        sleep_cpu();
    }
    sei();
}
