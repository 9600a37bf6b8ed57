/* Short APDUs, as the application hands them to either protocol. */
#ifndef APDU_H
#define APDU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { CLA, INS, P1, P2, APDU_HEADER };

typedef struct {
    const uint8_t *bytes; /* the header; then Lc and the data, if any; then Le, if any */
    size_t length;
} apdu_command;

typedef struct {
    uint8_t *bytes; /* data, SW1, SW2 */
    size_t room;
    size_t length; /* 0 before the exchange */
} apdu_response;

#endif
