/* The emvl1 probe: an ATmega328P that plays a contact smart card's timed steps. See docs/guides/probe.md. */
#include "contacts.h"
#include "link.h"
#include "output.h"
#include "player.h"
#include "receiver.h"
#include "records.h"

#define TICKS_A_BEAT 64
#define HOST_PATIENCE_TICKS 2000
/* An edge or a change of a contact is in its queue at most this many cycles after its timestamp. */
#define SETTLING 16

volatile uint8_t pending_fault;
static uint16_t silent_ticks, load_left;

static void stop_playing(void)
{
    player_reset();
    receiver_stop(clock_now());
    pending_fault = NO_FAULT;
    load_left = 0;
}

/* Handle what the terminal did, oldest first. Returns the time up to which nothing is left. */
static cycles follow_line(void)
{
    for (;;) {
        cycles time = clock_now();
        if (contact_levels & CLK)
            time -= SETTLING;
        bool has_news = receiver_has_news(time);
        if (contacts_have_changed() && (!has_news || contacts_changed_before(receiver_next_count())))
            contacts_handle_change();
        else if (has_news)
            receiver_handle_news();
        else
            return time;
    }
}

static void tick(uint8_t number)
{
    contacts_tick();
    if (number % TICKS_A_BEAT == 0)
        contacts_report(RECORD_BEAT);
    for (; load_left && records_have_room(); load_left--)
        contacts_report(RECORD_LEVELS);
    if (records_are_on() && ++silent_ticks > HOST_PATIENCE_TICKS)
        raise_fault(FAULT_HOST_LOST);
}

static void obey(enum command command)
{
    silent_ticks = 0;
    if (command == COMMAND_RESET) {
        stop_playing();
        link_restart();
        contacts_report(RECORD_BEAT);
    } else if (command == COMMAND_INSERT) {
        player_insert();
    } else if (command == COMMAND_LOAD) {
        load_left = LOAD_RECORDS;
    } else if (command > COMMAND_LOAD) {
        raise_fault(FAULT_BAD_STEP);
    }
}

int main(void)
{
    output_init();
    clock_init();
    contacts_init();
    link_init();
    player_reset();
    sei();
    uint8_t ticks = 0;
    bool has_news = true;
    for (;;) {
        CLEAR(WAKE);
        cycles time = follow_line();
        if (pending_fault) {
            records_fail(pending_fault);
            stop_playing();
        }
        if (has_news)
            player_due = time - 1;
        has_news = false;
        receiver_advance(time);

        link_give_credit();
        records_send();
        enum command command = link_has_input() && !contacts_have_changed() ? link_receive() : 0;
        if (command) {
            obey(command);
            has_news = true;
        } else if (ticks != (uint8_t)clock_ticks) {
            tick(++ticks);
            has_news = true;
        } else if (!IS(WAKE) && !link_has_input()) {
            clock_sleep(receiver_due() + SETTLING + 1);
        }
    }
}
