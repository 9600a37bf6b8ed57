/* T=0, and the transport of APDUs over it. */
#ifndef T0_H
#define T0_H

#include "apdu.h"
#include "atr.h"

void t0_open(const atr_parameters *parameters);
/* False means that the card must be deactivated. */
bool t0_transmit(const apdu_command *command, apdu_response *response);

#endif
