/* Runs a card's AVR binary in simavr, with its pins on the bench: emulator CARD.elf
 *
 * The CPU runs on CLK, so its cycles are the bench's.
 */
#include <simavr/avr_ioport.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>

#include "emvl1_hal.h"

#define MCU "atmega328p"
#define PORT 'B'
enum { PIN = 0, SHORTEST_RESET_NS = 2500 };

static avr_t *avr;
static avr_irq_t *pin;
static avr_cycle_count_t reset_at;
static bool released;

/* A timer of simavr's, so that a sleeping CPU skips straight to it. Returns when to look again. */
static avr_cycle_count_t look_at_line(avr_t *core, avr_cycle_count_t due, void *unused)
{
    emvl1_wait_until(avr->cycle - reset_at);
    avr_raise_irq(pin, emvl1_io_is_high());
    return emvl1_in_reset() ? 0 : reset_at + emvl1_next_change();
}

/* The card pulls I/O low by making the pin an output. */
static void direction_changed(avr_irq_t *irq, uint32_t outputs, void *unused)
{
    if (released == (outputs >> PIN & 1)) {
        released = !released;
        emvl1_wait_until(avr->cycle - reset_at);
        emvl1_set(EMVL1_IO, released);
        avr_cycle_timer_register(avr, 0, look_at_line, NULL);
    }
}

static void take_no_real_time(avr_t *core, avr_cycle_count_t cycles)
{
}

static void log_trouble_only(avr_t *core, const int level, const char *format, va_list arguments)
{
    if (level <= LOG_WARNING)
        vfprintf(stderr, format, arguments);
}

static void run_until_reset(void)
{
    avr_reset(avr);
    reset_at = avr->cycle;
    released = true;
    avr_cycle_timer_register(avr, 0, look_at_line, NULL);
    while (!emvl1_in_reset()) {
        int state = avr_run(avr);

        if (state == cpu_Crashed)
            abort();
        if (state == cpu_Done) /* asleep with interrupts off */
            return;
    }
}

int main(int argc, char **argv)
{
    static elf_firmware_t firmware;

    avr_global_logger_set(log_trouble_only);
    if (argc != 2 || elf_read_firmware(argv[1], &firmware) != 0 || !(avr = avr_make_mcu_by_name(MCU))) {
        fprintf(stderr, "usage: %s CARD.elf, built for the " MCU "\n", argv[0]);
        return EXIT_FAILURE;
    }
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->sleep = take_no_real_time;
    pin = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(PORT), PIN);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(PORT), IOPORT_IRQ_DIRECTION_ALL),
                            direction_changed, NULL);

    emvl1_card_start();
    for (;;) {
        emvl1_wait_for_reset();
        avr->frequency = emvl1_clock_hz();
        if (emvl1_reset_low_cycles() * 1000000000 / avr->frequency >= SHORTEST_RESET_NS)
            run_until_reset();
    }
}
