/* Reset, and T=0 characters with their guard times and the error signal.
 *
 * uart.c is the port, the only file that calls the HAL.
 */
#ifndef UART_H
#define UART_H

#include <stdint.h>

/* Calls `entry` at each reset, and never returns. As on a chip, RST low stops `entry` wherever it is. */
void uart_run(void (*entry)(void));

/* Stay mute until the next reset. Does not return. */
void uart_halt(void);

/* The etu becomes f / d cycles. */
void uart_set_rate(unsigned f, unsigned d);

/* For the ATR and PPS, in which nothing is repeated. */
void uart_send_once(uint8_t value);

void uart_send(uint8_t value);
uint8_t uart_receive(void);

#endif
