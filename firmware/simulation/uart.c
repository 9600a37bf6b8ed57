/* The UART at 8N1, and a link to the host that delays every byte in either direction. */
#include "../protocol.h"
#include "board.h"

#define BIT_CYCLES (CPU_HZ / BAUD_RATE)
#define BYTE_CYCLES (10 * BIT_CYCLES)
#define QUEUE 65536
#define RECEIVE_BUFFER 2

enum { UDRE0 = 0x20, DOR0 = 0x08, U2X0 = 0x02, RXEN0 = 0x10, TXEN0 = 0x08, FORMAT_8N1 = 0x06 };

static struct queue {
    struct {
        uint64_t cycle;
        uint8_t value;
    } bytes[QUEUE];
    uint16_t head, tail;
} to_probe, to_host;

static uint64_t latency, line_free;
static uint8_t received[RECEIVE_BUFFER], received_count, shifting, waiting;
static bool is_shifting;
static uint16_t delivered;

static bool is_set_up(void)
{
    return (REGISTER(UCSR0B) & (RXEN0 | TXEN0)) == (RXEN0 | TXEN0) && REGISTER(UCSR0C) == FORMAT_8N1 &&
           CPU_HZ / (REGISTER(UCSR0A) & U2X0 ? 8 : 16) / (REGISTER(UBRR0) + 1) == BAUD_RATE;
}

static void put(struct queue *queue, uint8_t value, uint64_t cycle)
{
    queue->bytes[queue->head].value = value;
    queue->bytes[queue->head++].cycle = cycle;
    if (queue->head == queue->tail)
        complain("has a host that lets the link overflow");
}

static void schedule_link(void)
{
    schedule(RECEIVED, to_probe.head == to_probe.tail ? NEVER : to_probe.bytes[to_probe.tail].cycle);
    schedule(DELIVERY, to_host.head == delivered ? NEVER : to_host.bytes[delivered].cycle);
}

static void shift_out(uint8_t value, uint64_t cycle)
{
    shifting = value;
    is_shifting = true;
    REGISTER(UCSR0A) |= UDRE0;
    schedule(TRANSMITTED, cycle + BYTE_CYCLES);
}

static void receive(uint8_t value)
{
    if (received_count == RECEIVE_BUFFER) {
        REGISTER(UCSR0A) |= DOR0;
    } else if (is_set_up()) {
        received[received_count++] = value;
        REGISTER(UCSR0A) |= RXC0;
    }
}

void uart_handle(enum event event, uint64_t cycle)
{
    if (event == RECEIVED) {
        receive(to_probe.bytes[to_probe.tail++].value);
    } else if (event == DELIVERY) {
        if (to_host.bytes[delivered++].value == FRAME_END)
            pause_run();
    } else {
        if (is_shifting)
            put(&to_host, shifting, cycle + latency);
        is_shifting = false;
        if (REGISTER(UCSR0A) & UDRE0)
            REGISTER(UCSR0A) |= TXC0;
        else
            shift_out(waiting, cycle);
    }
    schedule_link();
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

void uart_init(uint64_t latency_cycles)
{
    latency = latency_cycles;
    to_probe.head = to_probe.tail = to_host.head = to_host.tail = delivered = line_free = received_count = 0;
    is_shifting = false;
    REGISTER(UCSR0A) = UDRE0 | U2X0; /* As the bootloader leaves it. */
    REGISTER(UCSR0B) = 0;
    hook(UCSR0A, NULL, write_status);
    hook(UDR0, read_data, write_data);
}

/* What follows is called from Python. */

void board_write(const uint8_t *data, uint32_t length)
{
    if (line_free < avr->cycle + latency)
        line_free = avr->cycle + latency;
    while (length--)
        put(&to_probe, *data++, line_free += BYTE_CYCLES);
    schedule_link();
}

uint32_t board_waiting(void)
{
    return (uint16_t)(delivered - to_host.tail);
}

void board_read(uint8_t *data, uint32_t length)
{
    while (length--)
        *data++ = to_host.bytes[to_host.tail++].value;
}
