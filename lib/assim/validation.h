/* A fixed sample of patches on which a training compares its candidates: with the truth if the series has
 * one, and otherwise with a fold of the observations, which is withheld. */
#ifndef SV_ASSIM_VALIDATION_H
#define SV_ASSIM_VALIDATION_H

#include "assim/layout.h"
#include "assim/method.h"
#include "optim/loss.h"

/* A case is cut in time only: that one place gains and another loses is no chance. */
enum { SV_CASE_PARTS = 16 };

typedef struct {
    sv_piece pieces[SV_AXES]; /* without weights */
    int fold;                 /* that its map may not see; -1 for none */
    double values;            /* that it could be compared with, */
    long count;               /* and the sample of those that it is */
    struct sv_case_value {
        float at[SV_AXES]; /* in cells and steps of its targets */
        double value;
    } * sample;
    double squares[SV_CASE_PARTS]; /* of the errors of the map in hand */
} sv_case;

/* Start from {0}, set the first field, and free the pool. */
typedef struct {
    sv_job *job; /* with a cache */
    sv_pool pool;
    sv_domain domain;
    long count;
    sv_case *cases;
    sv_loss best; /* of the challenger that won last; infinite until one has */
} sv_validation;

/* The validation period; or both periods if there is no truth, since withheld observations are few. */
sv_range sv_checked_steps(const sv_job *job);

/* Draws `wanted` cases from the pieces of these layouts, and more if they hold too little to compare. The
 * pool is freed first. Within `margin` steps of an end of the periods, a map lacks observations, and is
 * compared only if nothing else can be. */
int sv_validation_draw(sv_validation *validation, const sv_layout layouts[SV_AXES], long wanted, long margin,
                       sv_error *error);

/* Fills map [nt][ny][nx] of the targets of case `index`. Several run at once. */
typedef int sv_case_mapper(void *context, long index, int worker, double *map, sv_error *error);

/* The mean squared error of such maps; infinite unless they are finite at sea. If they trail a `rival` on the
 * first half of the cases, the second is not mapped, and is taken to go likewise. `rival` may be NULL. */
int sv_validation_run(sv_validation *validation, sv_case_mapper *mapper, void *context, const sv_loss *rival,
                      sv_loss *loss, sv_error *error);

/* A search makes no move for a smaller share of the RMSE than the first, and no further round after one that
 * gained less than the second. */
#define SV_WORTH_A_MOVE 1e-3
#define SV_WORTH_A_ROUND 0.01

/* For a search. The maps win if they lead the best so far by `least_gain` of its RMSE, and clearly; or by
 * more than a round is worth, and probably. `rmse` is theirs, but no lower than the best's unless they win.
 */
int sv_validation_challenge(sv_validation *validation, sv_case_mapper *mapper, void *context,
                            double least_gain, double *rmse, sv_error *error);

#endif
