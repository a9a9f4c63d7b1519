/* Without a truth, a map is compared with observations that are withheld from it. */
#ifndef SV_ASSIM_WITHHOLD_H
#define SV_ASSIM_WITHHOLD_H

#include <stdint.h>

#include "assim/series.h"
#include "base/random.h"
#include "grid/domain.h"

typedef enum {
    SV_WITHHOLD_STEPS,   /* all of each step whose number leaves the remainder `fold` */
    SV_WITHHOLD_PASSES,  /* likewise of each pass, counted from the step's number: cells that touch */
    SV_WITHHOLD_SQUARES, /* likewise of each square of a chequerboard that moves at random */
    SV_WITHHOLD_GAPS,    /* what lies in the gaps of another field, as under its clouds */
    SV_WITHHOLD_SIDE     /* what lies on one side of a line */
} sv_withholding_rule;

/* Only the fields that the rule uses need be set. */
typedef struct {
    sv_withholding_rule rule;
    int fold, folds;
    uint64_t seed;
    const double *gaps; /* [ny][nx], NaN in a gap */
    double line[3];     /* the side is x line[0] + y line[1] < line[2], in cells of the box */
    size_t *stack;      /* [ny][nx]: scratch for passes */
} sv_withholding;

/* Moves some of the observations [box.ny][box.nx] of step t to `withheld`. Each is NaN where it has none. */
void sv_withhold(const sv_withholding *how, long t, sv_box box, double *obs, double *withheld);

/* Observations that cover this share of the sea in a step, or more, are images rather than tracks. */
#define SV_IMAGE_COVERAGE 0.2
/* Each fold withholds other observations. */
enum { SV_IMAGE_FOLDS = 4 };

typedef struct {
    sv_series *series;
    sv_range train, valid; /* the steps whose gaps may be borrowed */
    double coverage;
    uint64_t seed;
    int fold;
} sv_images;

/* As sv_withhold, for images. Errors grow with the size of a gap, so every other step takes the real gaps of
 * another. A series with hardly any takes squares. `work` is [box.ny][box.nx]. */
int sv_withhold_from_image(const sv_images *images, long t, sv_box box, double *obs, double *withheld,
                           double *work, sv_error *error);

/* For a list of observations: the fold of a mission's pass, or of step t if the pass is -1. */
int sv_fold_of(long t, int source, int pass, int folds);

/* How many cells lie between a cell of the box and the nearest side that cuts through the domain. With
 * `all_cut`, every side does. */
int sv_inset(const sv_domain *domain, sv_box box, bool all_cut, size_t cell);

/* Whether that is `rim` or more, at sea. Nearer to a cut, a map of the box lacks observations that a whole
 * map has, so it is not compared. */
bool sv_is_inner(const sv_domain *domain, sv_box box, int rim, size_t cell);

/* A box of that size; one with more sea is more likely. */
sv_box sv_random_box(const sv_domain *domain, sv_box size, sv_random *random);

#endif
