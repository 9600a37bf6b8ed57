/* The card slot: contacts, and characters with their guard times.
 *
 * slot.c does it with the blocking calls of the HAL, and interrupts/ on a UART. Everything above counts in etu.
 */
#ifndef SLOT_H
#define SLOT_H

#include <stdbool.h>
#include <stdint.h>

typedef enum { SLOT_OK, SLOT_PARITY_ERROR, SLOT_TIMEOUT } slot_status;

typedef struct {
    unsigned d;          /* the etu is 372 / d cycles */
    unsigned spacing;    /* between two of our characters */
    unsigned turnaround; /* from the card's last character to our first */
    bool error_signal;   /* for a UART that gives and detects it by itself */
} slot_timing;

void slot_init(void);
void slot_cold_reset(void);
void slot_warm_reset(void);
void slot_deactivate(void);

/* Wait for TS, and take on its convention. False if it is late or not a TS. */
bool slot_receive_ts(void);
/* How many more etu may pass after the last character, if no more than `limit` may pass after TS. */
uint32_t slot_left_since_ts(uint32_t limit);
void slot_set_timing(slot_timing timing);

void slot_send(uint8_t value);
/* `timeout` runs from the start of the last character in either direction. */
slot_status slot_receive(uint32_t timeout, uint8_t *value);

/* The T=0 error signal. Each applies to the character just sent or received. */
bool slot_card_signals_error(void);
void slot_signal_error(void);

#endif
