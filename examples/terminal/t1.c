#include "t1.h"

#include <string.h>

#include "slot.h"

enum { IFSD = 254, MAX_FAILURES = 3, BLOCK_GUARD_TIME = 22 };
enum { NAD, PCB, LEN, PROLOGUE };

/* The PCB */
enum { I_NUMBER = 0x40, I_MORE = 0x20, R_BLOCK = 0x80, R_NUMBER = 0x10, S_BLOCK = 0xC0, S_RESPONSE = 0x20 };
enum { S_IFS = S_BLOCK | 1, S_ABORT = S_BLOCK | 2, S_WTX = S_BLOCK | 3 };

/* What came of listening. The errors are those of the R-block. */
typedef enum { INTACT, EDC_ERROR, OTHER_ERROR } block_error;

typedef struct {
    uint8_t pcb, length;
    uint8_t inf[255];
} block;

static uint32_t block_waiting_time, character_waiting_time;
static size_t ifsc;
static bool send_number, receive_number;

static bool is_i_block(const block *b)
{
    return !(b->pcb & 0x80);
}

static bool is_r_block(const block *b)
{
    return (b->pcb & 0xC0) == R_BLOCK;
}

static bool is_s_block(const block *b)
{
    return (b->pcb & 0xC0) == S_BLOCK;
}

static bool number_of(const block *b)
{
    return b->pcb & (is_i_block(b) ? I_NUMBER : R_NUMBER);
}

static block r_block(block_error error)
{
    block b = {(uint8_t)(R_BLOCK | (receive_number ? R_NUMBER : 0) | (int)error), 0, {0}};

    return b;
}

/* Framing */

static void send_block(const block *b)
{
    uint8_t lrc = b->pcb ^ b->length;
    size_t i;

    slot_send(0);
    slot_send(b->pcb);
    slot_send(b->length);
    for (i = 0; i < b->length; i++) {
        slot_send(b->inf[i]);
        lrc ^= b->inf[i];
    }
    slot_send(lrc);
}

static bool is_well_formed(const block *b)
{
    if (is_i_block(b))
        return !(b->pcb & 0x1F) && b->length <= IFSD;
    if (is_r_block(b))
        return b->length == 0 && (b->pcb & 0x2F) <= OTHER_ERROR;
    switch (b->pcb & ~S_RESPONSE) {
    case S_IFS:
        return b->length == 1 && b->inf[0] >= 0x10 && b->inf[0] <= 0xFE;
    case S_WTX:
        return b->length == 1 && b->inf[0] > 0;
    case S_ABORT:
        return b->length == 0;
    default:
        return false;
    }
}

static block_error receive_block(block *b, uint32_t timeout)
{
    uint8_t raw[PROLOGUE + sizeof b->inf + 1], lrc = 0;
    size_t length = PROLOGUE + 1, i;
    bool damaged = false;

    for (i = 0; i < length; i++) {
        slot_status status = slot_receive(i ? character_waiting_time : timeout, &raw[i]);

        if (status == SLOT_TIMEOUT)
            return OTHER_ERROR; /* on_cwt_timeout and on_bwt_timeout in the ICS */
        damaged |= status == SLOT_PARITY_ERROR;
        lrc ^= raw[i];
        if (i == LEN)
            length += raw[LEN];
    }
    if (damaged || lrc)
        return EDC_ERROR;
    b->pcb = raw[PCB];
    b->length = raw[LEN];
    memcpy(b->inf, raw + PROLOGUE, b->length);
    return raw[NAD] == 0 && is_well_formed(b) ? INTACT : OTHER_ERROR;
}

/* Error recovery */

static bool answers(const block *reply, const block *pending)
{
    if (is_s_block(pending))
        return reply->pcb == (pending->pcb | S_RESPONSE) && reply->inf[0] == pending->inf[0];
    if (is_i_block(pending) && pending->pcb & I_MORE)
        return is_r_block(reply) && number_of(reply) != number_of(pending);
    return is_i_block(reply) && number_of(reply) == receive_number;
}

/* Send a block, and deal with whatever comes until its answer does. */
static bool exchange(const block *pending, block *reply)
{
    block outgoing = *pending;
    int failures = 0;

    while (failures < MAX_FAILURES) {
        uint32_t multiplier = outgoing.pcb == (S_WTX | S_RESPONSE) ? outgoing.inf[0] : 1;
        block_error error;
        bool is_request, asks_again;

        send_block(&outgoing);
        error = receive_block(reply, multiplier * block_waiting_time);
        if (!error && answers(reply, pending))
            return true;
        is_request = !error && is_s_block(reply) && !(reply->pcb & S_RESPONSE) && !is_s_block(pending);
        asks_again = !error && is_r_block(reply) && is_i_block(pending);

        if (is_request) {
            if (reply->pcb == S_ABORT)
                return false; /* supports_abort in the ICS */
            if (reply->pcb == S_IFS)
                ifsc = reply->inf[0];
            outgoing = *reply;
            outgoing.pcb |= S_RESPONSE;
            failures = 0;
        } else if (asks_again && number_of(reply) == number_of(pending)) {
            outgoing = *pending;
            failures++;
        } else if (asks_again && is_r_block(&outgoing)) {
            failures = 0; /* the card has our I-block, and wants the R-block again */
        } else {
            if (!is_r_block(&outgoing)) /* an R-block is repeated as it was, whatever the new error */
                outgoing = is_i_block(pending) ? r_block(error ? error : OTHER_ERROR) : *pending;
            failures++;
        }
    }
    return false; /* resynchronizes in the ICS */
}

/* Transport */

bool t1_open(const atr_parameters *parameters)
{
    const block ifs_request = {S_IFS, 1, {IFSD}};
    slot_timing timing = {parameters->d, (unsigned)(12 + parameters->extra_guard_time), BLOCK_GUARD_TIME, false};
    block reply;

    slot_set_timing(timing);
    character_waiting_time = (1u << parameters->cwi) + 11 + 4;
    block_waiting_time = (960u * parameters->d << parameters->bwi) + 11 + 960 * parameters->d;
    ifsc = parameters->ifsc;
    send_number = receive_number = false;
    return exchange(&ifs_request, &reply);
}

static bool send_chain(const uint8_t *rest, size_t remaining, block *reply)
{
    do {
        block part;

        part.length = (uint8_t)(remaining < ifsc ? remaining : ifsc);
        memcpy(part.inf, rest, part.length);
        rest += part.length;
        remaining -= part.length;
        part.pcb = (uint8_t)((send_number ? I_NUMBER : 0) | (remaining ? I_MORE : 0));
        if (!exchange(&part, reply))
            return false;
        send_number = !send_number;
    } while (remaining);
    return true;
}

static bool receive_chain(block *part, apdu_response *response)
{
    while (response->length + part->length <= response->room) {
        block acknowledgement;

        memcpy(response->bytes + response->length, part->inf, part->length);
        response->length += part->length;
        receive_number = !receive_number;
        if (!(part->pcb & I_MORE))
            return true;
        acknowledgement = r_block(INTACT);
        if (!exchange(&acknowledgement, part))
            return false;
    }
    return false;
}

bool t1_transmit(const apdu_command *command, apdu_response *response)
{
    block reply;

    return send_chain(command->bytes, command->length, &reply) && receive_chain(&reply, response);
}
