/* Included ahead of a port: it then prints the time around each character. The environment makes it faulty.
 *
 *   WRONG  the character, from 0, that it gets wrong     PADDING  bytes more in each line
 *   DEATH  "abort" or "spin", after the character that it sends or receives as number DEATH_AT
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "emvl1_hal.h"

static inline long setting(const char *name, long usual)
{
    return getenv(name) ? atol(getenv(name)) : usual;
}

static inline void count_character(void)
{
    static long count;

    if (count++ == setting("DEATH_AT", -1))
        while (*getenv("DEATH") == 's' || (abort(), 0))
            continue;
}

static inline void talkative_send(uint8_t value)
{
    static long count;

    value ^= count++ == setting("WRONG", -1);
    printf("%lu sending %02X%*s\n", (unsigned long)emvl1_now(), value, (int)setting("PADDING", 0), "");
    emvl1_send(value);
    count_character();
}

static inline bool talkative_receive(emvl1_time deadline, emvl1_char *received)
{
    char line[40];
    bool came = emvl1_receive(deadline, received);

    /* Not through stdio */
    if (write(2, line, (size_t)sprintf(line, "%lu got %d\n", (unsigned long)emvl1_now(), came)) < 0)
        abort();
    if (came)
        count_character();
    return came;
}

#define emvl1_send talkative_send
#define emvl1_receive talkative_receive
