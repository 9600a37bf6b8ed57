#include "link.h"

#include <avr/pgmspace.h>
#include <util/crc16.h>

#include "clock.h"
#include "records.h"

#define BYTES_A_TURN 8
#define QUIET_TICKS 2
#define CRC_LENGTH 2
#define HEADER_LENGTH 2
#define CREDIT_EVERY 32
#define HELLO_LENGTH 13
#define STEP_WINDOW 824 /* How many bytes of steps the host may send ahead. */

/* What the probe states about itself. The simulation holds it to the two accuracies, which are in CLK cycles. */
#define FASTEST_CLOCK_KHZ 5000
#define IO_ACCURACY 8
#define ACCURACY 8
static const char NAME[] PROGMEM = "emvl1 probe 2.0 on an ATmega328P";

/* The bytes of a frame go into `steps` as they come, and count once its CRC is known to be good. */

volatile uint8_t incoming[INCOMING_SIZE], incoming_head, incoming_tail;
static uint8_t steps[STEP_WINDOW + CRC_LENGTH];
static uint8_t *steps_out = steps, *steps_in = steps, *frame_in = steps;
static uint16_t steps_received, steps_taken, steps_credited;
static struct {
    uint16_t crc;
    uint8_t header[HEADER_LENGTH]; /* The command and the frame's number. */
    uint8_t length, escape, next_number, last_tick;
} in = {.crc = CRC_START};

static INLINE uint8_t *next_in_steps(uint8_t *place)
{
    return ++place == steps + sizeof steps ? steps : place;
}

static uint8_t *further_in_steps(uint8_t *place, uint8_t length)
{
    return length < steps + sizeof steps - place ? place + length : place - (sizeof steps - length);
}

static enum command end_frame(void)
{
    enum command command = in.header[0];
    uint8_t number = in.header[1];
    bool is_whole = in.length >= HEADER_LENGTH + CRC_LENGTH && in.crc == 0;
    if (is_whole && (command == COMMAND_RESET || (records_are_on() && number == in.next_number))) {
        in.next_number = number + 1;
        if (command == COMMAND_STEPS) {
            uint8_t length = in.length - HEADER_LENGTH - CRC_LENGTH;
            steps_received += length;
            steps_in = further_in_steps(steps_in, length);
        }
    } else {
        command = 0;
        if (in.length)
            raise_fault(FAULT_CORRUPT);
    }
    frame_in = steps_in;
    in.crc = CRC_START;
    in.length = 0;
    in.escape = 0;
    return command;
}

enum command link_receive(void)
{
    uint8_t place = incoming_tail, left = (uint8_t)(incoming_head - place) % INCOMING_SIZE;
    if (left > BYTES_A_TURN)
        left = BYTES_A_TURN;
    /* This loop must be well ahead of the link, so it works on copies in registers. */
    uint16_t crc = in.crc, room = sizeof steps + HEADER_LENGTH - steps_waiting();
    uint8_t length = in.length, longest = room > UINT8_MAX ? UINT8_MAX : room, *destination = frame_in;
    bool has_ended = false;
    while (left-- && !has_ended) {
        uint8_t byte = incoming[place];
        place = (place + 1) % INCOMING_SIZE;
        if (byte == FRAME_END) {
            has_ended = true;
        } else if (byte == FRAME_ESCAPE) {
            in.escape = ESCAPED_BIT;
        } else if (length == longest) {
            raise_fault(FAULT_LINK_OVERRUN);
        } else {
            byte ^= in.escape;
            in.escape = 0;
            crc = _crc_xmodem_update(crc, byte);
            if (length < HEADER_LENGTH) {
                in.header[length] = byte;
            } else {
                *destination = byte;
                destination = next_in_steps(destination);
            }
            length++;
        }
    }
    incoming_tail = place;
    in.crc = crc;
    in.length = length;
    in.last_tick = clock_ticks;
    frame_in = destination;
    return has_ended ? end_frame() : 0;
}

bool link_is_quiet(void)
{
    return (uint8_t)(clock_ticks - in.last_tick) >= QUIET_TICKS;
}

uint16_t steps_waiting(void)
{
    return steps_received - steps_taken;
}

uint8_t steps_peek(void)
{
    return *steps_out;
}

void steps_copy(void *copy, uint8_t length)
{
    uint8_t *place = steps_out;
    for (uint8_t *bytes = copy; length--; place = next_in_steps(place))
        *bytes++ = *place;
}

uint8_t steps_skip(uint8_t most)
{
    uint8_t length = steps_waiting() < most ? steps_waiting() : most;
    steps_out = further_in_steps(steps_out, length);
    steps_taken += length;
    return length;
}

static INLINE uint32_t take(uint8_t length)
{
    union {
        uint8_t bytes[4];
        uint32_t value;
    } taken = {.value = 0};
    uint8_t *place = steps_out;
    taken.bytes[0] = *place, place = next_in_steps(place);
    if (length > 1)
        taken.bytes[1] = *place, place = next_in_steps(place);
    if (length > 2) {
        taken.bytes[2] = *place, place = next_in_steps(place);
        taken.bytes[3] = *place, place = next_in_steps(place);
    }
    steps_out = place;
    steps_taken += length;
    return taken.value;
}

uint8_t steps_take8(void)
{
    return take(1);
}

uint16_t steps_take16(void)
{
    return take(2);
}

uint32_t steps_take32(void)
{
    return take(4);
}

void link_give_credit(void)
{
    if ((uint16_t)(steps_taken - steps_credited) >= CREDIT_EVERY && record_begin(RECORD_CREDIT, 2))
        record_put16(steps_credited = steps_taken);
}

bool link_has_input(void)
{
    return incoming_tail != incoming_head;
}

void link_restart(void)
{
    steps_out = steps_in = frame_in = steps;
    steps_received = steps_taken = steps_credited = 0;
    records_restart();
    record_begin(RECORD_HELLO, HELLO_LENGTH + sizeof NAME - 1);
    record_put8(in.header[1]);
    record_put8(PROTOCOL_VERSION);
    record_put16(STEP_WINDOW);
    record_put16(SHORTEST_ETU);
    record_put16(FASTEST_CLOCK_KHZ);
    record_put16(REAL_UNIT_NS);
    record_put8(IO_ACCURACY);
    record_put8(ACCURACY);
    record_put8(sizeof NAME - 1);
    for (uint8_t index = 0; index < sizeof NAME - 1; index++)
        record_put8(pgm_read_byte(NAME + index));
}

void link_init(void)
{
    UCSR0A = 0; /* The bootloader leaves double speed on. */
    UBRR0 = F_CPU / 16 / BAUD_RATE - 1;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = UART_ON | _BV(RXCIE0);
}
