/* What the two ways through a series, in blocks and in windows, have in common. */
#ifndef SV_POSTERIOR_POSTERIOR_H
#define SV_POSTERIOR_POSTERIOR_H

#include "posterior/exact.h"
#include "spde/dual.h"

/* A step that is held. */
typedef struct {
    sv_pool pool;
    sv_transition own;
    const sv_transition *transition;
    long step;       /* absolute */
    double *weights; /* R^-1 */
    double *forcing; /* R^-1 (obs - background) */
    double *result;  /* [ny][nx][columns]: estimate - background, or the members' perturbations */
    double *sd;
    size_t observations;
    double sharpest; /* the largest weight, times the prior's variance if there is an evolution */
} sv_held;

typedef struct {
    sv_pool pool;
    sv_series *series;
    sv_stage *stage; /* the series' own */
    sv_exact settings;
    sv_members members; /* none for the mean */
    sv_team *team;
    sv_prior prior;
    sv_analysis *analysis;   /* once a chain is to be factored */
    sv_evolution *evolution; /* if the prior suits a dual */
    sv_transition shared;    /* if the prior is fixed */
    size_t cells;
    long steps;
    sv_range own;   /* those of them that are written */
    bool begun;     /* the stage */
    double *fields; /* three, of scratch */
    sv_held **held; /* steps first .. first + count - 1, then spares */
    long first, count, capacity;
    long read; /* steps in all */
    sv_exact_report report;
} sv_posterior;

/* Consecutive steps, solved by the factors of their chain or else by its dual. */
typedef struct {
    sv_chain chain;
    sv_dual *dual;
} sv_span;

/* One solver's scratch space. Start from {0}, and free the pool. */
typedef struct {
    sv_pool pool;
    size_t capacity, work_capacity;
    double *x, *work;
    double *fields; /* two of a link */
    int iterations;
    sv_share share; /* of the next solve; only the calling thread's has one */
} sv_workspace;

static inline sv_held *sv_posterior_step(const sv_posterior *p, long t)
{
    return p->held[t - p->first];
}

/* The right-hand sides come in batches; the mean is one batch of one. */
int sv_posterior_batches(const sv_posterior *p);

/* The share of the steps to be written that come before step t. */
double sv_posterior_done(const sv_posterior *p, long t);

/* Whether the held steps first .. end - 1 are better solved by a dual. If not, it makes the analysis. Returns
 * 1 or 0, or -1. */
int sv_posterior_choose(sv_posterior *p, long first, long end, sv_error *error);

/* What a job holds at once. */
typedef struct {
    long steps, links; /* held, and in a span */
    int spans, solvers;
    bool dual;
    double extra; /* bytes */
} sv_holding;

/* Refuses it if memory is short. */
int sv_posterior_check_memory(const sv_posterior *p, sv_holding holding, const char *remedy, sv_error *error);

/* Passes over the steps before `first`, when none is held yet. */
int sv_posterior_skip(sv_posterior *p, long first, sv_error *error);

/* Reads on until the steps before `end` are held. */
int sv_posterior_hold(sv_posterior *p, long end, sv_error *error);

/* Makes a span ready to be solved, once its chain has its links. */
int sv_span_factor(const sv_posterior *p, sv_span *span, bool dual, sv_team *team, sv_error *error);
void sv_span_free(sv_span *span);

int sv_workspace_reserve(sv_workspace *w, const sv_span *span, int width, sv_error *error);

/* Sets w->x, which is reserved, to the span's response. Returns the number of iterations, or -1. */
int sv_span_solve(const sv_span *span, const sv_forcing *forcing, double tolerance, sv_workspace *w,
                  sv_team *team, sv_error *error);

/* The result of a step and its innovation, [ny][nx][columns]; zeros before the first. */
typedef struct {
    double *field, *innovation;
} sv_past;

/* Solves for one batch on a factored span whose last link is step end - 1, and sets the results of the steps
 * in `kept`. `past`, which may be NULL, is what the chain continues from; it moves on to the last of those.
 */
int sv_posterior_solve(const sv_posterior *p, const sv_span *span, long end, const sv_past *past, int batch,
                       sv_range kept, sv_workspace *w, sv_team *team, sv_error *error);

/* Writes the steps before `end`, and lets go of those before `keep`. */
int sv_posterior_emit(sv_posterior *p, long end, long keep, sv_error *error);

int sv_posterior_by_blocks(sv_posterior *p, sv_error *error);
int sv_posterior_by_windows(sv_posterior *p, sv_error *error);

#endif
