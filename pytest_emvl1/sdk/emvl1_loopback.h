/* The loop-back test applications, in which each response tells the terminal its next command.
 *
 * emvl1_loopback.c needs neither the HAL nor a heap, so the same file goes into the real terminal.
 */
#ifndef EMVL1_LOOPBACK_H
#define EMVL1_LOOPBACK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The ICS key `loopback`. EMVCo's is reconstructed from three vendors' implementations. */
typedef enum { EMVL1_LOOPBACK_VISA, EMVL1_LOOPBACK_EMVCO } emvl1_loopback;

enum {
    EMVL1_LOOPBACK_MAX_COMMAND = 4 + 1 + 255 + 1,
    EMVL1_LOOPBACK_MAX_RESPONSE = EMVL1_LOOPBACK_MAX_COMMAND + 2
};

/* Your transport layer. `command` is a well-formed short APDU. `*response_length` comes in as the
 * room in `response`, and goes out as the length of the data, SW1 and SW2. False if the exchange failed. */
typedef bool (*emvl1_transmit)(void *context, const uint8_t *command, size_t command_length, uint8_t *response,
                               size_t *response_length);

/* Call it after an accepted ATR, and deactivate when it returns. True if the card ended the test. False if
 * an exchange failed, or a response gave a command that is no APDU. `context` is only passed on. */
bool emvl1_loopback_run(emvl1_loopback application, emvl1_transmit transmit, void *context);

#ifdef __cplusplus
}
#endif
#endif
