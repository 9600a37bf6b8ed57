/* Beside the example terminal: prints on how many cores it and the bench may run, as it exits. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int cores_of(pid_t thread)
{
    cpu_set_t cores;

    return sched_getaffinity(thread, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 0;
}

static void *rest(void *unused)
{
    pause();
    return unused;
}

static void tell_cores(void)
{
    printf("cores %d %d\n", cores_of(0), cores_of(atoi(getenv("BENCH_THREAD"))));
}

/* The bench looks only at an insertion that takes a while, so the firmware waits as it would for its helper. */
__attribute__((constructor)) static void begin(void)
{
    const char *helper = getenv("HELPER");
    int cores = cores_of(0), naps;
    pthread_t thread;

    atexit(tell_cores);
    if (helper == NULL)
        return;
    if (strcmp(helper, "thread") == 0) {
        pthread_create(&thread, NULL, rest, NULL);
    } else if (fork() == 0) {
        if (strcmp(helper, "daemon") == 0)
            setsid();
        close(1);
        usleep(500000);
        _exit(0);
    }
    for (naps = 0; naps < 300 && cores == 1 && cores_of(0) == 1; naps++)
        usleep(10000);
}
