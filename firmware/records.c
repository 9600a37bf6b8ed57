#include "records.h"

#include <util/crc16.h>

#define OUTGOING 64
#define BYTES_A_TURN 8
#define ROOM_FOR_A_TURN (2 * (1 + BYTES_A_TURN))
#define LONGEST_FRAME 128
#define FAULT_LENGTH 2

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

static INLINE uint8_t after(uint8_t place)
{
    return (place + 1) % OUTGOING;
}

/* Two bytes at a time. "Transmit complete" is used because, unlike "buffer empty", it need not be masked. */
static INLINE void fill_uart(void)
{
    uint8_t place = tail;
    uart_state = FILLING;
    if (after(place) != head) {
        UDR0 = outgoing[place];
        place = after(place);
        while (!(UCSR0A & _BV(UDRE0)))
            ;
    }
    uint8_t last = outgoing[place];
    tail = after(place);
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
    if (head != tail) {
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
        else if (frame.length && uart_state == IDLE && !IS(IN_CHARACTER))
            end_frame();
        if (records_head != records_tail)
            SET(WAKE);
    }
    if (uart_state == IDLE && head != tail)
        fill_uart();
}

void records_restart(void)
{
    cli();
    head = tail;
    sei();
    head = put_raw(head, FRAME_END);
    records_head = records_tail = frame.length = frame.number = 0;
    is_on = true;
}
