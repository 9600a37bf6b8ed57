/* The UART at 8N1. */
#include "board.h"

#define RECEIVE_BUFFER 2

enum { UDRE0 = 0x20, DOR0 = 0x08, U2X0 = 0x02, RXEN0 = 0x10, TXEN0 = 0x08, FORMAT_8N1 = 0x06 };

static uint8_t received[RECEIVE_BUFFER], received_count, shifting, waiting;
static bool is_shifting;

static bool is_set_up(void)
{
    return (REGISTER(UCSR0B) & (RXEN0 | TXEN0)) == (RXEN0 | TXEN0) && REGISTER(UCSR0C) == FORMAT_8N1 &&
           CPU_HZ / (REGISTER(UCSR0A) & U2X0 ? 8 : 16) / (REGISTER(UBRR0) + 1) == BAUD_RATE;
}

static void shift_out(uint8_t value, uint64_t cycle)
{
    shifting = value;
    is_shifting = true;
    REGISTER(UCSR0A) |= UDRE0;
    schedule(TRANSMITTED, cycle + BYTE_CYCLES);
}

void uart_receive(uint8_t value)
{
    if (received_count == RECEIVE_BUFFER) {
        REGISTER(UCSR0A) |= DOR0;
    } else if (is_set_up()) {
        received[received_count++] = value;
        REGISTER(UCSR0A) |= RXC0;
    }
}

void uart_handle_transmitted(uint64_t cycle)
{
    if (is_shifting)
        bridge_receive(shifting, cycle);
    is_shifting = false;
    if (REGISTER(UCSR0A) & UDRE0)
        REGISTER(UCSR0A) |= TXC0;
    else
        shift_out(waiting, cycle);
}

static uint8_t read_data(avr_t *, avr_io_addr_t, void *)
{
    uint8_t value = received[0];
    received[0] = received[1];
    received_count -= received_count > 0;
    REGISTER(UCSR0A) &= ~(DOR0 | (received_count ? 0 : RXC0));
    return value;
}

static void write_data(avr_t *, avr_io_addr_t, uint8_t value, void *)
{
    if (!is_set_up() || !(REGISTER(UCSR0A) & UDRE0)) {
        complain("writes to a UART that is not ready");
        return;
    }
    waiting = value;
    REGISTER(UCSR0A) &= ~UDRE0;
    /* An idle transmitter begins with the next bit time. */
    if (!is_shifting)
        schedule(TRANSMITTED, (avr->cycle / BIT_CYCLES + 1) * BIT_CYCLES);
}

static void write_status(avr_t *, avr_io_addr_t, uint8_t value, void *)
{
    REGISTER(UCSR0A) = (REGISTER(UCSR0A) & ~(U2X0 | (value & TXC0))) | (value & U2X0);
}

void uart_init(void)
{
    received_count = 0;
    is_shifting = false;
    REGISTER(UCSR0A) = UDRE0 | U2X0; /* As the bootloader leaves it. */
    REGISTER(UCSR0B) = 0;
    hook(UCSR0A, NULL, write_status);
    hook(UDR0, read_data, write_data);
}
