#include "common/ticker.h"

#include <signal.h>
#include <time.h>

enum { STACK = 1 << 18 };

/* A tool that has next to no use for the processor is waiting for its input, and is left silent. */
static void *tick(void *context)
{
    ticker *t = context;
    for (clock_t before = clock();;) {
        struct timespec wake;
        clock_gettime(CLOCK_MONOTONIC, &wake);
        wake.tv_sec++;
        if (sem_clockwait(&t->stop, CLOCK_MONOTONIC, &wake) == 0)
            return NULL;
        const clock_t now = clock();
        if (now - before > CLOCKS_PER_SEC / 20)
            sv_progress_tick(t->progress);
        before = now;
    }
}

void ticker_start(ticker *t, sv_progress *progress)
{
    pthread_attr_t attributes;
    sigset_t all, usual;
    *t = (ticker){.progress = progress->terminal || progress->lines ? progress : NULL};
    if (!t->progress)
        return;
    sem_init(&t->stop, 0, 0);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK);
    /* Signals are for the other threads. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &usual);
    if (pthread_create(&t->thread, &attributes, tick, t))
        t->progress = NULL;
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    pthread_attr_destroy(&attributes);
}

void ticker_stop(ticker *t)
{
    if (!t->progress)
        return;
    sem_post(&t->stop);
    pthread_join(t->thread, NULL);
    t->progress = NULL;
}
