#include "base/coroutine.h"

#include <string.h>

/* A signal may interrupt the wait. */
static void hand_over(sem_t *theirs, sem_t *ours)
{
    sem_post(theirs);
    while (sem_wait(ours))
        continue;
}

static void *run(void *context)
{
    sv_coroutine *c = context;
    while (sem_wait(&c->inside))
        continue;
    c->function(c->context);
    c->ended = true;
    sem_post(&c->outside);
    return NULL;
}

int sv_coroutine_resume(sv_coroutine *c, sv_error *error)
{
    if (!c->started) {
        sem_init(&c->inside, 0, 0);
        sem_init(&c->outside, 0, 0);
        int status = pthread_create(&c->thread, NULL, run, c);
        if (status)
            return sv_fail(error, "cannot start a thread: %s", strerror(status));
        c->started = true;
    }
    if (!c->ended)
        hand_over(&c->inside, &c->outside);
    return 0;
}

bool sv_coroutine_yield(sv_coroutine *c)
{
    if (!c->cancelled)
        hand_over(&c->outside, &c->inside);
    return !c->cancelled;
}

void sv_coroutine_end(sv_coroutine *c)
{
    if (!c->started)
        return;
    c->cancelled = true;
    sem_post(&c->inside);
    pthread_join(c->thread, NULL);
    sem_destroy(&c->inside);
    sem_destroy(&c->outside);
    c->started = false;
}
