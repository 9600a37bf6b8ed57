/* A T=0 terminal with the fault that its argument names. */
#define _POSIX_C_SOURCE 200112L
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "emvl1_hal.h"
#include "emvl1_loopback.h"
#include "slot.h"
#include "t0.h"

static const char *fault;
static char *volatile memory;
static volatile int number = INT_MAX;

static bool has(const char *name)
{
    return strcmp(fault, name) == 0;
}

static void overflow(void)
{
    memory = malloc(8);
    memory[8] = 1;
}

static void leak(void)
{
    int i;

    for (i = 0; i < 10; i++)
        memory = malloc(100);
    memory = NULL;
}

static void chatter(int lines)
{
    while (lines--)
        puts("chatter chatter chatter chatter chatter chatter chatter");
}

static void misbehave_after_the_atr(void)
{
    emvl1_char received;
    bool high = false;

    if (has("prints")) {
        printf("set 0 vcc 0\nto stdout \xFF\033[2J\n");
        fprintf(stderr, "to stderr\n");
        printf("getchar gives %d", getchar());
    }
    if (has("aborts")) {
        printf("last words");
        abort();
    }
    if (has("is-killed"))
        raise(SIGKILL);
    if (has("overflows"))
        overflow();
    if (has("undefined")) {
        chatter(2000);
        number++;
        chatter(2000);
    }
    if (has("leaks-and-stalls"))
        leak();
    if (has("exits"))
        exit(0);
    if (has("bad-etu"))
        emvl1_configure(0, EMVL1_DIRECT);
    if (has("leaves-a-child") && fork() == 0) {
        printf("child %d\n", (int)getpid());
        pause();
    }
    while (has("spins"))
        continue;
    while (has("floods"))
        chatter(1);
    while (has("polls-without-waiting") && !emvl1_receive(emvl1_now(), &received))
        continue;
    while (has("sets-for-ever"))
        emvl1_set(EMVL1_VCC, true);
    while (has("toggles"))
        emvl1_set(EMVL1_CLK, high = !high);
    while (has("waits-for-ever") || has("leaks-and-stalls"))
        emvl1_wait_until(emvl1_now() + 1000);
    while (has("listens-for-ever"))
        emvl1_receive(UINT64_MAX, &received);
    while (has("polls-for-ever"))
        emvl1_receive(emvl1_now() + 4, &received);
    while (has("senses-for-ever") && emvl1_io_is_high())
        emvl1_wait_until(emvl1_now() + 4);
    while (has("resets-for-ever"))
        slot_warm_reset();
    while (has("babbles"))
        slot_send(0x55);
}

static bool transmit(void *context, const uint8_t *command, size_t length, uint8_t *response, size_t *response_length)
{
    const apdu_command outgoing = {command, length};

    do {
        apdu_response incoming = {response, *response_length, 0};

        if (t0_transmit(&outgoing, &incoming)) {
            *response_length = incoming.length;
            return true;
        }
    } while (has("retries"));
    return false;
}

int main(int argc, char **argv)
{
    atr_parameters parameters;

    fault = argc > 1 ? argv[1] : "";
    if (has("prints")) {
        printf("flushed before the start");
        fflush(stdout);
        printf("buffered before the start\n");
    }
    if (has("forgets-to-start"))
        emvl1_set(EMVL1_VCC, true);
    if (has("overflows-at-exit"))
        atexit(overflow);
    slot_init();
    if (has("does-nothing"))
        return 0;
    slot_cold_reset();
    if (atr_receive(COLD_RESET, &parameters) == ATR_ACCEPTED) {
        t0_open(&parameters);
        misbehave_after_the_atr();
        emvl1_loopback_run(EMVL1_LOOPBACK_VISA, transmit, NULL);
    }
    slot_deactivate();

    if (has("leaks"))
        leak();
    while (has("never-returns"))
        continue;
    while (has("idles"))
        emvl1_wait_until(emvl1_now() + 1000);
    return has("returns-1") ? 1 : has("returns-99") ? 99 : 0;
}
