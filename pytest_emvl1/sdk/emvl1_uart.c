#include "emvl1_uart.h"

#include <string.h>

#define NEVER EMVL1_UART_FOREVER

enum { INITIAL_ETU = 372, TS_INVERSE = 0x3F, TS_INVERSE_READ_DIRECT = 0x03 };

/* In tenths of an etu from the start of a character */
enum { FRAME = 100, SIGNAL_START = 105, SIGNAL_SAMPLE = 110, SIGNAL_END = 120, REPETITION = 130 };

typedef enum { FREE, RECEIVING, BEFORE_SIGNAL, SIGNALLING, SENDING, BEFORE_SAMPLE, BEFORE_REPETITION } line_state;
typedef enum { NOBODY, US, THEM } sender;

typedef struct {
    emvl1_char characters[EMVL1_UART_MAX_FIFO];
    unsigned first, count;
} fifo;

emvl1_uart_registers emvl1_uart;

static struct {
    line_state state;
    emvl1_time state_ends;
    emvl1_char last; /* on the line */
    sender last_sender;
    emvl1_time own_frame_ends, timed_out_at;
    unsigned dropped, repeated; /* in a row */
    fifo received, to_send;
    uint32_t f, d; /* what the HAL was told; 0 before that */
    emvl1_convention convention;
} line;

static emvl1_time earlier(emvl1_time a, emvl1_time b)
{
    return a < b ? a : b;
}

static emvl1_time later(emvl1_time a, emvl1_time b)
{
    return a > b ? a : b;
}

static bool put(fifo *queue, unsigned depth, emvl1_char character)
{
    if (queue->count >= earlier(later(depth, 1), EMVL1_UART_MAX_FIFO))
        return false;
    queue->characters[(queue->first + queue->count++) % EMVL1_UART_MAX_FIFO] = character;
    return true;
}

static emvl1_char take(fifo *queue)
{
    emvl1_char character = queue->characters[queue->first];

    queue->first = (queue->first + 1) % EMVL1_UART_MAX_FIFO;
    queue->count--;
    return character;
}

/* Speed and time */

static uint32_t rate_f(void)
{
    return emvl1_uart.f ? emvl1_uart.f : INITIAL_ETU;
}

static uint32_t rate_d(void)
{
    return emvl1_uart.d ? emvl1_uart.d : 1;
}

static void configure_hal(void)
{
    emvl1_convention convention = emvl1_uart.detects_convention ? EMVL1_DIRECT : emvl1_uart.convention;

    if (line.f == rate_f() && line.d == rate_d() && line.convention == convention)
        return;
    line.f = rate_f();
    line.d = rate_d();
    line.convention = convention;
    emvl1_configure_rate(line.f, line.d, convention);
}

static emvl1_time after_last(emvl1_time tenths, uint32_t f, uint32_t d)
{
    emvl1_time divisor = (emvl1_time)10 * d;

    return line.last.start + (tenths * f + divisor - 1) / divisor;
}

/* A character keeps the speed that it began with. */
static emvl1_time into_character(unsigned tenths)
{
    return after_last(tenths, line.f, line.d);
}

static emvl1_time etu_after_last(uint32_t etu)
{
    return after_last((emvl1_time)10 * etu, rate_f(), rate_d());
}

static emvl1_uart_event enter(line_state state, unsigned until_tenths)
{
    line.state = state;
    line.state_ends = into_character(until_tenths);
    return EMVL1_UART_NOTHING;
}

/* The receiver */

/* Half duplex: between two characters of its own the UART stays a transmitter. */
static bool listens(void)
{
    return line.state == FREE && !(line.last_sender == US && line.to_send.count > 0);
}

static emvl1_uart_event begin_receiving(emvl1_char coming)
{
    line.last = coming;
    line.last_sender = THEM;
    enter(RECEIVING, FRAME);
    return EMVL1_UART_RECEIVING;
}

static emvl1_uart_event deliver(void)
{
    line.state = FREE;
    line.dropped = 0;
    return put(&line.received, emvl1_uart.receive_fifo, line.last) ? EMVL1_UART_RECEIVED : EMVL1_UART_OVERRUN;
}

static void detect_convention(void)
{
    bool inverse = line.last.value == TS_INVERSE_READ_DIRECT && !line.last.parity_ok;

    emvl1_uart.detects_convention = false;
    emvl1_uart.convention = inverse ? EMVL1_INVERSE : EMVL1_DIRECT;
    if (inverse) {
        line.last.value = TS_INVERSE;
        line.last.parity_ok = true;
    }
}

static emvl1_uart_event end_frame(void)
{
    if (emvl1_uart.detects_convention)
        detect_convention();
    return emvl1_uart.signals_errors && !line.last.parity_ok ? enter(BEFORE_SIGNAL, SIGNAL_START) : deliver();
}

static emvl1_uart_event end_signal(void)
{
    emvl1_set(EMVL1_IO, true);
    if (line.dropped >= emvl1_uart.receive_retries)
        return deliver();
    line.dropped++;
    line.state = FREE;
    return EMVL1_UART_NOTHING;
}

/* The transmitter */

/* With no turnaround it cuts into a character that is still coming, as the real one would. */
static emvl1_time next_start(void)
{
    uint32_t pause = line.last_sender == US ? emvl1_uart.guard_time : emvl1_uart.turnaround;

    if (line.to_send.count == 0 || (line.state != FREE && line.state != RECEIVING))
        return NEVER;
    return later(line.own_frame_ends, line.last_sender == NOBODY ? 0 : etu_after_last(pause));
}

static void begin_sending(uint8_t value)
{
    configure_hal();
    line.last.start = emvl1_now();
    line.last.value = value;
    line.last_sender = US;
    emvl1_begin_send(value);
    enter(SENDING, FRAME);
    line.own_frame_ends = line.state_ends;
}

static emvl1_uart_event end_sending(emvl1_uart_event event)
{
    line.state = FREE;
    line.repeated = 0;
    return event;
}

static emvl1_uart_event sample_error_signal(void)
{
    if (emvl1_io_is_high())
        return end_sending(EMVL1_UART_SENT);
    if (line.repeated >= emvl1_uart.send_retries) {
        line.to_send.count = 0;
        return end_sending(EMVL1_UART_REFUSED);
    }
    line.repeated++;
    enter(BEFORE_REPETITION, REPETITION);
    line.state_ends = later(line.state_ends, etu_after_last(emvl1_uart.guard_time));
    return EMVL1_UART_NOTHING;
}

/* Events */

static emvl1_uart_event end_state(void)
{
    switch (line.state) {
    case RECEIVING:
        return end_frame();
    case BEFORE_SIGNAL:
        emvl1_set(EMVL1_IO, false);
        return enter(SIGNALLING, SIGNAL_END);
    case SIGNALLING:
        return end_signal();
    case SENDING:
        return emvl1_uart.detects_errors ? enter(BEFORE_SAMPLE, SIGNAL_SAMPLE) : end_sending(EMVL1_UART_SENT);
    case BEFORE_SAMPLE:
        return sample_error_signal();
    default:
        begin_sending(line.last.value);
        return EMVL1_UART_NOTHING;
    }
}

static emvl1_time state_end(void)
{
    return line.state == FREE ? NEVER : line.state_ends;
}

/* It runs out once, unless the stack then lengthens it. */
static emvl1_time waiting_time_end(void)
{
    emvl1_time end = etu_after_last(emvl1_uart.waiting_time);

    return emvl1_uart.waiting_time && line.last_sender != NOBODY && end > line.timed_out_at ? end : NEVER;
}

static emvl1_time timer_end(int timer)
{
    return emvl1_uart.timers[timer] ? emvl1_uart.timers[timer] : NEVER;
}

static int next_timer(void)
{
    int next = 0, timer;

    for (timer = 1; timer < EMVL1_UART_TIMERS; timer++)
        if (timer_end(timer) < timer_end(next))
            next = timer;
    return next;
}

/* Of things due at one instant, the line's come first: a start bit on the limit is in time. */
static emvl1_uart_event await_event(emvl1_time deadline)
{
    emvl1_uart_event event = EMVL1_UART_NOTHING;

    while (event == EMVL1_UART_NOTHING) {
        const int timer = next_timer();
        const emvl1_time on_line = earlier(state_end(), next_start());
        const emvl1_time due = earlier(on_line, earlier(waiting_time_end(), timer_end(timer)));
        const emvl1_time until = later(earlier(due, deadline), emvl1_now());
        emvl1_char coming;

        if (listens() && on_line > emvl1_now()) {
            configure_hal();
            if (emvl1_begin_receive(until, &coming))
                return begin_receiving(coming);
        }
        if (emvl1_in_reset())
            return EMVL1_UART_RESET;
        emvl1_wait_until(until);
        if (due > until || due == NEVER)
            break;
        if (due == state_end()) {
            event = end_state();
        } else if (due == on_line) {
            begin_sending(take(&line.to_send).value);
            event = EMVL1_UART_SENDING;
        } else if (due == waiting_time_end()) {
            line.timed_out_at = emvl1_now();
            event = EMVL1_UART_TIMEOUT;
        } else {
            emvl1_uart.timers[timer] = 0;
            event = (emvl1_uart_event)(EMVL1_UART_TIMER + timer);
        }
    }
    return event;
}

/* The interface */

emvl1_uart_event emvl1_uart_idle(emvl1_time deadline)
{
    const emvl1_uart_event event = await_event(deadline);

    emvl1_uart.event = event;
    if (emvl1_uart.on[event])
        emvl1_uart.on[event]();
    return event;
}

void emvl1_uart_delay(emvl1_time cycles)
{
    const emvl1_time end = emvl1_now() + earlier(cycles, NEVER - emvl1_now());
    emvl1_uart_event event;

    do
        event = emvl1_uart_idle(end);
    while (event != EMVL1_UART_NOTHING && event != EMVL1_UART_RESET && emvl1_now() <= end);
}

bool emvl1_uart_write(uint8_t value)
{
    const emvl1_char character = {0, value, true};

    return put(&line.to_send, emvl1_uart.transmit_fifo, character);
}

bool emvl1_uart_read(emvl1_char *received)
{
    if (line.received.count == 0)
        return false;
    *received = take(&line.received);
    return true;
}

unsigned emvl1_uart_unread(void)
{
    return line.received.count;
}

unsigned emvl1_uart_unsent(void)
{
    return line.to_send.count + (line.state != FREE && line.last_sender == US);
}

void emvl1_uart_clear(void)
{
    /* A character of ours that has begun still takes its time, unless a card's clock has restarted since. */
    const bool is_sending = line.state == SENDING && emvl1_now() >= line.last.start;
    const emvl1_time own_frame_ends = is_sending ? line.own_frame_ends : 0;

    if (line.state == SIGNALLING)
        emvl1_set(EMVL1_IO, true);
    memset(&line, 0, sizeof line);
    line.own_frame_ends = own_frame_ends;
}
