#include "emvl1_loopback.h"

#include <string.h>

enum { INS = 1, P2 = 3, HEADER = 4, STATUS = 2 };

typedef struct {
    uint8_t bytes[EMVL1_LOOPBACK_MAX_RESPONSE];
    size_t length;
} apdu;

typedef enum { GO_ON, ENDED, BROKEN } progress;

static void fill(apdu *command, const uint8_t *bytes, size_t length)
{
    memcpy(command->bytes, bytes, length);
    command->length = length;
}

static void append(apdu *command, uint8_t value)
{
    command->bytes[command->length++] = value;
}

/* Visa's: a response of 8 bytes or more describes the next command, and 6A 82 ends the test. */
static progress follow_visa(const apdu *response, apdu *command)
{
    enum { CASE = 3, LC, LE, SHORTEST_DESCRIPTION = 8 };
    static const uint8_t select_credit[] = {0x00, 0xA4, 0x04, 0x00, 7, 0xA0, 0x00, 0x00, 0x00, 0x03, 0x10, 0x10, 0x00};
    const uint8_t *given = response->bytes;
    size_t i;

    if (response->length >= STATUS && memcmp(given + response->length - STATUS, "\x6A\x82", STATUS) == 0)
        return ENDED;
    if (response->length < SHORTEST_DESCRIPTION) {
        fill(command, select_credit, sizeof select_credit);
    } else {
        fill(command, given, P2);
        append(command, 0);
        if (given[CASE] > 2 && given[LC] > 0) {
            append(command, given[LC]);
            for (i = 0; i < given[LC]; i++)
                append(command, (uint8_t)i);
        }
        if (given[CASE] == 2 || given[CASE] == 4)
            append(command, given[LE]);
    }
    /* P2 is the LRC of the response, by which the card knows that it came through intact. */
    for (i = 0; i < response->length; i++)
        command->bytes[P2] ^= given[i];
    return GO_ON;
}

static bool is_well_formed(const apdu *command)
{
    size_t body = command->length - HEADER, lc = body > 1 ? command->bytes[HEADER] : 0;

    return body <= 1 || (lc > 0 && (body == 1 + lc || body == 1 + lc + 1));
}

/* EMVCo's: the data of a response is the next command, and INS = 70 ends the test. */
static progress follow_emvco(const apdu *response, apdu *command)
{
    static const uint8_t select_directory[] = {0x00, 0xA4, 0x04, 0x00, 14,  '1', 'P', 'A', 'Y', '.',
                                               'S',  'Y',  'S',  '.',  'D', 'D', 'F', '0', '1', 0x00};

    if (response->length < HEADER + STATUS) {
        fill(command, select_directory, sizeof select_directory);
        return GO_ON;
    }
    if (response->bytes[INS] == 0x70)
        return ENDED;
    fill(command, response->bytes, response->length - STATUS);
    return is_well_formed(command) ? GO_ON : BROKEN;
}

bool emvl1_loopback_run(emvl1_loopback application, emvl1_transmit transmit, void *context)
{
    apdu command, response = {{0}, 0}; /* in both, an empty response brings the opening SELECT */

    for (;;) {
        progress next = (application == EMVL1_LOOPBACK_EMVCO ? follow_emvco : follow_visa)(&response, &command);

        if (next != GO_ON)
            return next == ENDED;
        response.length = sizeof response.bytes;
        if (!transmit(context, command.bytes, command.length, response.bytes, &response.length) ||
            response.length > sizeof response.bytes)
            return false;
    }
}
