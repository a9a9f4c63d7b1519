/* A thread that keeps the progress line going while the work has nothing to report, as within one solve. */
#ifndef TOOLS_COMMON_TICKER_H
#define TOOLS_COMMON_TICKER_H

#include <pthread.h>
#include <semaphore.h>

#include "base/progress.h"

typedef struct {
    sv_progress *progress; /* NULL if there is no thread */
    pthread_t thread;
    sem_t stop;
} ticker;

/* The work goes on without it if there is nowhere to show progress, or no room for a thread. */
void ticker_start(ticker *t, sv_progress *progress);
void ticker_stop(ticker *t);

#endif
