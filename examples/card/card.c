/* A T=0 card with PPS and one record. One run is one power cycle. */
#include <stdbool.h>
#include <string.h>

#include "uart.h"

enum { CLA, INS, P1, P2, P3, HEADER };
enum { SELECT = 0xA4, READ_RECORD = 0xB2, GET_RESPONSE = 0xC0, UPDATE_RECORD = 0xDC, ACTIVATE_FILE = 0x44 };
enum {
    SUCCESS = 0x9000,
    MORE_DATA = 0x6100,
    WRONG_LENGTH = 0x6700,
    NOTHING_PENDING = 0x6985,
    NOT_FOUND = 0x6A82,
    EXACT_LENGTH = 0x6C00,
    UNKNOWN_INSTRUCTION = 0x6D00
};
enum { PPSS = 0xFF, PPS1_PRESENT = 0x10, PPS2_PRESENT = 0x20, PPS3_PRESENT = 0x40 };
enum { DEFAULT_RATE = 0x11, FASTEST_RATE = 0x13 };

static const uint8_t ATR[] = {0x3B, 0x70, FASTEST_RATE, 0x00, 0x00};
static const uint8_t FCI[] = {0x6F, 0x08, 0x84, 0x06, 0xF0, 'E', 'M', 'V', 'L', '1'};
enum { AID_IN_FCI = 4, AID_LENGTH = 6 };

static uint8_t record[16];
static bool fci_pending;

static uint8_t receive_summed(uint8_t *checksum)
{
    uint8_t value = uart_receive();

    *checksum ^= value;
    return value;
}

/* After PPSS. A request that is wrong gets no answer. */
static void negotiate(void)
{
    uint8_t checksum = PPSS, pps0 = receive_summed(&checksum);
    uint8_t rate = pps0 & PPS1_PRESENT ? receive_summed(&checksum) : DEFAULT_RATE;

    if (pps0 & PPS2_PRESENT)
        receive_summed(&checksum);
    if (pps0 & PPS3_PRESENT)
        receive_summed(&checksum);
    receive_summed(&checksum);
    if (checksum || pps0 & 0x8F || rate < DEFAULT_RATE || rate > FASTEST_RATE)
        uart_halt();

    pps0 &= PPS1_PRESENT;
    uart_send_once(PPSS);
    uart_send_once(pps0);
    if (pps0)
        uart_send_once(rate);
    uart_send_once((uint8_t)(PPSS ^ pps0 ^ (pps0 ? rate : 0)));
    uart_set_rate(372, 1u << (rate - DEFAULT_RATE));
}

static void take_data(const uint8_t *header, uint8_t *data)
{
    size_t i;

    uart_send(header[INS]);
    for (i = 0; i < header[P3]; i++)
        data[i] = uart_receive();
}

static unsigned give_data(const uint8_t *header, const uint8_t *data, uint8_t length)
{
    size_t i;

    if (header[P3] != length)
        return EXACT_LENGTH | length;
    uart_send(header[INS]);
    for (i = 0; i < length; i++)
        uart_send(data[i]);
    return SUCCESS;
}

static unsigned select_application(const uint8_t *header)
{
    uint8_t aid[AID_LENGTH];

    if (header[P3] != AID_LENGTH)
        return NOT_FOUND;
    take_data(header, aid);
    fci_pending = memcmp(aid, FCI + AID_IN_FCI, AID_LENGTH) == 0;
    return fci_pending ? MORE_DATA | sizeof FCI : NOT_FOUND;
}

/* Returns the status. */
static unsigned execute(const uint8_t *header)
{
    fci_pending &= header[INS] == GET_RESPONSE;
    switch (header[INS]) {
    case SELECT:
        return select_application(header);
    case GET_RESPONSE:
        return fci_pending ? give_data(header, FCI, sizeof FCI) : NOTHING_PENDING;
    case READ_RECORD:
        return give_data(header, record, sizeof record);
    case UPDATE_RECORD:
        if (header[P3] == 0 || header[P3] > sizeof record)
            return WRONG_LENGTH;
        take_data(header, record);
        return SUCCESS;
    case ACTIVATE_FILE:
        return SUCCESS;
    default:
        return UNKNOWN_INSTRUCTION;
    }
}

static void after_reset(void)
{
    uint8_t header[HEADER];
    size_t i;

    fci_pending = false;
    for (i = 0; i < sizeof ATR; i++)
        uart_send_once(ATR[i]);
    header[CLA] = uart_receive();
    if (header[CLA] == PPSS) {
        negotiate();
        header[CLA] = uart_receive();
    }
    for (;; header[CLA] = uart_receive()) {
        unsigned status;

        for (i = INS; i < HEADER; i++)
            header[i] = uart_receive();
        status = execute(header);
        uart_send((uint8_t)(status >> 8));
        uart_send((uint8_t)status);
    }
}

int main(void)
{
    uart_run(after_reset);
    return 0;
}
