/* The Uno's USB bridge, and a link to the host that delays every byte in either direction.
 *
 * The bridge keeps the probe's bytes in a ring, and writes over the oldest without a check. A timer empties the ring.
 * The real one also begins early when the ring is three quarters full, but that helps only if USB has time for it. */
#include "board.h"

#define RING 128
#define FLUSH_CYCLES 65536 /* 4.1 ms */
#define QUEUE 65536

static struct queue {
    struct {
        uint64_t cycle;
        uint8_t value;
    } bytes[QUEUE];
    uint16_t head, tail;
} to_probe, to_host;

static uint64_t latency, line_free, stalled_until;
static uint16_t delivered;
static uint8_t ring[RING];
static uint32_t held, most_held;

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

void bridge_receive(uint8_t value, uint64_t cycle)
{
    if (!held)
        schedule(FLUSH, ((cycle < stalled_until ? stalled_until : cycle) / FLUSH_CYCLES + 1) * FLUSH_CYCLES);
    ring[held++ % RING] = value;
    if (held > most_held)
        most_held = held;
}

void bridge_handle(enum event event, uint64_t cycle)
{
    if (event == RECEIVED) {
        uart_receive(to_probe.bytes[to_probe.tail++].value);
    } else if (event == FLUSH) {
        /* The bridge counts in one byte. */
        for (uint8_t index = 0; index < (uint8_t)held; index++)
            put(&to_host, ring[index % RING], cycle + latency);
        held = 0;
    } else {
        while (delivered != to_host.head && to_host.bytes[delivered].cycle <= cycle)
            if (to_host.bytes[delivered++].value == FRAME_END)
                pause_run();
    }
    schedule_link();
}

void bridge_init(uint64_t latency_cycles)
{
    latency = latency_cycles;
    to_probe.head = to_probe.tail = to_host.head = to_host.tail = delivered = 0;
    line_free = stalled_until = held = most_held = 0;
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

/* USB takes nothing from the bridge for so long. */
void board_stall_usb(uint32_t microseconds)
{
    stalled_until = avr->cycle + microseconds * CPU_HZ / 1000000;
    if (held)
        schedule(FLUSH, (stalled_until / FLUSH_CYCLES + 1) * FLUSH_CYCLES);
}

/* More than its ring holds is a loss. */
uint32_t board_most_in_bridge(void)
{
    return most_held;
}
