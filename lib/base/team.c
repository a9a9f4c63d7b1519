#include "base/team.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "base/memory.h"

/* Weak, because a tool that does no algebra does not link it. */
extern void openblas_set_num_threads(int threads) __attribute__((weak));

/* Jobs come microseconds apart, so a thread polls this many times before it sleeps. */
enum { POLLS = 400 };

typedef struct {
    sv_team *team;
    int number;
    pthread_t thread;
} member;

struct sv_team {
    sv_pool pool;
    int size;
    member *members;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    atomic_long news;     /* counts the jobs and errands posted; -1 dismisses the team */
    atomic_long job;      /* counts the jobs */
    atomic_long finished; /* the last job that every member has left */
    atomic_long next;     /* the first unclaimed task */
    atomic_int busy;
    long count;
    sv_task *task;
    void *context;
    sv_errand *queue; /* the oldest first */
};

static void publish(sv_team *team, atomic_long *value, long news)
{
    pthread_mutex_lock(&team->lock);
    *value = news;
    pthread_cond_broadcast(&team->changed);
    pthread_mutex_unlock(&team->lock);
}

static void announce(sv_team *team)
{
    pthread_mutex_lock(&team->lock);
    team->news++;
    pthread_cond_broadcast(&team->changed);
    pthread_mutex_unlock(&team->lock);
}

static long await_change(sv_team *team, atomic_long *value, long old)
{
    for (int poll = 0; poll < POLLS && *value == old; poll++)
        sched_yield();
    if (*value == old) {
        pthread_mutex_lock(&team->lock);
        while (*value == old)
            pthread_cond_wait(&team->changed, &team->lock);
        pthread_mutex_unlock(&team->lock);
    }
    return *value;
}

static void claim_tasks(sv_team *team, int worker)
{
    for (long index = team->next++; index < team->count; index = team->next++)
        team->task(team->context, index, worker);
}

/* The link that leads to a queued errand. The lock is held. */
static sv_errand **link_to(sv_team *team, const sv_errand *errand)
{
    sv_errand **link = &team->queue;
    while (*link != errand)
        link = &(*link)->next;
    return link;
}

/* The lock is held before and after. */
static void run_errand(sv_team *team, sv_errand *errand, int worker)
{
    *link_to(team, errand) = errand->next;
    errand->state = SV_ERRAND_RUNNING;
    pthread_mutex_unlock(&team->lock);
    errand->status = errand->task(errand->context, errand->index, worker, &errand->error);
    pthread_mutex_lock(&team->lock);
    errand->state = SV_ERRAND_DONE;
    pthread_cond_broadcast(&team->changed);
}

static void *serve(void *argument)
{
    const member *self = argument;
    sv_team *team = self->team;
    for (long news = 0, job = 0; (news = await_change(team, &team->news, news)) > 0;) {
        if (job != team->job) {
            job = team->job;
            claim_tasks(team, self->number);
            if (--team->busy == 0)
                publish(team, &team->finished, job);
        }
        pthread_mutex_lock(&team->lock);
        while (team->queue && job == team->job)
            run_errand(team, team->queue, self->number);
        pthread_mutex_unlock(&team->lock);
    }
    return NULL;
}

static int usable_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

sv_team *sv_team_new(int threads, sv_error *error)
{
    if (threads <= 0)
        threads = usable_cores();
    sv_pool pool = {0};
    sv_team *team = SV_NEW(&pool, sv_team, 1);
    member *members = SV_NEW(&pool, member, threads);
    if (!team || !members) {
        sv_pool_free(&pool);
        (void)sv_fail_memory(error);
        return NULL;
    }
    team->pool = pool;
    team->members = members;
    pthread_mutex_init(&team->lock, NULL);
    pthread_cond_init(&team->changed, NULL);
    if (openblas_set_num_threads)
        openblas_set_num_threads(1);
    for (team->size = 1; team->size < threads; team->size++) {
        member *new = &members[team->size];
        *new = (member){.team = team, .number = team->size};
        if (pthread_create(&new->thread, NULL, serve, new) != 0) {
            sv_team_free(team);
            (void)sv_fail(error, "cannot start %d threads; ask for fewer with --threads", threads);
            return NULL;
        }
    }
    return team;
}

void sv_team_free(sv_team *team)
{
    if (!team)
        return;
    publish(team, &team->news, -1);
    for (int i = 1; i < team->size; i++)
        pthread_join(team->members[i].thread, NULL);
    pthread_mutex_destroy(&team->lock);
    pthread_cond_destroy(&team->changed);
    sv_pool_free(&team->pool);
}

int sv_team_size(const sv_team *team)
{
    return team ? team->size : 1;
}

void sv_team_run(sv_team *team, long count, sv_task *task, void *context)
{
    if (sv_team_size(team) == 1 || count < 2) {
        for (long index = 0; index < count; index++)
            task(context, index, 0);
        return;
    }
    long last = team->job;
    team->count = count;
    team->task = task;
    team->context = context;
    team->next = 0;
    team->busy = team->size - 1;
    team->job = last + 1;
    announce(team);
    claim_tasks(team, 0);
    await_change(team, &team->finished, last);
}

enum { MOST_STRETCHES = 64 };

typedef struct {
    sv_task *task;
    void *context;
    long count, stretches;
    struct {
        _Alignas(64) atomic_long claimed;
    } of[MOST_STRETCHES];
} stretched_job;

/* Its own stretch, and then what is left of the others. */
static void run_stretches(void *context, long turn, int worker)
{
    stretched_job *job = context;
    (void)turn;
    for (long i = 0; i < job->stretches; i++) {
        const long k = (worker + i) % job->stretches, first = job->count * k / job->stretches,
                   end = job->count * (k + 1) / job->stretches;
        for (long index; (index = first + job->of[k].claimed++) < end;)
            job->task(job->context, index, worker);
    }
}

void sv_team_run_in_place(sv_team *team, long count, sv_task *task, void *context)
{
    const long workers = SV_MIN(sv_team_size(team), count);
    stretched_job job = {task, context, count, .stretches = SV_MIN(workers, MOST_STRETCHES)};
    sv_team_run(team, workers, run_stretches, &job);
}

typedef struct {
    sv_fallible_task *task;
    void *context;
    pthread_mutex_t lock;
    atomic_long first_failure;
    sv_error *error;
} attempt;

static void try_task(void *context, long index, int worker)
{
    attempt *job = context;
    sv_error error = {0};
    if (index > job->first_failure || job->task(job->context, index, worker, &error) == 0)
        return;
    pthread_mutex_lock(&job->lock);
    if (index < job->first_failure) {
        job->first_failure = index;
        *job->error = error;
    }
    pthread_mutex_unlock(&job->lock);
}

int sv_team_try(sv_team *team, long count, sv_fallible_task *task, void *context, sv_error *error)
{
    attempt job = {task, context, PTHREAD_MUTEX_INITIALIZER, count, error};
    sv_team_run(team, count, try_task, &job);
    return job.first_failure < count ? -1 : 0;
}

void sv_team_post(sv_team *team, sv_errand *errand)
{
    errand->state = SV_ERRAND_QUEUED;
    if (!team)
        return;
    pthread_mutex_lock(&team->lock);
    sv_errand **link = &team->queue;
    while (*link && (*link)->urgent >= errand->urgent)
        link = &(*link)->next;
    errand->next = *link;
    *link = errand;
    pthread_mutex_unlock(&team->lock);
    announce(team);
}

static int await(sv_team *team, sv_errand *errand, bool helps, sv_error *error)
{
    if (!team) {
        errand->state = SV_ERRAND_DONE;
        return errand->task(errand->context, errand->index, 0, error);
    }
    pthread_mutex_lock(&team->lock);
    while (errand->state != SV_ERRAND_DONE) {
        sv_errand *next = errand->state == SV_ERRAND_QUEUED ? errand : helps ? team->queue : NULL;
        if (next)
            run_errand(team, next, 0);
        else
            pthread_cond_wait(&team->changed, &team->lock);
    }
    pthread_mutex_unlock(&team->lock);
    if (errand->status)
        *error = errand->error;
    return errand->status;
}

int sv_team_await(sv_team *team, sv_errand *errand, sv_error *error)
{
    return await(team, errand, true, error);
}

void sv_team_withdraw(sv_team *team, sv_errand *errand)
{
    if (!team)
        return;
    pthread_mutex_lock(&team->lock);
    if (errand->state == SV_ERRAND_QUEUED)
        *link_to(team, errand) = errand->next;
    while (errand->state == SV_ERRAND_RUNNING)
        pthread_cond_wait(&team->changed, &team->lock);
    errand->state = SV_ERRAND_DONE;
    pthread_mutex_unlock(&team->lock);
}

int sv_team_share(sv_team *team, long count, sv_fallible_task *task, void *context, sv_error *error)
{
    if (sv_team_size(team) == 1 || count < 2)
        return sv_team_try(NULL, count, task, context, error);
    sv_errand *errands = calloc((size_t)count, sizeof *errands);
    if (!errands)
        return sv_fail_memory(error);
    for (long index = 1; index < count; index++) {
        errands[index] = (sv_errand){task, context, .index = index};
        sv_team_post(team, &errands[index]);
    }
    int status = task(context, 0, 0, error);
    for (long index = 1; index < count; index++)
        if (status)
            sv_team_withdraw(team, &errands[index]);
        else
            status = await(team, &errands[index], false, error);
    free(errands);
    return status;
}
