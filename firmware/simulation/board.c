/* The processor, its interrupts, and the passing of time. */
#include "board.h"

#include <simavr/sim_core.h>
#include <stdlib.h>
#include <string.h>

#define RETI 0x9518
#define RESPONSE_CYCLES 4
#define WAKE_UP_CYCLES 4
#define VECTOR_BYTES 4

/* In order of priority. */
static const struct interrupt {
    uint8_t vector, flags, enables, bit;
} INTERRUPTS[] = {
    {3, PCIFR, PCICR, PCIF0},   {9, TIFR2, TIMSK2, TOV2},   {10, TIFR1, TIMSK1, ICF1},  {11, TIFR1, TIMSK1, OCF1A},
    {12, TIFR1, TIMSK1, OCF1B}, {18, UCSR0A, UCSR0B, RXC0}, {20, UCSR0A, UCSR0B, TXC0},
};

avr_t *avr;
static uint64_t clock_hz, due[EVENTS], next_due;
static bool is_paused, must_run_one;
static const char *first_complaint;
static uint16_t lowest_stack;

uint64_t cpu_cycle_of(uint64_t time)
{
    return (time * CPU_HZ + clock_hz - 1) / clock_hz;
}

uint64_t time_of(uint64_t cpu_cycle)
{
    return cpu_cycle * clock_hz / CPU_HZ;
}

double exact_time_of(uint64_t cpu_cycle)
{
    return (double)cpu_cycle * clock_hz / CPU_HZ;
}

void schedule(enum event event, uint64_t cycle)
{
    due[event] = cycle;
    if (cycle < next_due)
        next_due = cycle;
}

void hook(int address, avr_io_read_t read, avr_io_write_t write)
{
    avr->io[AVR_DATA_TO_IO(address)].r.c = read;
    avr->io[AVR_DATA_TO_IO(address)].w.c = write;
}

void pause_run(void)
{
    is_paused = true;
}

void complain(const char *complaint)
{
    if (!first_complaint)
        first_complaint = complaint;
    pause_run();
}

static void handle_events(void)
{
    for (;;) {
        enum event first = 0;
        for (enum event event = 1; event < EVENTS; event++)
            if (due[event] < due[first])
                first = event;
        uint64_t cycle = next_due = due[first];
        if (cycle > avr->cycle)
            return;
        due[first] = NEVER;
        if (first == TRANSMITTED)
            uart_handle_transmitted(cycle);
        else
            (first <= PIN_CHANGE ? pins_handle : first <= OVERFLOW_2 ? timers_handle : bridge_handle)(first, cycle);
    }
}

static bool take_interrupt(void)
{
    const uint8_t *data = avr->data;
    if (!((data[PCIFR] & data[PCICR]) | (data[TIFR2] & data[TIMSK2]) | (data[TIFR1] & data[TIMSK1]) |
          (data[UCSR0A] & data[UCSR0B] & (RXC0 | TXC0))))
        return false;
    const struct interrupt *taken = INTERRUPTS;
    while (!(data[taken->flags] & data[taken->enables] & taken->bit))
        taken++;
    if (taken->bit != RXC0)
        REGISTER(taken->flags) &= ~taken->bit;
    _avr_push_addr(avr, avr->pc);
    avr->sreg[S_I] = 0;
    avr->pc = taken->vector * VECTOR_BYTES;
    avr->cycle += RESPONSE_CYCLES + (avr->state == cpu_Sleeping ? WAKE_UP_CYCLES : 0);
    avr->state = cpu_Running;
    return true;
}

static void run_instruction(void)
{
    bool was_enabled = avr->sreg[S_I];
    bool is_return = (avr->flash[avr->pc] | avr->flash[avr->pc + 1] << 8) == RETI;
    avr->run_cycle_count = 1;
    avr->pc = avr_run_one(avr);
    must_run_one = is_return || !was_enabled;
    uint16_t stack = REGISTER(R_SPL) | REGISTER(R_SPH) << 8;
    /* With interrupts off, half of the stack pointer may have been written. */
    if (stack < lowest_stack && (was_enabled || avr->sreg[S_I]))
        lowest_stack = stack;
}

/* What follows is called from Python. There is one board in a process. */

void board_power_on(uint8_t *program, uint32_t length, uint32_t terminal_hz, uint32_t latency_us, uint32_t rise_ns,
                    bool is_boosted)
{
    if (avr) {
        avr_terminate(avr);
        free(avr);
    }
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_loadcode(avr, program, length, 0);
    avr->codeend = length;
    avr->cycle = 0;
    memset(avr->io, 0, sizeof avr->io);
    clock_hz = terminal_hz;
    first_complaint = NULL;
    lowest_stack = avr->ramend;
    memset(due, 0xFF, sizeof due);
    next_due = NEVER;
    pins_init(rise_ns * CPU_HZ / 1000000000, is_boosted);
    timers_init();
    uart_init();
    bridge_init(latency_us * CPU_HZ / 1000000);
}

/* Run until the terminal's time `until`, a frame reaches the host or, if asked, the probe pulls I/O low. */
uint64_t board_run(uint64_t until, bool pause_on_fall)
{
    uint64_t last = cpu_cycle_of(until);
    pins_pause_on_fall(pause_on_fall);
    for (is_paused = false;;) {
        if (avr->cycle >= next_due)
            handle_events();
        if (is_paused || avr->cycle >= last)
            return time_of(avr->cycle);
        bool is_asleep = avr->state == cpu_Sleeping;
        if (avr->sreg[S_I] && (is_asleep || !must_run_one) && take_interrupt())
            continue;
        if (avr->state == cpu_Running)
            run_instruction();
        else if (is_asleep && REGISTER(SMCR) == 1)
            avr->cycle = next_due < last ? next_due : last;
        else
            complain("crashed, or sleeps in a mode other than idle");
    }
}

const char *board_complaint(void)
{
    return first_complaint;
}

uint32_t board_stack_used(void)
{
    return avr->ramend - lowest_stack;
}
