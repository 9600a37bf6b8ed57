/* A simulated Uno. simavr executes the instructions. The peripherals are modelled here, after the datasheet, because
 * simavr's are off where the probe depends on them: Timer1 on an external clock, interrupt latency, UART overruns. */
#pragma once

#include <simavr/sim_avr.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "../protocol.h"

#define CPU_HZ 16000000ULL
#define BIT_CYCLES (CPU_HZ / BAUD_RATE)
#define BYTE_CYCLES (10 * BIT_CYCLES)
#define NEVER UINT64_MAX

/* Addresses in data memory. */
enum {
    PINB = 0x23, DDRB = 0x24, PORTB = 0x25, TIFR1 = 0x36, TIFR2 = 0x37, PCIFR = 0x3B, SMCR = 0x53, PCICR = 0x68,
    PCMSK0 = 0x6B, TIMSK1 = 0x6F, TIMSK2 = 0x70, TCCR1A = 0x80, TCCR1B = 0x81, TCCR1C = 0x82, TCNT1 = 0x84,
    ICR1 = 0x86, OCR1A = 0x88, OCR1B = 0x8A, TCCR2B = 0xB1, TCNT2 = 0xB2, UCSR0A = 0xC0, UCSR0B = 0xC1,
    UCSR0C = 0xC2, UBRR0 = 0xC4, UDR0 = 0xC6,
};
enum { OCF1A = 0x02, OCF1B = 0x04, ICF1 = 0x20, TOV2 = 0x01, PCIF0 = 0x01, TXC0 = 0x40, RXC0 = 0x80 };

extern avr_t *avr;
#define REGISTER(address) (avr->data[address])

/* Each of these can be due once, at a CPU cycle. */
enum event {
    TERMINAL, IO_RISE, PIN_CHANGE, CAPTURE, MATCH_A, MATCH_B, OVERFLOW_2, TRANSMITTED, RECEIVED, FLUSH, DELIVERY, EVENTS
};
void schedule(enum event event, uint64_t cycle);
void hook(int address, avr_io_read_t read, avr_io_write_t write);
/* Make board_run return. */
void pause_run(void);
/* The firmware did something that the models do not cover. */
void complain(const char *complaint);

/* The terminal's time counts periods of its CLK, whether or not that reaches the contact. */
uint64_t cpu_cycle_of(uint64_t time);
uint64_t time_of(uint64_t cpu_cycle);
double exact_time_of(uint64_t cpu_cycle);

void pins_init(uint64_t rise, bool is_boosted);
void pins_handle(enum event event, uint64_t cycle);
void pins_set_drive(bool high, uint64_t cycle);
void pins_pause_on_fall(bool pause);

void timers_init(void);
void timers_handle(enum event event, uint64_t cycle);
void timers_set_clock(bool running, uint64_t time, uint64_t cycle);
void timers_see_io(bool high, uint64_t cycle);

void uart_init(void);
void uart_handle_transmitted(uint64_t cycle);
void uart_receive(uint8_t value);

void bridge_init(uint64_t latency);
void bridge_handle(enum event event, uint64_t cycle);
void bridge_receive(uint8_t value, uint64_t cycle);
