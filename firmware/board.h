/* The ATmega328P of an Uno or a Nano. */
#pragma once

#include <avr/interrupt.h>
#include <stdbool.h>
#include <stdint.h>

#include "handlers.h"
#include "protocol.h"

_Static_assert(IO == _BV(IO_BIT) && RST == _BV(RST_BIT) && VCC == _BV(VCC_BIT) && VPP == _BV(VPP_BIT),
               "PINB must read as levels");

#define SET(flag) (GPIOR0 |= _BV(flag))
#define CLEAR(flag) (GPIOR0 &= (uint8_t)~_BV(flag))
#define IS(flag) (GPIOR0 & _BV(flag))

/* For the paths that must keep up with an edge every 300 CPU cycles. */
#define INLINE inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline))

/* The rest of a handler that begins in handlers.S. GCC wants its name to begin with __vector. */
#define HANDLER_BODY(name) \
    void name(void) __attribute__((signal, used, externally_visible)); \
    void name(void)

/* The 16-bit registers of Timer1 share one latch for their high bytes. */
static inline uint16_t read_timer(volatile uint16_t *timer_register)
{
    cli();
    uint16_t value = *timer_register;
    sei();
    return value;
}

static inline void write_timer(volatile uint16_t *timer_register, uint16_t value)
{
    cli();
    *timer_register = value;
    sei();
}

static INLINE volatile uint16_t *edge_at(volatile uint16_t *ring, uint8_t place)
{
    return (volatile uint16_t *)((volatile uint8_t *)ring + place);
}

/* Set by a handler, reported by the main loop. */
extern volatile uint8_t pending_fault;

static inline void raise_fault(uint8_t fault)
{
    pending_fault = fault;
    SET(WAKE);
}
