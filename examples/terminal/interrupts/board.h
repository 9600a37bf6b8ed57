/* The hardware as driver.c sees it. A product writes these on its registers, and port.c on the kit. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stdint.h>

enum { BOARD_CLOCK_HZ = 3571200 };

typedef enum { BOARD_VCC, BOARD_RST, BOARD_CLK, BOARD_IO } board_pin;

void board_init(void);
void board_set_pin(board_pin pin, bool high);
void board_sleep(void); /* until an interrupt has been served */

/* Both in cycles of CLK. */
uint32_t board_cycles(void);
void board_start_timer(uint32_t cycles);

void board_uart_expect_ts(void);
void board_uart_configure(unsigned d, unsigned guard_time, unsigned turnaround, bool error_signal);
void board_uart_set_waiting_time(uint32_t etu); /* 0 is off */
void board_uart_write(uint8_t value);
bool board_uart_read(uint8_t *value); /* false for wrong parity */

/* The driver's interrupt handlers. */
void start_bit_interrupt(void);
void received_interrupt(void);
void sent_interrupt(void);
void refused_interrupt(void);
void waiting_time_interrupt(void);
void timer_interrupt(void);

#endif
