/* A T=1 card with PPS, chains both ways and WTX, for the reference card's transaction.
 * With the argument "slow" it takes one cycle more than the time that it asked for.
 */
#include <setjmp.h>
#include <string.h>

#include "emvl1_hal.h"

enum { NAD, PCB, LEN, INF };
enum { I_MORE = 0x20, R_BLOCK = 0x80, IFS_REQUEST = 0xC1, WTX_REQUEST = 0xC3, RESPONSE = 0x20 };
enum { EDC_ERROR = 1, OTHER_ERROR = 2 };
enum { IFSC = 32, BUFFER = 32, CWT = 43, BGT = 22, MULTIPLIER = 2 };
enum { INTERNAL_AUTHENTICATE = 0x88, READ_RECORD = 0xB2 };

typedef struct {
    uint8_t pcb, length, inf[255];
} block;

static const uint8_t ATR[] = {0x3B, 0xF0, 0x13, 0x00, 0xFF, 0x81, 0x31, IFSC, 0x15, 0x99};

static jmp_buf reset_vector;
static bool slow;
static struct {
    emvl1_time etu, last_start;
    uint8_t ifsd, own_next, reader_next, rejections, repetitions, ins;
    bool in_chain, wants_time, may_repeat;
    unsigned unsent;
    block last, last_i;
} card;

static void halt(void)
{
    longjmp(reset_vector, 1);
}

static void send_bytes(const uint8_t *data, size_t length, emvl1_time first, emvl1_time spacing)
{
    size_t i;

    for (i = 0; i < length; i++) {
        emvl1_wait_until(card.last_start + (i ? spacing : first) * card.etu);
        card.last_start = emvl1_now();
        emvl1_send(data[i]);
    }
}

/* Without `wait` there is no deadline. A parity error or a time-out clears `intact`. */
static uint8_t receive_byte(emvl1_time wait, bool *intact)
{
    emvl1_char heard = {card.last_start, 0, false};

    emvl1_receive(wait ? card.last_start + wait * card.etu : UINT64_MAX, &heard);
    if (emvl1_in_reset())
        halt();
    card.last_start = heard.start;
    *intact &= heard.parity_ok;
    return heard.value;
}

static uint8_t checksum(const uint8_t *data, size_t length)
{
    return length ? data[0] ^ checksum(data + 1, length - 1) : 0;
}

static void negotiate(bool intact)
{
    uint8_t request[6] = {0xFF}, rate;
    size_t length = 3, i;

    request[1] = receive_byte(9600, &intact);
    for (i = 4; i < 7; i++)
        length += request[1] >> i & 1;
    for (i = 2; i < length; i++)
        request[i] = receive_byte(9600, &intact);
    rate = request[1] & 0x10 ? request[2] : 0x11;
    if (!intact || checksum(request, length) || (request[1] & 0x8F) != 1 || rate < 0x11 || rate > 0x13)
        halt();
    send_bytes(request, length, 16, 12);
    card.etu >>= rate - 0x11;
    emvl1_configure((uint32_t)card.etu, EMVL1_DIRECT);
}

static block rejection(uint8_t code)
{
    if (++card.rejections > 2)
        halt();
    return card.wants_time ? card.last : (block){R_BLOCK | card.reader_next << 4 | code, 0, {0}};
}

static block repetition(block earlier)
{
    if (++card.repetitions > 1)
        halt();
    return earlier;
}

/* The response is zeros and 90 00. */
static block next_i_block(void)
{
    unsigned size = card.ifsd < BUFFER ? card.ifsd : BUFFER, i;
    block next = {card.own_next << 6, card.unsent < size ? card.unsent : size, {0}};

    for (i = 0; i < next.length; i++)
        next.inf[i] = card.unsent-- == 2 ? 0x90 : 0x00;
    next.pcb |= card.unsent ? I_MORE : 0;
    card.own_next ^= 1;
    card.repetitions = 0;
    card.may_repeat = true;
    return card.last_i = next;
}

static block take_i_block(const uint8_t *raw)
{
    card.reader_next ^= 1;
    card.repetitions = 0;
    card.may_repeat = false;
    if (!card.in_chain)
        card.ins = raw[INF + 1];
    if ((card.in_chain = raw[PCB] & I_MORE))
        return (block){R_BLOCK | card.reader_next << 4, 0, {0}};
    card.unsent = card.ins == READ_RECORD ? 42 : 2;
    card.wants_time = card.ins == INTERNAL_AUTHENTICATE;
    return card.wants_time ? (block){WTX_REQUEST, 1, {MULTIPLIER}} : next_i_block();
}

static bool is_valid(const uint8_t *raw)
{
    if (raw[NAD])
        return false;
    if (!(raw[PCB] & R_BLOCK))
        return !card.unsent && raw[PCB] >> 6 == card.reader_next && raw[LEN] <= IFSC;
    if (raw[PCB] >> 6 == 2)
        return !raw[LEN] && ((raw[PCB] >> 4 & 1) == card.own_next ? card.unsent > 0 : card.may_repeat);
    return raw[LEN] == 1 && raw[PCB] == (card.wants_time ? WTX_REQUEST | RESPONSE : IFS_REQUEST);
}

static block answer(const uint8_t *raw, bool intact)
{
    if (!intact || checksum(raw, raw[LEN] + 4u))
        return rejection(EDC_ERROR);
    if (!is_valid(raw))
        return rejection(OTHER_ERROR);
    card.rejections = 0;
    if (!(raw[PCB] & R_BLOCK))
        return take_i_block(raw);
    if (raw[PCB] == IFS_REQUEST) {
        card.ifsd = raw[INF];
        return card.last.pcb == (IFS_REQUEST | RESPONSE) ? repetition(card.last)
                                                         : (block){IFS_REQUEST | RESPONSE, 1, {card.ifsd}};
    }
    if (raw[PCB] == (WTX_REQUEST | RESPONSE)) {
        card.wants_time = false;
        emvl1_wait_until(card.last_start + MULTIPLIER * (2 * 960 * 372 + 11 * card.etu) + slow);
        return next_i_block();
    }
    if (card.wants_time)
        return repetition(card.last);
    return (raw[PCB] >> 4 & 1) == card.own_next ? next_i_block() : repetition(card.last_i);
}

static void serve_block(uint8_t nad, bool intact)
{
    uint8_t raw[INF + 256] = {nad};
    size_t i;

    for (i = PCB; i <= (size_t)INF + raw[LEN]; i++)
        raw[i] = receive_byte(CWT + 4, &intact);
    card.last = answer(raw, intact);
    raw[NAD] = 0;
    raw[PCB] = card.last.pcb;
    raw[LEN] = card.last.length;
    memcpy(raw + INF, card.last.inf, raw[LEN]);
    raw[INF + raw[LEN]] = checksum(raw, INF + raw[LEN]);
    send_bytes(raw, raw[LEN] + 4u, BGT, 11);
}

static void after_reset(void)
{
    bool is_first;

    memset(&card, 0, sizeof card);
    card.etu = 372;
    card.ifsd = 32;
    send_bytes(ATR, sizeof ATR, 10, 12);
    for (is_first = true;; is_first = false) {
        bool intact = true;
        uint8_t value = receive_byte(0, &intact);

        if (is_first && value == 0xFF)
            negotiate(intact);
        else
            serve_block(value, intact);
    }
}

int main(int argc, char **argv)
{
    slow = argc > 1 && strcmp(argv[1], "slow") == 0;
    emvl1_card_start();
    setjmp(reset_vector);
    emvl1_wait_for_reset();
    after_reset();
    return 0;
}
