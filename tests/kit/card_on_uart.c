/* The example card's uart.h on the UART model, which gives and detects the error signal by itself. */
#include <setjmp.h>

#include "emvl1_uart.h"
#include "uart.h"

static jmp_buf reset_vector;

void uart_halt(void)
{
    longjmp(reset_vector, 1);
}

void uart_run(void (*entry)(void))
{
    emvl1_card_start();
    emvl1_uart.on[EMVL1_UART_RESET] = emvl1_uart.on[EMVL1_UART_REFUSED] = uart_halt;
    emvl1_uart.guard_time = 12;
    emvl1_uart.turnaround = 16;
    emvl1_uart.signals_errors = true;
    emvl1_uart.receive_retries = 99;
    emvl1_uart.send_retries = 4;
    setjmp(reset_vector);
    for (;;) {
        emvl1_wait_for_reset();
        emvl1_uart_clear();
        uart_set_rate(372, 1);
        emvl1_uart_delay(2000);
        entry();
    }
}

void uart_set_rate(unsigned f, unsigned d)
{
    emvl1_uart.f = f;
    emvl1_uart.d = d;
}

static void send(uint8_t value, bool repeats)
{
    emvl1_uart.detects_errors = repeats;
    emvl1_uart_write(value);
    while (emvl1_uart_unsent())
        emvl1_uart_idle(EMVL1_UART_FOREVER);
}

void uart_send_once(uint8_t value)
{
    send(value, false);
}

void uart_send(uint8_t value)
{
    send(value, true);
}

uint8_t uart_receive(void)
{
    emvl1_char received;

    while (!emvl1_uart_read(&received))
        emvl1_uart_idle(EMVL1_UART_FOREVER);
    return received.value;
}
