/* The exact posterior of a stream, under its own prior and around its `background`, if it has one. */
#ifndef SV_POSTERIOR_EXACT_H
#define SV_POSTERIOR_EXACT_H

#include <math.h>

#include "assim/method.h"

typedef enum { SV_CONDITION_NEURAL, SV_CONDITION_EXACT, SV_CONDITION_NONE } sv_conditioning;
extern const char *const sv_conditioning_names[];

/* Start from SV_EXACT_DEFAULTS. */
typedef struct {
    int window; /* each step is mapped from this many around it; 0 for the whole series */
    int lead;   /* if not negative, the window ends this many steps before the mapped one */
    int block;  /* of the whole series, the most steps held at once; 0 for as many as 4 GB of factors allow */
    double tolerance; /* of the residual; NAN for 1e-6 in a mean and 2e-4 in members */
    bool sd;          /* add the standard deviation to a mean */
    double spread;    /* of members, as in sv_ensemble_put */
    bool learned;     /* as in sv_prior */
    int conditioning; /* of a job's members: an sv_conditioning, or -1 for the usual */
} sv_exact;

#define SV_EXACT_DEFAULTS                                                                                    \
    {                                                                                                        \
        .lead = -1, .tolerance = NAN, .spread = 1, .conditioning = -1                                        \
    }

typedef struct {
    size_t observations;
    int iterations; /* the most that a solve took */
    /* Where the limit on the block cut the look-ahead short: the largest share of the influence of later
     * observations that was left out. 0 if it never did. */
    double truncation;
} sv_exact_report;

/* Each runs an open stage to its end; `report` may be NULL.
 * The first adds `estimate`, and `sd` if asked, and notes its window and lead in the header. */
int sv_exact_infer(sv_series *series, const sv_exact *settings, sv_team *team, sv_exact_report *report,
                   sv_error *error);

/* The second adds `members` around `estimate`, and their `sd`. Without a window or lead of its own it takes
 * those in the header. */
int sv_exact_condsim(sv_series *series, const sv_exact *settings, sv_members members, sv_team *team,
                     sv_exact_report *report, sv_error *error);

/* The same as jobs (job.c), for the methods that have learned a prior too. They take the job's lead, and a
 * draw its spread; without conditioning it is from the prior. */
int sv_exact_map(sv_job *job, sv_exact settings, sv_error *error);
int sv_exact_draw(sv_job *job, sv_exact settings, sv_error *error);

/* Refuses the options that have no effect under this conditioning. */
int sv_exact_check_draw(const sv_job *job, const sv_exact *settings, sv_error *error);

/* Rows of a table of options, for an sv_exact. */
#define SV_EXACT_OPTIONS(exact)                                                                              \
    SV_INTEGER("--window", &(exact).window, "N", 1, SV_MOST_STEPS,                                           \
               "map each step from N steps around it [all; for members, as infer did]"),                     \
        SV_INTEGER("--block", &(exact).block, "N", 2, SV_MOST_STEPS,                                         \
                   "hold at most N steps [4 GB of factors]"),                                                \
        SV_REAL("--tolerance", &(exact).tolerance, "T", 1e-14, 0.1,                                          \
                "of the residual [1e-6; for members 2e-4]")
#define SV_EXACT_MAP_OPTIONS(exact)                                                                          \
    SV_FLAG("--sd", &(exact).sd, "add the posterior standard deviation; best with a short --window"),        \
        SV_EXACT_OPTIONS(exact)
#define SV_EXACT_DRAW_OPTIONS(exact)                                                                         \
    SV_CHOICE("--conditioning", &(exact).conditioning, sv_conditioning_names,                                \
              "[neural with a neural model, else exact]"),                                                   \
        SV_EXACT_OPTIONS(exact)

#endif
