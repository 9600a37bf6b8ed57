/* Visa's loop-back test application: each response tells the terminal its next command. */
#ifndef LOOPBACK_H
#define LOOPBACK_H

#include "apdu.h"

typedef bool (*apdu_transport)(const apdu_command *command, apdu_response *response);

/* Runs until the card answers 6A 82, which gives true, or the transport fails. */
bool loopback_run(apdu_transport transmit);

#endif
