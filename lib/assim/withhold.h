/* The one policy by which observations are withheld from a map, so that it can be compared with them.
 *
 * Errors grow with the size of a gap, so what is withheld must be like the real gaps. That is whole passes,
 * if the stream numbers them. Otherwise it is what the gaps of another step would hide, as its clouds do. If
 * that is nearly nothing, it is squares. If it is nearly all only because both steps are sparse, it is groups
 * of cells that touch, as those of a track do. */
#ifndef SV_ASSIM_WITHHOLD_H
#define SV_ASSIM_WITHHOLD_H

#include <stdint.h>

#include "assim/series.h"
#include "base/random.h"

/* About one in `count` of the observations. Each index withholds others, and -1 none. */
typedef struct {
    int index, count;
    uint64_t seed;
} sv_fold;

/* The folds of a training and of a trial map. Their seed keeps them apart from any that a user has withheld.
 */
enum { SV_FOLDS = 5 };
#define SV_FOLD(index) ((sv_fold){index, SV_FOLDS, 0x5eed0f01d5})

/* Fields [box.ny][box.nx] of a step, each of which may be NULL. */
typedef struct {
    const double *source, *pass;
    const double *gaps; /* another step's obs */
} sv_withholding;

/* Moves the fold's share of obs [box.ny][box.nx] at step t to `withheld`. Each is NaN where it has none. */
int sv_withhold_by(const sv_withholding *by, const sv_header *header, sv_fold fold, long t, sv_box box,
                   double *obs, double *withheld, sv_error *error);

/* The same by the series' own passes, or by its gaps of SV_LENDING_LAG + fold.index steps before; at its
 * start, of as many after. */
enum { SV_LENDING_LAG = 3 };
int sv_withhold(const sv_series *series, sv_fold fold, long t, sv_box box, double *obs, double *withheld,
                sv_error *error);

int sv_fold_of(long t, int source, int pass, int folds);

/* For a network, which needs far more cases than there are folds: moves what lies on one side of a random
 * line, most often a whole pass and sometimes a part. Unless the step is `chosen`, it only draws the line. */
void sv_withhold_side(sv_random *random, bool chosen, sv_box box, double *obs, double *withheld);

/* Observations that cover this share of the sea in a step, or more, are images rather than tracks. */
#define SV_IMAGE_COVERAGE 0.2

#endif
