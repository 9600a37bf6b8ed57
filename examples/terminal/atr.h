/* Receiving and judging the answer to reset. */
#ifndef ATR_H
#define ATR_H

typedef struct {
    unsigned protocol;
    unsigned d;
    int extra_guard_time; /* N, or -1 for TC1 = FF */
    unsigned ifsc, bwi, cwi;
} atr_parameters;

typedef enum {
    ATR_ACCEPTED,
    ATR_REJECTED, /* after a cold reset, a warm one follows */
    CARD_REJECTED /* deactivation follows */
} atr_verdict;

typedef enum { COLD_RESET, WARM_RESET } reset_kind;

atr_verdict atr_receive(reset_kind reset, atr_parameters *parameters);

#endif
