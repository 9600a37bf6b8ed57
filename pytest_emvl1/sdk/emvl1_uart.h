/* A microcontroller's smart-card UART and timers, on emvl1_hal.h. Link with emvl1_uart.c and emvl1_hal.c.
 *
 * The stack programs it through `emvl1_uart`, as it would registers, at any time. Zero is off for
 * every one of them, so the model does nothing that the stack has not asked for.
 * Time passes, and handlers run, only in emvl1_uart_idle() and emvl1_uart_delay().
 * Of the HAL, go on using the calls that take no time: joining, emvl1_set() and emvl1_now().
 */
#ifndef EMVL1_UART_H
#define EMVL1_UART_H

#include "emvl1_hal.h"

#ifdef __cplusplus
extern "C" {
#endif

#define EMVL1_UART_FOREVER UINT64_MAX

enum { EMVL1_UART_TIMERS = 4, EMVL1_UART_MAX_FIFO = 512 };

typedef enum {
    EMVL1_UART_NOTHING,   /* the deadline of emvl1_uart_idle() came first */
    EMVL1_UART_RECEIVING, /* the other side's start bit begins */
    EMVL1_UART_RECEIVED,  /* a character has entered the receive FIFO */
    EMVL1_UART_OVERRUN,   /* one was lost, since that FIFO was full */
    EMVL1_UART_SENDING,   /* a character leaves the transmit FIFO, and its start bit begins */
    EMVL1_UART_SENT,      /* 10 etu later, or 11 with detects_errors */
    EMVL1_UART_REFUSED,   /* in place of SENT: it met an error signal and no retry is left. The FIFO is emptied */
    EMVL1_UART_TIMEOUT,   /* waiting_time has run out */
    EMVL1_UART_RESET,     /* for a card: RST is low */
    EMVL1_UART_TIMER,     /* timers[0] has expired; add n for timers[n] */
    EMVL1_UART_EVENTS = EMVL1_UART_TIMER + EMVL1_UART_TIMERS
} emvl1_uart_event;

typedef struct {
    uint32_t f, d; /* the etu is f / d cycles; 0 stands for 372 and for 1 */
    emvl1_convention convention;
    bool detects_convention; /* the next character is TS: it sets `convention`, and clears this */

    unsigned receive_fifo, transmit_fifo; /* in characters; off, each is a register that holds one */

    /* In etu, from the start of the last character on the line. Off, ours may start at once. */
    uint32_t guard_time; /* to our next, if the last was ours: 12 + N */
    uint32_t turnaround; /* to our next, if it was the other side's: 16, or BGT */

    bool signals_errors;      /* wrong parity brings the error signal, from 10.5 to 12 etu */
    unsigned receive_retries; /* so many signalled characters in a row are dropped, and the next is received */
    bool detects_errors;      /* I/O is sampled 11 etu into each of our characters */
    unsigned send_retries;    /* so many times a disputed one is repeated, 13 etu or guard_time after its start */

    uint32_t waiting_time;                /* in etu; every start bit, of either side, begins it anew */
    emvl1_time timers[EMVL1_UART_TIMERS]; /* each expires at this emvl1_now(), and is then 0 again */

    void (*on[EMVL1_UART_EVENTS])(void); /* the stack's interrupt handlers */
    emvl1_uart_event event;              /* the latest, for a handler that serves several */
} emvl1_uart_registers;

extern emvl1_uart_registers emvl1_uart;

/* Wait for the next event, call its handler if it has one, and return it. A handler may call anything here. */
emvl1_uart_event emvl1_uart_idle(emvl1_time deadline);

/* A busy wait with interrupts enabled. For a card it ends early when RST falls. */
void emvl1_uart_delay(emvl1_time cycles);

/* False if the transmit FIFO is full, and the character is lost. */
bool emvl1_uart_write(uint8_t value);

/* False if the receive FIFO is empty. */
bool emvl1_uart_read(emvl1_char *received);

/* The characters in the receive FIFO; those written that are not yet SENT. */
unsigned emvl1_uart_unread(void);
unsigned emvl1_uart_unsent(void);

/* Empty both FIFOs and forget the last character. The registers stay.
 * A card calls it after each emvl1_wait_for_reset(), and sets its timers again. */
void emvl1_uart_clear(void);

#ifdef __cplusplus
}
#endif
#endif
