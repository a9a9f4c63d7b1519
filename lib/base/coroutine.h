/* A function that runs in turns with its caller. It has a thread for its stack, but the two never run at
 * once, so they may share anything. */
#ifndef SV_BASE_COROUTINE_H
#define SV_BASE_COROUTINE_H

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

#include "base/error.h"

/* Start from {0}, and set the first two fields. */
typedef struct {
    void (*function)(void *context);
    void *context;
    bool started, ended, cancelled;
    pthread_t thread;
    sem_t inside, outside; /* whose turn it is */
} sv_coroutine;

/* Runs it until it yields, or has `ended`. */
int sv_coroutine_resume(sv_coroutine *coroutine, sv_error *error);

/* From within. It returns false if the function is to return at once. */
bool sv_coroutine_yield(sv_coroutine *coroutine);

/* Cancels one that has not ended, and waits until it has. */
void sv_coroutine_end(sv_coroutine *coroutine);

#endif
