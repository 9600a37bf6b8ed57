#include "atr.h"

#include "slot.h"

enum {
    MAX_AFTER_TS = 32,
    LONGEST_GAP = 10080,
    LATEST_LAST_CHARACTER = 20160 - 12,
    OVERRUN_WATCH = 13,
    ABSENT = -1
};

enum { TA, TB, TC, TD, KINDS };
enum { LEVELS = 3 }; /* later interface bytes are received and ignored */

typedef struct {
    int bytes[KINDS][LEVELS + 1]; /* TB1 is bytes[TB][1] */
    unsigned length;
    uint8_t checksum;
    bool broken; /* late, damaged or endless */
} atr;

/* Gives 0, which announces nothing more, once the ATR is broken. */
static uint8_t next_character(atr *answer)
{
    uint32_t left = slot_left_since_ts(LATEST_LAST_CHARACTER);
    uint8_t value = 0;

    if (answer->broken || ++answer->length > MAX_AFTER_TS ||
        slot_receive(left < LONGEST_GAP ? left : LONGEST_GAP, &value) != SLOT_OK) {
        answer->broken = true;
        return 0;
    }
    answer->checksum ^= value;
    return value;
}

static bool receive_after_ts(atr *answer)
{
    uint8_t indicator = next_character(answer);
    unsigned historical = indicator & 0x0Fu, level, kind;
    bool has_tck = false;

    for (level = 1; level <= LEVELS || indicator; level++) {
        uint8_t present = indicator;

        indicator = 0;
        for (kind = TA; kind < KINDS; kind++) {
            int value = present & 0x10u << kind ? next_character(answer) : ABSENT;

            if (level <= LEVELS)
                answer->bytes[kind][level] = value;
            if (kind == TD && value != ABSENT)
                indicator = (uint8_t)value;
        }
        has_tck |= (indicator & 0x0F) != 0;
    }
    while (historical--)
        next_character(answer);
    if (has_tck)
        next_character(answer);
    return !answer->broken && !(has_tck && answer->checksum);
}

static int or_default(int value, int otherwise)
{
    return value == ABSENT ? otherwise : value;
}

static bool accept_speed(const atr *answer, atr_parameters *parameters)
{
    int ta1 = or_default(answer->bytes[TA][1], 0x11), ta2 = answer->bytes[TA][2];

    parameters->d = 1;
    if (ta2 == ABSENT) /* negotiable mode: stay at the initial speed */
        return true;
    if (ta2 & 0x10 || (unsigned)(ta2 & 0x0F) != parameters->protocol || ta1 < 0x11 || ta1 > 0x13)
        return false;
    parameters->d = 1u << (ta1 - 0x11);
    return true;
}

static bool accept_protocols(const atr *answer, atr_parameters *parameters)
{
    int second = or_default(answer->bytes[TD][2], 1) & 0x0F;

    parameters->protocol = (unsigned)or_default(answer->bytes[TD][1], 0) & 0x0F;
    return parameters->protocol <= 1 && (second == 1 || (second == 14 && parameters->protocol == 0));
}

static bool accept_t1(const atr *answer, atr_parameters *parameters)
{
    int tb3 = answer->bytes[TB][3];

    if (tb3 == ABSENT || or_default(answer->bytes[TC][3], 0) != 0)
        return false;
    parameters->ifsc = (unsigned)or_default(answer->bytes[TA][3], 32);
    parameters->bwi = (unsigned)tb3 >> 4;
    parameters->cwi = (unsigned)tb3 & 0x0F;
    return parameters->ifsc >= 0x10 && parameters->ifsc <= 0xFE && parameters->bwi <= 4 && parameters->cwi <= 5 &&
           1 << parameters->cwi > parameters->extra_guard_time + 1;
}

static bool accept(const atr *answer, reset_kind reset, atr_parameters *parameters)
{
    int tc1 = or_default(answer->bytes[TC][1], 0);

    parameters->extra_guard_time = tc1 == 0xFF ? -1 : tc1;
    if (reset == COLD_RESET && answer->bytes[TB][1] != 0)
        return false;
    if (answer->bytes[TB][2] != ABSENT || or_default(answer->bytes[TC][2], 0x0A) != 0x0A)
        return false;
    return accept_protocols(answer, parameters) && accept_speed(answer, parameters) &&
           (parameters->protocol == 0 || accept_t1(answer, parameters));
}

atr_verdict atr_receive(reset_kind reset, atr_parameters *parameters)
{
    atr answer = {{{0}}, 0, 0, false};
    uint8_t surplus;

    if (!slot_receive_ts() || !receive_after_ts(&answer))
        return CARD_REJECTED;
    if (slot_receive(OVERRUN_WATCH, &surplus) != SLOT_TIMEOUT) /* detects_atr_overrun in the ICS */
        return ATR_REJECTED;
    return accept(&answer, reset, parameters) ? ATR_ACCEPTED : ATR_REJECTED;
}
