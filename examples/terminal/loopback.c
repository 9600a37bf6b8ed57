#include "loopback.h"

#include <string.h>

/* A response that is long enough describes the next command. */
enum { NEXT_CASE = 3, NEXT_LC, NEXT_LE, SHORTEST_DESCRIPTION = 8 };

static const apdu_command SELECT = {{0x00, 0xA4, 0x04, 0x00}, 7, {0xA0, 0x00, 0x00, 0x00, 0x03, 0x10, 0x10}, true, 0};

static bool ends_the_run(const apdu_response *response)
{
    return response->length >= 2 && memcmp(response->bytes + response->length - 2, "\x6A\x82", 2) == 0;
}

static apdu_command next_command(const apdu_response *response)
{
    apdu_command command = SELECT;
    size_t i;

    if (response->length >= SHORTEST_DESCRIPTION) {
        uint8_t apdu_case = response->bytes[NEXT_CASE];

        memcpy(command.header, response->bytes, P2);
        command.lc = apdu_case > 2 ? response->bytes[NEXT_LC] : 0;
        for (i = 0; i < command.lc; i++)
            command.data[i] = (uint8_t)i;
        command.has_le = apdu_case == 2 || apdu_case == 4;
        command.le = response->bytes[NEXT_LE];
    }
    /* P2 is the LRC of the response, by which the card knows that it came through intact. */
    for (i = 0; i < response->length; i++)
        command.header[P2] ^= response->bytes[i];
    return command;
}

bool loopback_run(apdu_transport transmit)
{
    apdu_command command = SELECT;
    apdu_response response;

    while (transmit(&command, &response)) {
        if (ends_the_run(&response))
            return true;
        command = next_command(&response);
    }
    return false;
}
