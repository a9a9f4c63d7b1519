/* The one policy by which observations are withheld from a map, so that it can be compared with them.
 *
 * Errors grow with the size of a gap, so what is withheld must be like the real gaps. That is whole passes,
 * if the stream numbers them. Otherwise it is what the gaps of another step would hide, as its clouds do. If
 * that is nearly nothing, it is squares. If it is nearly all only because both steps are sparse, it is groups
 * of cells that touch, as those of a track do. */
#ifndef SV_ASSIM_WITHHOLD_H
#define SV_ASSIM_WITHHOLD_H

#include <stdint.h>

#include "assim/method.h"
#include "base/random.h"

/* About one in `count` of the observations. Each index withholds others. */
typedef struct {
    int index, count;
    uint64_t seed;
} sv_fold;

/* Fields [ny][nx] of a step, each of which may be NULL. */
typedef struct {
    const double *source, *pass;
    const double *gaps; /* another step's obs */
} sv_withholding;

/* Moves the fold's share of obs [ny][nx] at step t to `withheld`. Each is NaN where it has none. */
int sv_withhold_by(const sv_withholding *by, const sv_header *header, sv_fold fold, long t, double *obs,
                   double *withheld, sv_error *error);

/* The same for one of the folds of a training or a trial map. It goes by the series' own passes, or by its
 * gaps of SV_LENDING_LAG + fold steps before; at its start, of as many after. */
enum { SV_FOLDS = 5, SV_LENDING_LAG = 3 };
int sv_withhold_step(const sv_series *series, int fold, long t, double *obs, double *withheld,
                     sv_error *error);

/* Does that once for every fold and step of a job's cache, so that all its patches agree. */
int sv_folds_deal(sv_job *job, sv_error *error);

/* Then any thread may move a fold of obs [box.ny][box.nx] to `withheld`, which may be NULL. Fold -1 is none.
 */
void sv_withhold(const sv_series *series, int fold, long t, sv_box box, double *obs, double *withheld);

/* For a network, which needs far more cases than there are folds: moves what lies on one side of a random
 * line, most often a whole pass and sometimes a part. Unless the step is `chosen`, it only draws the line. */
void sv_withhold_side(sv_random *random, bool chosen, sv_box box, double *obs, double *withheld);

/* Observations that cover this share of the sea in a step, or more, are images rather than tracks. */
#define SV_IMAGE_COVERAGE 0.2

#endif
