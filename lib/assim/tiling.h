/* Covers a series of any length on a grid of any size with overlapping pieces, solves them on a team, and
 * blends them into whole steps. They are added in one fixed order, and a shard solves only those it needs. */
#ifndef SV_ASSIM_TILING_H
#define SV_ASSIM_TILING_H

#include "assim/layout.h"
#include "assim/series.h"
#include "base/team.h"

typedef struct {
    sv_series *series;
    sv_layout layouts[SV_AXES]; /* of the whole grid and series */
    int fields;                 /* values for each cell and step */
    sv_type type;               /* of those values and their sums */
    bool normalise;             /* divide by the sum of the weights */
    bool threaded;              /* `solve` can itself use the team, if there are too few pieces for it */
    void *context;

    /* A slot is the caller's room for one piece. `gather` and `deliver` run on the calling thread, in order
     * of time; `solve` runs on the team. Without `gather`, the stage holds a piece's steps for `solve`. */
    int (*gather)(void *context, int slot, const sv_piece pieces[SV_AXES], sv_error *error);
    /* Fills `values`, [fields][nt][ny][nx] of the targets. */
    int (*solve)(void *context, int slot, int worker, const sv_piece pieces[SV_AXES], void *values,
                 sv_error *error);
    /* Puts a finished step, [fields][ny][nx] of the stage's box, with NaN on land. It may overwrite them. */
    int (*deliver)(void *context, long t, double *fields, sv_error *error);

    bool apart;  /* `solve` reads nothing but its slot, so it may run beside `gather`, `deliver` and a trial
                    map */
    bool urgent; /* another map waits for this one */
    int past;    /* steps before a piece that the stage holds too */

    /* Set by sv_tiling_plan. If `workers` is 1, a threaded `solve` should use the team. */
    int slots, workers;
} sv_tiling;

/* Leaves out the pieces that the stage does not need, and refuses a job too large for memory. What is
 * beyond the stage's room, which this sets if it is 0, goes to temporary files. */
int sv_tiling_plan(sv_tiling *tiling, sv_team *team, const char *remedy, sv_error *error);

/* Begins the stage, and runs it to its end. */
int sv_tiling_run(const sv_tiling *tiling, sv_team *team, sv_error *error);

#endif
