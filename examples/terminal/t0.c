#include "t0.h"

#include <string.h>

#include "slot.h"

enum { MAX_ATTEMPTS = 5, TURNAROUND = 16, WI = 10 };
enum { NULL_BYTE = 0x60, MORE_DATA = 0x61, WRONG_LENGTH = 0x6C };
enum { SW1, SW2, STATUS_LENGTH };

/* One header and what follows it. */
typedef struct {
    const uint8_t *header;
    uint8_t p3;
    const uint8_t *outgoing; /* NULL if data comes from the card */
    unsigned remaining;
    uint8_t status[STATUS_LENGTH];
} exchange;

static uint32_t waiting_time;

void t0_open(const atr_parameters *parameters)
{
    int extra = parameters->extra_guard_time;
    slot_timing timing = {parameters->d, 12 + (unsigned)(extra > 0 ? extra : 0), TURNAROUND, true};

    slot_set_timing(timing);
    waiting_time = (960 * WI + 480) * parameters->d;
}

/* Characters */

static bool send_byte(uint8_t value)
{
    int attempt;

    for (attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        slot_send(value);
        if (!slot_card_signals_error())
            return true;
    }
    return false;
}

static bool receive_byte(uint8_t *value)
{
    int attempt;

    for (attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        slot_status status = slot_receive(waiting_time, value);

        if (status != SLOT_PARITY_ERROR)
            return status == SLOT_OK;
        slot_signal_error();
    }
    return false;
}

/* Procedure bytes */

static bool send_header(const exchange *step)
{
    int i;

    for (i = 0; i < APDU_HEADER; i++)
        if (!send_byte(step->header[i]))
            return false;
    return send_byte(step->p3);
}

static bool pass_data(exchange *step, unsigned count, apdu_response *response)
{
    for (; count > 0 && step->remaining > 0; count--, step->remaining--) {
        if (step->outgoing) {
            if (!send_byte(*step->outgoing++))
                return false;
        } else if (response->length + STATUS_LENGTH == response->room ||
                   !receive_byte(&response->bytes[response->length++])) {
            return false;
        }
    }
    return true;
}

static bool run(exchange *step, apdu_response *response)
{
    const uint8_t all = step->header[INS], one = (uint8_t)~all;
    uint8_t procedure;

    if (!send_header(step))
        return false;
    while (receive_byte(&procedure)) {
        if (procedure == NULL_BYTE)
            continue;
        if (procedure >> 4 == 0x6 || procedure >> 4 == 0x9) {
            step->status[SW1] = procedure;
            return receive_byte(&step->status[SW2]);
        }
        if (procedure != all && procedure != one)
            return false;
        if (!pass_data(step, procedure == all ? step->remaining : 1, response))
            return false;
    }
    return false;
}

/* Transport */

static bool fetch_once(exchange *step, const uint8_t *header, uint8_t length, apdu_response *response)
{
    step->header = header;
    step->p3 = length;
    step->outgoing = NULL;
    step->remaining = length ? length : 256;
    return run(step, response);
}

static bool fetch(exchange *step, const uint8_t *header, uint8_t length, apdu_response *response)
{
    while (fetch_once(step, header, length, response)) {
        if (step->status[SW1] != WRONG_LENGTH)
            return true;
        length = step->status[SW2];
    }
    return false;
}

static bool is_warning(const uint8_t *status)
{
    bool is_success = status[SW1] == 0x90 && status[SW2] == 0x00;

    return status[SW1] == 0x62 || status[SW1] == 0x63 || (status[SW1] >> 4 == 0x9 && !is_success);
}

bool t0_transmit(const apdu_command *command, apdu_response *response)
{
    static const uint8_t get_response[APDU_HEADER] = {0x00, 0xC0, 0x00, 0x00};
    const uint8_t *header = command->bytes, *body = header + APDU_HEADER;
    const size_t body_length = command->length - APDU_HEADER;
    const uint8_t lc = body_length > 1 ? body[0] : 0;
    const bool is_case_2 = body_length == 1, is_case_4 = body_length > 1u + lc;
    exchange first = {header, lc, body + 1, lc, {0}}, last;
    bool keeps_first_status;

    if (!(is_case_2 ? fetch(&first, header, body[0], response) : run(&first, response)))
        return false;
    last = first;
    keeps_first_status = is_case_4 && first.remaining == 0 && is_warning(first.status);
    if (keeps_first_status && !fetch(&last, get_response, 0, response))
        return false;
    while (last.status[SW1] == MORE_DATA)
        if (!fetch(&last, get_response, last.status[SW2], response))
            return false;
    memcpy(response->bytes + response->length, keeps_first_status ? first.status : last.status, STATUS_LENGTH);
    response->length += STATUS_LENGTH;
    return true;
}
