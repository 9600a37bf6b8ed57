/* Short APDUs, as the application hands them to either protocol. */
#ifndef APDU_H
#define APDU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { CLA, INS, P1, P2, APDU_HEADER };
enum { MAX_COMMAND_DATA = 255, MAX_RESPONSE = 256 + 2 };

typedef struct {
    uint8_t header[APDU_HEADER];
    uint8_t lc;
    uint8_t data[MAX_COMMAND_DATA];
    bool has_le;
    uint8_t le; /* 0 asks for up to 256 bytes */
} apdu_command;

typedef struct {
    uint8_t bytes[MAX_RESPONSE]; /* data, SW1, SW2 */
    size_t length;
} apdu_response;

#endif
