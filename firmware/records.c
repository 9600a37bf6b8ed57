#include "records.h"

#include <util/crc16.h>

#define OUTGOING 64
#define BYTES_A_TURN 8
#define ROOM_FOR_A_TURN (2 * (1 + BYTES_A_TURN))
#define LONGEST_FRAME 128
#define FAULT_LENGTH 2
/* An Uno's USB bridge holds 128 bytes, and may be emptied only every four ticks. It gets no more in any five. */
#define BRIDGE_TICKS 4
#define BRIDGE_ROOM 124
#define EASY_BACKLOG 128
#define URGENT_BACKLOG 208

/* Records wait here, and are framed when the line leaves time for it. */
static uint8_t records[256], records_head, records_tail;
static bool is_on;

static struct {
    uint16_t crc;
    uint8_t length, number;
} frame;

static volatile uint8_t outgoing[OUTGOING], head, tail;
enum { IDLE = UART_IDLE, FILLING, SENDING };
volatile uint8_t uart_state;

/* Counts of bytes given to the UART: now, at the last ticks, and the most until the next. */
static volatile uint8_t written, written_at[BRIDGE_TICKS], write_limit;

/* Of the terminal's last character, and of the next should it keep its pace. */
static __uint24 last_start, expected_start;

static INLINE uint8_t after(uint8_t place)
{
    return (place + 1) % OUTGOING;
}

INLINE void records_pace(uint8_t tick)
{
    write_limit = written_at[tick % BRIDGE_TICKS] + BRIDGE_ROOM;
    written_at[tick % BRIDGE_TICKS] = written;
}

static INLINE bool can_fill_uart(void)
{
    return head != tail && (int8_t)(write_limit - written) >= 2;
}

/* Two bytes at a time. "Transmit complete" is used because, unlike "buffer empty", it need not be masked. */
static INLINE void fill_uart(void)
{
    uint8_t place = tail;
    uart_state = FILLING;
    if (after(place) != head) {
        UDR0 = outgoing[place];
        place = after(place);
        written++;
        while (!(UCSR0A & _BV(UDRE0)))
            ;
    }
    uint8_t last = outgoing[place];
    tail = after(place);
    written++;
    cli();
    UDR0 = last;
    UCSR0A = _BV(TXC0); /* It is set if another handler has kept us since the first byte. */
    uart_state = SENDING;
    sei();
}

HANDLER_BODY(__vector_transmitted)
{
    if (uart_state == FILLING)
        return;
    if (can_fill_uart()) {
        fill_uart();
    } else {
        uart_state = IDLE;
        SET(WAKE);
    }
}

INLINE void record_put8(uint8_t value)
{
    records[records_head++] = value;
}

INLINE void record_put16(uint16_t value)
{
    record_put8(value);
    record_put8(value >> 8);
}

INLINE void record_put24(__uint24 value)
{
    record_put16(value);
    record_put8(value >> 16);
}

void record_put32(uint32_t value)
{
    record_put16(value);
    record_put16(value >> 16);
}

bool record_begin(uint8_t tag, uint8_t length)
{
    if (is_on && (uint8_t)(records_tail - records_head - 1) <= (uint8_t)(length + FAULT_LENGTH)) {
        records_fail(FAULT_LINE_OVERRUN);
        raise_fault(FAULT_LINE_OVERRUN);
    }
    if (is_on)
        record_put8(tag);
    return is_on;
}

INLINE void record_character(uint8_t data, bool parity_is_high, __uint24 start, uint16_t last_edge,
                             uint8_t last_edge_bit)
{
    uint8_t kind = (parity_is_high ? CHARACTER_PARITY_HIGH : 0) | last_edge_bit;
    __int24 start_off = start - expected_start;
    int16_t edge_off = last_edge - last_edge_bit * SHORTEST_ETU;
    bool is_short = start_off == (int8_t)start_off && edge_off == (int8_t)edge_off;
    expected_start = start + start - last_start;
    last_start = start;
    if (!record_begin(kind | (is_short ? RECORD_SHORT_CHARACTER : RECORD_CHARACTER), 6))
        return;
    record_put8(data);
    if (is_short) {
        record_put8(start_off);
        record_put8(edge_off);
    } else {
        record_put24(start);
        record_put16(last_edge);
    }
}

OUT_OF_LINE void records_fail(uint8_t fault)
{
    if (is_on) {
        record_put8(RECORD_FAULT);
        record_put8(fault);
    }
    is_on = false;
}

bool records_are_on(void)
{
    return is_on;
}

bool records_have_room(void)
{
    return (uint8_t)(records_head - records_tail) < EASY_BACKLOG;
}

static INLINE uint8_t put_raw(uint8_t place, uint8_t byte)
{
    outgoing[place] = byte;
    return after(place);
}

static INLINE uint8_t put_escaped(uint8_t place, uint8_t byte)
{
    if (byte != FRAME_END && byte != FRAME_ESCAPE)
        return put_raw(place, byte);
    return put_raw(put_raw(place, FRAME_ESCAPE), byte ^ ESCAPED_BIT);
}

static OUT_OF_LINE void end_frame(void)
{
    head = put_raw(put_escaped(put_escaped(head, frame.crc >> 8), frame.crc), FRAME_END);
    frame.length = 0;
}

static OUT_OF_LINE void extend_frame(void)
{
    uint8_t place = head, source = records_tail, left = records_head - source;
    uint16_t crc = frame.crc;
    if (!frame.length) {
        crc = _crc_xmodem_update(CRC_START, frame.number);
        place = put_escaped(place, frame.number++);
    }
    if (left > BYTES_A_TURN)
        left = BYTES_A_TURN;
    frame.length += left;
    do {
        uint8_t byte = records[source++];
        crc = _crc_xmodem_update(crc, byte);
        place = put_escaped(place, byte);
    } while (--left);
    records_tail = source;
    frame.crc = crc;
    head = place;
}

void records_send(void)
{
    if ((uint8_t)(tail - head - 1) % OUTGOING >= ROOM_FOR_A_TURN) {
        if (frame.length >= LONGEST_FRAME)
            end_frame();
        else if (records_head != records_tail)
            extend_frame();
        else if (frame.length && uart_state == IDLE && head == tail && !IS(IN_CHARACTER))
            end_frame();
        if (records_head != records_tail)
            SET(WAKE);
    } else if ((uint8_t)(records_head - records_tail) > URGENT_BACKLOG) {
        /* The bridge will most likely cope, and the host can tell if it does not. An overrun here is certain. */
        write_limit = written + ROOM_FOR_A_TURN;
    }
    if (uart_state == IDLE && can_fill_uart())
        fill_uart();
}

void records_restart(void)
{
    cli();
    head = tail;
    sei();
    head = put_raw(head, FRAME_END);
    records_head = records_tail = frame.length = frame.number = 0;
    last_start = expected_start = 0;
    is_on = true;
}
