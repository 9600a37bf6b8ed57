/* emvl1_hal.h over version 1 of the exec protocol (docs/reference/exec-protocol.md in pytest-emvl1).
 *
 * The clock is kept here. The bench is asked only for what its last answer did not settle.
 * Call from one thread.
 */
#if !defined _WIN32 && !defined _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200112L
#endif
#if defined _WIN32 && !defined _CRT_SECURE_NO_WARNINGS
#define _CRT_SECURE_NO_WARNINGS
#endif

#include "emvl1_hal.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#include <io.h>
#define POSIX(function) _##function
#define NULL_DEVICE "NUL"
#else
#include <unistd.h>
#define POSIX(function) function
#define NULL_DEVICE "/dev/null"
#endif

enum {
    INITIAL_ETU = 372,
    FRAME_BITS = 10,
    MAX_CHARACTERS = 512, /* in one message */
    MAX_LINE = 16384,
    MAX_GAP_FRAMES = 30, /* a longer pause than any guard time begins a new message */
    MAX_CALLS_UNASKED = 4096
};

static FILE *from_bench, *to_bench;
static emvl1_time now, frame;
static uint32_t clock_in_hz, supply_in_mv;
static bool io_released, in_reset, dismissed;
static unsigned calls_unasked;

/* Characters sent, of which the bench has not been told yet. */
static struct {
    emvl1_char characters[MAX_CHARACTERS];
    size_t count;
} sent;

/* What the last answers promised. A span ends just before its `_end`, so 0 promises nothing. */
static struct {
    emvl1_char heard[MAX_CHARACTERS];
    size_t next, count;
    emvl1_time quiet_end, level_end;
    bool level;
    uint64_t level_outlasts; /* further characters of our own */
} known;

static void require(bool condition, const char *complaint)
{
    if (!condition) {
        fprintf(stderr, "emvl1_hal: %s\n", complaint);
        abort();
    }
}

static void require_start(void)
{
    /* Not abort(): a crash would count against the product. */
    if (to_bench == NULL) {
        fputs("emvl1_hal: call emvl1_start() or emvl1_card_start() first\n", stderr);
        exit(EXIT_FAILURE);
    }
}

/* Messages to the bench */

static void tell_sent(void)
{
    size_t i;

    if (sent.count == 0)
        return;
    fputs("send ", to_bench);
    for (i = 0; i < sent.count; i++)
        fprintf(to_bench, "%02X", (unsigned)sent.characters[i].value);
    for (i = 0; i < sent.count; i++)
        fprintf(to_bench, " %" PRIu64, sent.characters[i].start);
    fputc('\n', to_bench);
    sent.count = 0;
}

static FILE *next_message(void)
{
    require_start();
    tell_sent();
    return to_bench;
}

static void tell_end(void)
{
    fprintf(next_message(), "idle %" PRIu64 "\n", now);
    fflush(to_bench);
}

/* Answers from the bench */

static const char GARBLED[] = "the bench's answer is garbled";

/* The end of the input is the end of the subcase. exit() lets leak checks and coverage run. */
static char *await_answer(void)
{
    static char line[MAX_LINE + 1];

    fflush(to_bench);
    calls_unasked = 0;
    if (!fgets(line, (int)sizeof line, from_bench)) {
        if (dismissed) /* we are in an exit handler of the firmware's */
            _Exit(EXIT_SUCCESS);
        dismissed = true;
        exit(EXIT_SUCCESS);
    }
    require(strchr(line, '\n') != NULL, GARBLED);
    return line;
}

static bool take_word(char **rest, const char *word)
{
    size_t length = strlen(word);

    if (strncmp(*rest, word, length) != 0 || ((*rest)[length] != ' ' && (*rest)[length] != '\n'))
        return false;
    *rest += length;
    return true;
}

static uint64_t take_number(char **rest)
{
    require((*rest)[0] == ' ' && (*rest)[1] >= '0' && (*rest)[1] <= '9', GARBLED);
    return strtoull(*rest, rest, 10);
}

static const char *take_digits(char **rest, const char *digits, size_t *length)
{
    const char *field = *rest + 1;

    require(**rest == ' ', GARBLED);
    *length = strspn(field, digits);
    *rest += 1 + *length;
    return field;
}

static unsigned nibble(char digit)
{
    return (unsigned)(digit <= '9' ? digit - '0' : digit - 'A' + 10);
}

static void take_heard(char *rest)
{
    size_t digits, count, i;
    const char *hex = take_digits(&rest, "0123456789ABCDEF", &digits);
    const char *parities = take_digits(&rest, "01", &count);

    require(count > 0 && count <= MAX_CHARACTERS && digits == 2 * count, GARBLED);
    for (i = 0; i < count; i++) {
        known.heard[i].start = take_number(&rest);
        known.heard[i].value = (uint8_t)(nibble(hex[2 * i]) << 4 | nibble(hex[2 * i + 1]));
        known.heard[i].parity_ok = parities[i] == '1';
    }
    known.count = count;
}

static void forget_characters(void)
{
    known.next = known.count = 0;
    known.quiet_end = 0;
}

static void ask_characters(emvl1_time deadline)
{
    char *rest;

    fprintf(next_message(), "listen %" PRIu64 " %" PRIu64 "\n", now, deadline);
    rest = await_answer();
    forget_characters();
    if (take_word(&rest, "halted")) {
        in_reset = true;
    } else if (take_word(&rest, "quiet")) {
        known.quiet_end = take_number(&rest) + 1;
    } else {
        require(take_word(&rest, "heard"), GARBLED);
        take_heard(rest);
    }
}

static void ask_level(void)
{
    char *rest;

    fprintf(next_message(), "sense %" PRIu64 "\n", now);
    rest = await_answer();
    if (take_word(&rest, "halted")) {
        in_reset = known.level = true;
        known.level_end = 0;
        forget_characters();
        return;
    }
    require(take_word(&rest, "level"), GARBLED);
    known.level = take_number(&rest) != 0;
    known.level_end = take_number(&rest) + 1;
    known.level_outlasts = take_number(&rest);
}

/* Firmware that never needs an answer would otherwise run ahead for ever, and never learn of the end. */
static void keep_in_touch(void)
{
    require_start();
    if (++calls_unasked >= MAX_CALLS_UNASKED)
        ask_level();
}

/* Take stdin and stdout for the protocol, and leave the firmware an empty stdin and stderr twice. */
static void join(void)
{
    require(to_bench == NULL, "join the bench only once");
    if (POSIX(isatty)(0)) {
        fputs("This program runs on a bench: emvl1 run --emvl1-ics=FILE --emvl1-bench=exec:PROGRAM\n", stderr);
        exit(EXIT_FAILURE);
    }
    from_bench = POSIX(fdopen)(POSIX(dup)(0), "rb");
    to_bench = POSIX(fdopen)(POSIX(dup)(1), "wb");
    require(from_bench && to_bench && POSIX(dup2)(2, 1) >= 0 && freopen(NULL_DEVICE, "r", stdin),
            "cannot take over stdin and stdout");
    /* A crash must not lose what was printed before it. */
    fflush(stdout);
    setvbuf(stdout, NULL, _IONBF, 0);
    setvbuf(stderr, NULL, _IONBF, 0);
    atexit(tell_end);
    frame = FRAME_BITS * INITIAL_ETU;
}

/* The interface */

void emvl1_start(uint32_t clock_hz)
{
    join();
    clock_in_hz = clock_hz;
    fprintf(to_bench, "\nemvl1 1 terminal %" PRIu32 "\n", clock_hz);
    fflush(to_bench);
}

emvl1_time emvl1_now(void)
{
    return now;
}

void emvl1_wait_until(emvl1_time time)
{
    if (time > now)
        now = time;
    keep_in_touch();
}

void emvl1_set(emvl1_contact contact, bool high)
{
    static const char *const names[] = {"vcc", "rst", "clk", "io", "vpp"};

    require((unsigned)contact <= EMVL1_VPP, "emvl1_set(): there is no such contact");
    keep_in_touch();
    fprintf(next_message(), "set %" PRIu64 " %s %d\n", now, names[contact], high);
    fflush(to_bench);
    if (contact == EMVL1_IO)
        io_released = high;
    forget_characters();
    known.level_end = 0;
}

bool emvl1_io_is_high(void)
{
    if (now >= known.level_end)
        ask_level();
    return known.level;
}

void emvl1_configure(uint32_t etu_cycles, emvl1_convention convention)
{
    emvl1_configure_rate(etu_cycles, 1, convention);
}

void emvl1_configure_rate(uint32_t f, uint32_t d, emvl1_convention convention)
{
    require(d > 0 && f >= d, "an etu must be at least one cycle");
    fprintf(next_message(), "configure %" PRIu32 " %" PRIu32 " %s\n", f, d,
            convention == EMVL1_INVERSE ? "inverse" : "direct");
    frame = ((emvl1_time)FRAME_BITS * f + d - 1) / d;
    forget_characters();
}

void emvl1_send(uint8_t value)
{
    keep_in_touch();
    if (sent.count == MAX_CHARACTERS ||
        (sent.count > 0 && now - sent.characters[sent.count - 1].start > MAX_GAP_FRAMES * frame))
        tell_sent();
    sent.characters[sent.count].start = now;
    sent.characters[sent.count++].value = value;
    now += frame;
    forget_characters();
    if (known.level_outlasts > 0)
        known.level_outlasts--;
    else
        known.level_end = 0;
    if (!io_released)
        emvl1_set(EMVL1_IO, true);
}

bool emvl1_receive(emvl1_time deadline, emvl1_char *received)
{
    bool settled;

    keep_in_touch();
    if (deadline < now)
        return false;
    settled = known.next < known.count ? known.heard[known.next].start >= now : deadline < known.quiet_end;
    if (!settled)
        ask_characters(deadline);
    if (known.next == known.count || known.heard[known.next].start > deadline) {
        if (!in_reset)
            now = deadline;
        return false;
    }
    *received = known.heard[known.next++];
    now = received->start + frame;
    return true;
}

/* Cards */

void emvl1_card_start(void)
{
    join();
    in_reset = true;
    fputs("\nemvl1 1 card\n", to_bench);
    fflush(to_bench);
}

void emvl1_wait_for_reset(void)
{
    char *rest;

    fputs("await\n", next_message());
    rest = await_answer();
    require(take_word(&rest, "reset"), GARBLED);
    supply_in_mv = (uint32_t)take_number(&rest);
    clock_in_hz = (uint32_t)take_number(&rest);
    now = 0;
    frame = FRAME_BITS * INITIAL_ETU;
    io_released = true;
    in_reset = false;
    forget_characters();
    known.level_end = 0;
}

bool emvl1_in_reset(void)
{
    return in_reset;
}

uint32_t emvl1_supply_mv(void)
{
    return supply_in_mv;
}

uint32_t emvl1_clock_hz(void)
{
    return clock_in_hz;
}
