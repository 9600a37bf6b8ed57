/* T=1: blocks, chaining and error recovery. False means that the card must be deactivated. */
#ifndef T1_H
#define T1_H

#include "apdu.h"
#include "atr.h"

bool t1_open(const atr_parameters *parameters);
bool t1_transmit(const apdu_command *command, apdu_response *response);

#endif
