/* Beside the example terminal: prints on how many cores it and the bench may run, as it exits. */
#define _GNU_SOURCE
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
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

__attribute__((constructor)) static void begin(void)
{
    pthread_t thread;

    atexit(tell_cores);
    if (getenv("WITH_THREAD")) {
        pthread_create(&thread, NULL, rest, NULL);
        usleep(5000); /* the bench looks only at an insertion that takes a while */
    }
}
