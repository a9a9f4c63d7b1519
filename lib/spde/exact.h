/* The exact posterior of a stream, under its own prior and around its `background`, if it has one. */
#ifndef SV_SPDE_EXACT_H
#define SV_SPDE_EXACT_H

#include "spde/sampler.h"

/* How a stream was mapped, for condsim to follow. */
#define SV_WINDOW_ATTRIBUTE "infer_window"
#define SV_LEAD_ATTRIBUTE "infer_lead"

/* Start from sv_exact_defaults. */
typedef struct {
    int window; /* each step is mapped from this many around it; 0 for the whole series */
    int lead;   /* if not negative, the window ends this many steps before the mapped one */
    int block;  /* of the whole series, the most steps held at once; 0 for as many as 4 GB of factors allow */
    double tolerance;         /* of the residual; NAN for 1e-6 in a mean and 2e-4 in members */
    bool sd;                  /* add the standard deviation to a mean */
    double spread;            /* multiplies sd, and the members' distance from the estimate */
    const double *spread_map; /* [ny][nx]: a further factor on those, or NULL */
    bool learned;             /* as in sv_prior */
} sv_exact;

extern const sv_exact sv_exact_defaults;

typedef struct {
    size_t observations;
    int iterations; /* the most that a solve took */
    /* Where the limit on the block cut the look-ahead short: the largest share of the influence of later
     * observations that was left out. 0 if it never did. */
    double truncation;
} sv_exact_report;

/* Each runs an open stage to its end; `report` may be NULL.
 * The first adds `estimate`, and `sd` if asked, and notes its window and lead in the header. */
int sv_exact_infer(sv_stage *stage, const sv_exact *settings, sv_team *team, sv_exact_report *report,
                   sv_error *error);

/* The second adds `members` around `estimate`, and their `sd`. Without a window or lead of its own it takes
 * those in the header. */
int sv_exact_condsim(sv_stage *stage, const sv_exact *settings, sv_members members, sv_team *team,
                     sv_exact_report *report, sv_error *error);

#endif
