/* What a method is, and what it is given (docs/methods.md). */
#ifndef SV_ASSIM_METHOD_H
#define SV_ASSIM_METHOD_H

#include "assim/model.h"
#include "assim/series.h"
#include "base/options.h"
#include "base/peers.h"
#include "spde/sampler.h"

typedef enum { SV_TRAIN, SV_INFER, SV_CONDSIM, SV_TASKS } sv_task_kind;

typedef struct sv_job sv_job;

typedef struct {
    const char *name, *summary;
    /* Its state: the settings, and what `load` adds. A job has a copy of these `size` bytes. */
    const void *defaults;
    size_t size;
    /* Its own options in each tool, or NULL. They point into `defaults`, and set the same place in the copy.
     */
    const sv_option *options[SV_TASKS];
    bool needs_model;      /* to map */
    bool any_resolution;   /* its models suit other cells and steps than they were trained on */
    bool takes_velocities; /* or refuses them itself */
    bool distributed;      /* it trains on several ranks */

    /* Each is NULL where the method has none. `map` runs twice, in turns, on two jobs that share the state.
     */
    int (*train)(sv_job *job, sv_error *error); /* adds to a model that has its grid, units and history */
    int (*load)(sv_job *job, sv_error *error);  /* from the model into the state, before there is a stream */
    int (*map)(sv_job *job, sv_error *error);  /* runs the stage to its end, adding `estimate` and any `sd` */
    int (*draw)(sv_job *job, sv_error *error); /* likewise, adding `members` and `sd` */
    void (*free)(void *state);
} sv_method;

/* One line of train's log. A figure that the method lacks is NAN. */
typedef struct {
    int step, epoch; /* from 1 */
    double seconds, rate, train_loss, train_rmse, valid_loss, valid_rmse;
    const char *outcome;
} sv_log_row;

/* Start from SV_JOB_DEFAULTS. */
struct sv_job {
    const sv_method *method;
    void *state;
    sv_model *model; /* NULL for a map without one */
    sv_series series;
    sv_team *team;
    sv_pool pool; /* for the method's own use, until the job ends */

    /* Training: */
    sv_range train, valid;
    int epochs;     /* 0 if not given */
    double minutes; /* NAN if not given */
    uint64_t seed;
    sv_peers peers;

    /* Mapping: */
    bool is_trial; /* only its estimate, first_guess and sd are looked at, and only to judge them */
    int lead;      /* -1 for none */
    sv_members members;
    double spread;      /* a factor that the user gives; NAN to scale by withheld observations */
    bool adds_dropped;  /* the observations that the guard drops, as a variable */
    bool adds_withheld; /* the trial map's variables too */
    bool as_given;      /* set by a method whose whole prior is the user's: its result is left as it is */
    double usual_scale; /* a method may set the field's sd that it expects, to be warned of another */

    /* The tool's; each may be NULL. A note that has a row tells of one epoch. */
    const sv_command *command;
    void (*note)(void *context, const sv_log_row *row, const char *text);
    void *context;
};

#define SV_JOB_DEFAULTS                                                                                      \
    {                                                                                                        \
        .minutes = NAN, .peers = {.count = 1}, .lead = -1, .spread = NAN                                     \
    }

/* Whether the command line had this option. */
bool sv_job_given(const sv_job *job, const char *option);

/* The budget of a training; infinite if there is none. */
double sv_job_seconds(const sv_job *job);

/* A line for the user; `row` is NULL unless it tells of one epoch. */
void sv_job_note(const sv_job *job, const sv_log_row *row, const char *format, ...) SV_PRINTF(3, 4);

/* The row of a round of a search, which has a validation error only. */
sv_log_row sv_log_round(int round, double seconds, double rmse);

#endif
