/* Beside the example terminal: prints what a fresh program would find, before main. */
#define _POSIX_C_SOURCE 200809L
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int starts;

__attribute__((constructor)) static void introduce(void)
{
    DIR *open_files = opendir("/proc/self/fd");
    int count = 0;

    while (readdir(open_files))
        count++;
    closedir(open_files);
    printf("%d %d starts=%d files=%d leads=%d\n", (int)getpid(), (int)getppid(), ++starts, count, getsid(0) == getpid());
}
