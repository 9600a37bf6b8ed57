/* emvl1_hal.h over version 2 of the exec protocol (docs/reference/exec-protocol.md in pytest-emvl1).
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
#include <signal.h>
#include <sys/types.h>
#include <unistd.h>
#define POSIX(function) function
#define NULL_DEVICE "/dev/null"
#endif

#if defined __linux__ && defined __GNUC__
#define GNU_LINUX
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/wait.h>
#endif

enum {
    INITIAL_ETU = 372,
    FRAME_BITS = 10,
    MAX_CHARACTERS = 512, /* in one message */
    MAX_LINE = 16384,
    MAX_GAP_FRAMES = 30, /* a longer pause than any guard time begins a new message */
    MAX_EDGES = 512,     /* in one answer */
    MAX_CALLS_UNASKED = 4096,
    MAX_WAITS_IN_A_ROW = 16 /* more are a polling loop */
};

static FILE *from_bench, *to_bench;
static emvl1_time now, frame;
static uint32_t clock_in_hz, supply_in_mv;
static uint64_t reset_low;
static bool io_released, in_reset, dismissed, heeds_reset;
static unsigned calls_unasked;

static struct {
    uint32_t f, d;
    emvl1_convention convention;
} uart;

/* Characters sent, of which the bench has not been told yet. */
static struct {
    emvl1_char characters[MAX_CHARACTERS];
    size_t count;
} sent;

/* What the last answers promised. A span ends just before its `_end`, so 0 promises nothing. */
static struct {
    emvl1_char heard[MAX_CHARACTERS];
    size_t next, count;
    emvl1_time quiet_end, level_start, level_end;
    bool level;
    uint64_t level_outlasts; /* further characters of our own */
    bool polling;            /* the level has been asked for since our last character */
} known;

/* What the other side does to I/O, up to just before `end`. Up to `firm_end` our own edges cannot change that. */
static struct {
    emvl1_time edges[MAX_EDGES], firm_end, end;
    size_t next, count;
    bool high;
} other;

/* The firmware's output is a file, whose growth shows when it was printed. */
static struct {
    int descriptor; /* -1 if it is no file */
    long length;
    emvl1_time looked_at, earliest;
    unsigned waits;
} output = {-1, 0, 0, 0, 0};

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

static void set_uart(uint32_t f, uint32_t d, emvl1_convention convention)
{
    uart.f = f;
    uart.d = d;
    uart.convention = convention;
    frame = ((emvl1_time)FRAME_BITS * f + d - 1) / d;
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

static void tell_printed(void)
{
    long length = output.descriptor < 0 ? -1 : (long)POSIX(lseek)(output.descriptor, 0, SEEK_END);

    output.looked_at = now;
    if (length > output.length) {
        output.length = length;
        fprintf(to_bench, "printed %" PRIu64 " %ld\n", now > output.earliest ? now : output.earliest, length);
    }
}

/* What is printed after an act on the line counts as later, even within the same cycle. */
static void note_act(void)
{
    output.earliest = now + 1;
    output.waits = 0;
}

/* A polling loop cannot afford a system call at each turn, so it gets one for each character's time. */
static void pass_time(emvl1_time until)
{
    if (until <= now)
        return;
    if (output.waits < MAX_WAITS_IN_A_ROW) {
        output.waits++;
        tell_printed();
    } else if (until - output.looked_at >= frame) {
        tell_printed();
    }
    now = until;
}

static FILE *next_message(void)
{
    require_start();
    tell_printed();
    tell_sent();
    return to_bench;
}

/* Last words: the clock and the characters not yet told give an exit, a crash or a hang its place in the trace. */

#ifdef _WIN32
#define OWN_PROCESS true
#else
static pid_t joined;
#define OWN_PROCESS (getpid() == joined) /* rather than one that the firmware forked */
#endif

static void tell_end(void)
{
    if (OWN_PROCESS) {
        fprintf(next_message(), "idle %" PRIu64 "\n", now);
        fflush(to_bench);
    }
}

#ifndef _WIN32
/* stdio is safe enough here: the stream is ours alone, and the process is lost anyway. */
static void die(int number)
{
    signal(number, SIG_DFL);
    tell_end();
    raise(number);
}
#endif

#ifdef GNU_LINUX
void __sanitizer_set_death_callback(void (*callback)(void)) __attribute__((weak));
void __ubsan_on_report(void) __attribute__((weak));

void __ubsan_on_report(void)
{
    tell_end();
}
#endif

static void prepare_last_words(void)
{
#ifndef _WIN32
    static const int fatal[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTERM};
    struct sigaction present;
    size_t i;

    joined = getpid();
    for (i = 0; i < sizeof fatal / sizeof *fatal; i++)
        if (sigaction(fatal[i], NULL, &present) == 0 && present.sa_handler == SIG_DFL)
            signal(fatal[i], die);
#endif
#ifdef GNU_LINUX
    if (__sanitizer_set_death_callback)
        __sanitizer_set_death_callback(tell_end);
#endif
    atexit(tell_end);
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

static void take_promise(char **rest)
{
    known.level_end = take_number(rest) + 1;
    known.level_outlasts = take_number(rest);
}

static void take_heard(char **rest)
{
    size_t digits, count, i;
    const char *hex = take_digits(rest, "0123456789ABCDEF", &digits);
    const char *parities = take_digits(rest, "01", &count);

    require(count > 0 && count <= MAX_CHARACTERS && digits == 2 * count, GARBLED);
    for (i = 0; i < count; i++) {
        known.heard[i].start = take_number(rest);
        known.heard[i].value = (uint8_t)(nibble(hex[2 * i]) << 4 | nibble(hex[2 * i + 1]));
        known.heard[i].parity_ok = parities[i] == '1';
    }
    known.next = 0;
    known.count = count;
    if (take_word(rest, " high")) {
        known.level = true;
        known.level_start = take_number(rest);
        take_promise(rest);
    }
}

static void forget_characters(void)
{
    known.next = known.count = 0;
    known.quiet_end = 0;
}

static void forget_all(void)
{
    forget_characters();
    known.level_end = other.end = 0;
    known.polling = false;
}

static bool take_halted(char **rest)
{
    if (!take_word(rest, "halted"))
        return false;
    forget_all();
    in_reset = true;
    return true;
}

static void ask_characters(emvl1_time deadline)
{
    char *rest;

    fprintf(next_message(), "listen %" PRIu64 " %" PRIu64 "\n", now, deadline);
    rest = await_answer();
    forget_characters();
    if (take_halted(&rest))
        return;
    if (take_word(&rest, "quiet")) {
        known.quiet_end = take_number(&rest) + 1;
    } else {
        require(take_word(&rest, "heard"), GARBLED);
        take_heard(&rest);
    }
}

static void ask_level(void)
{
    char *rest;

    fprintf(next_message(), "sense %" PRIu64 "\n", now);
    rest = await_answer();
    if (take_halted(&rest))
        return;
    require(take_word(&rest, "level"), GARBLED);
    known.level = take_number(&rest) != 0;
    known.level_start = now;
    take_promise(&rest);
    if (take_word(&rest, " heard"))
        take_heard(&rest);
}

/* Bring `other` up to now. */
static void follow_other_side(void)
{
    char *rest;

    if (now >= other.end) {
        fprintf(next_message(), "watch %" PRIu64 "\n", now);
        rest = await_answer();
        if (take_halted(&rest))
            return;
        require(take_word(&rest, "edges"), GARBLED);
        other.high = take_number(&rest) != 0;
        other.firm_end = take_number(&rest) + 1;
        other.end = take_number(&rest) + 1;
        require(other.end > now, GARBLED);
        for (other.next = other.count = 0; *rest == ' '; other.count++) {
            require(other.count < MAX_EDGES, GARBLED);
            other.edges[other.count] = take_number(&rest);
        }
    }
    for (; other.next < other.count && other.edges[other.next] <= now; other.next++) {
        other.high = !other.high;
        output.waits = 0;
    }
}

/* Firmware that never needs an answer would otherwise run ahead for ever, and never learn of the end. */
static void keep_in_touch(void)
{
    require_start();
    if (++calls_unasked >= MAX_CALLS_UNASKED)
        ask_level();
}

/* A fresh copy for each insertion */

#ifdef GNU_LINUX
/* Wait for the next insertion, and take its stdin, stdout and stderr. */
static void become_firmware(int bench)
{
    int streams[3], i;
    union {
        struct cmsghdr aligned;
        char bytes[CMSG_SPACE(sizeof(int[3]))];
    } control;
    char byte;
    struct iovec data;
    struct msghdr message;

    memset(&message, 0, sizeof message);
    data.iov_base = &byte;
    data.iov_len = 1;
    message.msg_iov = &data;
    message.msg_iovlen = 1;
    message.msg_control = control.bytes;
    message.msg_controllen = sizeof control.bytes;
    setsid();
    if (recvmsg(bench, &message, 0) != 1 || message.msg_controllen < CMSG_LEN(sizeof streams))
        _exit(EXIT_FAILURE);
    memcpy(streams, control.bytes + CMSG_LEN(0), sizeof streams);
    for (i = 0; i < 3; i++) {
        dup2(streams[i], i);
        close(streams[i]);
    }
    close(bench);
}

static void tell_number(int bench, int number)
{
    if (sendto(bench, &number, sizeof number, MSG_NOSIGNAL, NULL, 0) < 0)
        _exit(EXIT_SUCCESS);
}

/* If the bench asks, this process stays here, ahead of main and of the firmware's own constructors, and only
 * its copies return. The bench knows a program that can do this by the variable's name in its file. */
__attribute__((constructor(101))) static void serve_copies(void)
{
    char *offer = getenv("EMVL1_COPIES_SOCKET");
    int bench, status;
    pid_t copy;

    if (offer == NULL || *offer == '\0')
        return;
    bench = atoi(offer);
    *offer = '\0';
    while ((copy = fork()) > 0) {
        tell_number(bench, (int)copy);
        if (waitpid(copy, &status, 0) != copy)
            break;
        tell_number(bench, status);
    }
    if (copy != 0)
        _exit(EXIT_FAILURE);
    become_firmware(bench);
}
#endif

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
    prepare_last_words();
    set_uart(INITIAL_ETU, 1, EMVL1_DIRECT);
}

static void after_greeting(void)
{
    fputs("uses riders\n", to_bench);
    output.descriptor = POSIX(dup)(2);
    output.length = -1;
    tell_printed();
    if (output.length < 0)
        output.descriptor = -1;
    fflush(to_bench);
}

/* The interface */

void emvl1_start(uint32_t clock_hz)
{
    join();
    clock_in_hz = clock_hz;
    fprintf(to_bench, "\nemvl1 2 terminal %" PRIu32 "\n", clock_hz);
    after_greeting();
}

emvl1_time emvl1_now(void)
{
    return now;
}

void emvl1_wait_until(emvl1_time time)
{
    pass_time(time);
    keep_in_touch();
}

void emvl1_set(emvl1_contact contact, bool high)
{
    static const char *const names[] = {"vcc", "rst", "clk", "io", "vpp"};

    require((unsigned)contact <= EMVL1_VPP, "emvl1_set(): there is no such contact");
    keep_in_touch();
    fprintf(next_message(), "set %" PRIu64 " %s %d\n", now, names[contact], high);
#ifdef _WIN32
    fflush(to_bench); /* a crash has no last words here */
#endif
    note_act();
    forget_characters();
    known.level_end = 0;
    if (contact != EMVL1_IO) {
        other.end = 0;
        return;
    }
    io_released = high;
    if (other.end > other.firm_end)
        other.end = other.firm_end;
}

bool emvl1_io_is_high(void)
{
    if (now >= known.level_start && now < known.level_end)
        return known.level;
    /* One look after a character is the check for the error signal. More are sampling, which the edges serve better. */
    if (known.polling || now < other.end) {
        follow_other_side();
        return in_reset || (io_released && other.high);
    }
    known.polling = true;
    ask_level();
    return in_reset || known.level;
}

void emvl1_configure(uint32_t etu_cycles, emvl1_convention convention)
{
    emvl1_configure_rate(etu_cycles, 1, convention);
}

void emvl1_configure_rate(uint32_t f, uint32_t d, emvl1_convention convention)
{
    require(d > 0 && f >= d, "an etu must be at least one cycle");
    if (f == uart.f && d == uart.d && convention == uart.convention)
        return;
    fprintf(next_message(), "configure %" PRIu32 " %" PRIu32 " %s\n", f, d,
            convention == EMVL1_INVERSE ? "inverse" : "direct");
    set_uart(f, d, convention);
    forget_characters();
}

static void start_character(uint8_t value)
{
    keep_in_touch();
    tell_printed();
    if (sent.count == MAX_CHARACTERS ||
        (sent.count > 0 && now - sent.characters[sent.count - 1].start > MAX_GAP_FRAMES * frame))
        tell_sent();
    sent.characters[sent.count].start = now;
    sent.characters[sent.count].value = value;
    sent.count++;
    note_act();
    forget_characters();
    other.end = 0;
    known.polling = false;
    if (known.level_outlasts > 0 && now >= known.level_start)
        known.level_outlasts--;
    else
        known.level_end = 0;
}

void emvl1_begin_send(uint8_t value)
{
    start_character(value);
    if (!io_released)
        emvl1_set(EMVL1_IO, true);
}

void emvl1_send(uint8_t value)
{
    start_character(value);
    now += frame;
    if (!io_released)
        emvl1_set(EMVL1_IO, true);
}

bool emvl1_begin_receive(emvl1_time deadline, emvl1_char *coming)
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
            pass_time(deadline);
        return false;
    }
    *coming = known.heard[known.next++];
    output.waits = 0;
    if (settled)
        pass_time(coming->start);
    else
        now = coming->start;
    return true;
}

bool emvl1_receive(emvl1_time deadline, emvl1_char *received)
{
    if (!emvl1_begin_receive(deadline, received))
        return false;
    now = received->start + frame;
    return true;
}

/* Edges */

emvl1_time emvl1_next_change(void)
{
    follow_other_side();
    if (in_reset)
        return now;
    return other.next < other.count && other.edges[other.next] < other.end ? other.edges[other.next] : other.end;
}

bool emvl1_wait_for_io(bool high, emvl1_time deadline)
{
    while (now <= deadline) {
        emvl1_time change = emvl1_next_change();

        if (in_reset)
            break;
        if ((io_released && other.high) == high)
            return true;
        emvl1_wait_until(change < deadline ? change : deadline);
        if (change > deadline)
            break;
    }
    return false;
}

/* Cards */

void emvl1_card_start(void)
{
    join();
    in_reset = true;
    fputs("\nemvl1 2 card\n", to_bench);
    after_greeting();
}

void emvl1_wait_for_reset(void)
{
    char *rest;

    fputs("await\n", next_message());
    rest = await_answer();
    require(take_word(&rest, "reset"), GARBLED);
    supply_in_mv = (uint32_t)take_number(&rest);
    clock_in_hz = (uint32_t)take_number(&rest);
    reset_low = take_number(&rest);
    now = output.looked_at = output.earliest = 0;
    set_uart(INITIAL_ETU, 1, EMVL1_DIRECT);
    io_released = true;
    in_reset = false;
    forget_all();
}

bool emvl1_in_reset(void)
{
    return in_reset;
}

uint64_t emvl1_reset_low_cycles(void)
{
    if (!heeds_reset)
        fputs("uses reset-length\n", next_message());
    heeds_reset = true;
    return reset_low;
}

uint32_t emvl1_supply_mv(void)
{
    return supply_in_mv;
}

uint32_t emvl1_clock_hz(void)
{
    return clock_in_hz;
}
