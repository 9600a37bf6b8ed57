/* The port: board.h on the kit. It only passes on what the driver asks for. */
#include "board.h"
#include "emvl1_uart.h"

static const emvl1_contact contacts[] = {EMVL1_VCC, EMVL1_RST, EMVL1_CLK, EMVL1_IO};

void board_init(void)
{
    emvl1_start(BOARD_CLOCK_HZ);
    emvl1_uart.on[EMVL1_UART_RECEIVING] = start_bit_interrupt;
    emvl1_uart.on[EMVL1_UART_RECEIVED] = received_interrupt;
    emvl1_uart.on[EMVL1_UART_SENT] = sent_interrupt;
    emvl1_uart.on[EMVL1_UART_REFUSED] = refused_interrupt;
    emvl1_uart.on[EMVL1_UART_TIMEOUT] = waiting_time_interrupt;
    emvl1_uart.on[EMVL1_UART_TIMER] = timer_interrupt;
}

void board_set_pin(board_pin pin, bool high) { emvl1_set(contacts[pin], high); }
void board_sleep(void) { emvl1_uart_idle(EMVL1_UART_FOREVER); }
uint32_t board_cycles(void) { return (uint32_t)emvl1_now(); }
void board_start_timer(uint32_t cycles) { emvl1_uart.timers[0] = emvl1_now() + cycles; }
void board_uart_set_waiting_time(uint32_t etu) { emvl1_uart.waiting_time = etu; }
void board_uart_write(uint8_t value) { emvl1_uart_write(value); }

void board_uart_expect_ts(void)
{
    emvl1_uart_clear();
    emvl1_uart.detects_convention = true;
}

void board_uart_configure(unsigned d, unsigned guard_time, unsigned turnaround, bool error_signal)
{
    emvl1_uart.d = d;
    emvl1_uart.guard_time = guard_time;
    emvl1_uart.turnaround = turnaround;
    emvl1_uart.signals_errors = emvl1_uart.detects_errors = error_signal;
}

bool board_uart_read(uint8_t *value)
{
    emvl1_char received = {0, 0, false};

    emvl1_uart_read(&received);
    *value = received.value;
    return received.parity_ok;
}
