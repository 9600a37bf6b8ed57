/* A terminal that does what its arguments say with the UART model, and prints each event. Times are in 372 cycles. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "emvl1_uart.h"

static const char *at_timer;

static void obey(const char *word)
{
    const char *text = strchr(word, '=') ? strchr(word, '=') + 1 : "1";
    const uint32_t number = (uint32_t)atoi(text);
    const emvl1_time cycles = (emvl1_time)(atof(text) * 372 + 0.5);
    emvl1_char received;
    unsigned byte;

#define IS(name) (strcspn(word, "=") == strlen(name) && strncmp(word, name, strlen(name)) == 0)
#define REGISTER(name) else if (IS(#name)) emvl1_uart.name = number
    if (IS("until"))
        emvl1_uart_delay(cycles - emvl1_now());
    else if (IS("write"))
        for (; sscanf(text, "%2x", &byte) == 1; text += 2)
            fputs(emvl1_uart_write((uint8_t)byte) ? "" : "full ", stdout);
    else if (IS("read"))
        while (emvl1_uart_read(&received))
            printf("%02X%s ", received.value, received.parity_ok ? "" : "!");
    else if (IS("count"))
        printf("unread=%u unsent=%u ", emvl1_uart_unread(), emvl1_uart_unsent());
    else if (IS("clear"))
        emvl1_uart_clear();
    else if (IS("rst"))
        emvl1_set(EMVL1_RST, number);
    else if (IS("at_timer"))
        at_timer = text;
    else if (strncmp(word, "timer", 5) == 0)
        emvl1_uart.timers[word[5] - '0'] = cycles;
    REGISTER(f);
    REGISTER(d);
    REGISTER(convention);
    REGISTER(detects_convention);
    REGISTER(receive_fifo);
    REGISTER(transmit_fifo);
    REGISTER(guard_time);
    REGISTER(turnaround);
    REGISTER(signals_errors);
    REGISTER(receive_retries);
    REGISTER(detects_errors);
    REGISTER(send_retries);
    REGISTER(waiting_time);
    else abort();
}

static void interrupt(void)
{
    static const char *const names[EMVL1_UART_EVENTS] = {"",      "receiving", "received", "overrun", "sending",
                                                         "sent",  "refused",   "timeout",  "reset",   "timer0",
                                                         "timer1", "timer2",   "timer3"};

    printf("%s@%g ", names[emvl1_uart.event], (double)emvl1_now() / 372);
    if (emvl1_uart.event == EMVL1_UART_TIMER && at_timer)
        obey(at_timer);
}

int main(int argc, char **argv)
{
    int i;

    emvl1_start(3571200);
    for (i = EMVL1_VCC; i <= EMVL1_IO; i++)
        emvl1_set((emvl1_contact)i, true);
    for (i = EMVL1_UART_RECEIVING; i < EMVL1_UART_EVENTS; i++)
        emvl1_uart.on[i] = interrupt;
    for (i = 1; i < argc; i++)
        obey(argv[i]);
    for (i = EMVL1_IO; i >= EMVL1_VCC; i--)
        emvl1_set((emvl1_contact)i, false);
    return 0;
}
