/* A team of threads that runs numbered tasks. Work is always cut into tasks by its shape, never by the
 * number of threads, and partial results are joined in task order: that is why results are the same bytes
 * for any team. OpenBLAS and CHOLMOD are held to one thread, so that they do not fight the team. */
#ifndef SV_BASE_TEAM_H
#define SV_BASE_TEAM_H

#include <stdbool.h>

#include "base/error.h"

typedef struct sv_team sv_team;

/* `worker` is below sv_team_size and is not shared by two tasks at once: use it to pick scratch space. */
typedef void sv_task(void *context, long index, int worker);
typedef int sv_fallible_task(void *context, long index, int worker, sv_error *error);

/* A team of `threads`, the caller among them; 0 means one for each core that the process may use. */
sv_team *sv_team_new(int threads, sv_error *error);
void sv_team_free(sv_team *team);

/* NULL is a team too: the caller alone. A task that has tasks of its own runs them on NULL. */
int sv_team_size(const sv_team *team);

/* Runs tasks 0 .. count - 1 and returns when all are done. */
void sv_team_run(sv_team *team, long count, sv_task *task, void *context);

/* The same, but that each worker begins on its own stretch of the indices. So it finds in its own caches what
 * it wrote in a job before, which matters where cores share none. */
void sv_team_run_in_place(sv_team *team, long count, sv_task *task, void *context);

/* The same as sv_team_run for tasks that can fail; the error is that of the lowest index that did. */
int sv_team_try(sv_team *team, long count, sv_fallible_task *task, void *context, sv_error *error);

/* A task that the team runs while the caller goes on. Set the first four fields; it must not move until it
 * is awaited or withdrawn. */
typedef struct sv_errand {
    sv_fallible_task *task;
    void *context;
    long index;
    bool urgent; /* it goes before those that are not */
    enum { SV_ERRAND_DONE, SV_ERRAND_QUEUED, SV_ERRAND_RUNNING } state;
    int status;
    sv_error error;
    struct sv_errand *next;
} sv_errand;

void sv_team_post(sv_team *team, sv_errand *errand);

/* Returns the errand's status. The caller runs it if no one has begun it, and otherwise runs others. */
int sv_team_await(sv_team *team, sv_errand *errand, sv_error *error);

/* Returns once the errand has ended, or will never begin. */
void sv_team_withdraw(sv_team *team, sv_errand *errand);

/* The same as sv_team_try, but as errands, so only threads that have nothing else to do will help. An errand
 * may call it. The caller runs task 0 itself, and `worker` means nothing. */
int sv_team_share(sv_team *team, long count, sv_fallible_task *task, void *context, sv_error *error);

#endif
