/* The factor on a map's sd that suits the errors at withheld observations, as a running mean over space and
 * time.
 *
 * A wide mean gives a factor for each class of gap, which mends the shape of the sd. A local mean then raises
 * or lowers them all. Where few are withheld, each is drawn towards the one above, and at last towards a
 * model's. */
#ifndef SV_ASSIM_SPREAD_SCALE_H
#define SV_ASSIM_SPREAD_SCALE_H

#include "assim/spread/trial.h"

/* In squares: the sd of the wide mean. */
#define SV_WIDE_SQUARES 4.0
/* Class k is centred on a gap of 2^(1.5 k) cells, and a value counts for the two on each side of it. */
enum { SV_GAP_CLASSES = 6 };

#define SV_ERROR_POWER 1.5

/* Weighted sums of the errors, and of their own noise, over the unscaled sd and to a power (scale.c). The
 * errors of one square in one step go together, so they weigh 1 at most. */
typedef struct {
    double weight, errors, noise;
} sv_misses;

/* Start from {0}, and set the first six fields. */
typedef struct {
    sv_squares squares;
    double usual; /* the factor of a model, or NAN */
    int lead;     /* -1, or step t knows only of the errors up to t - lead */
    long length;  /* of the ring of steps */
    bool keeps_checks;
    sv_range learned; /* the steps whose observations the model knows, where its first guess is judged */

    sv_misses all; /* of every step so far; and of their checks, the number and the squared errors: */
    double count, squares_of_errors;
    struct sv_scaled_step {
        long t;
        sv_pool pool;
        struct sv_checked_square {
            size_t square;
            sv_misses misses[SV_GAP_CLASSES];
            /* What the correction adds to the squared errors, over the sd's square; and the part of that
             * which is its product with the guess's error, and so holds all the chance. */
            double harm, chance;
            double count;
        } * squares; /* that have a check */
        size_t square_count;
        struct sv_error_size {
            unsigned cell;
            float size; /* over the unscaled sd, to that power */
        } * sizes;      /* of every check */
        size_t size_count;
        sv_check *checks;
        size_t count;
    } * steps;
} sv_scale;

void sv_scale_free(sv_scale *scale);

/* The `take` of a trial, whose context is a scale. */
int sv_scale_take(void *context, long t, const sv_check *checks, size_t count, sv_error *error);

/* The step, if it was taken and is still in the ring; or NULL. */
const struct sv_scaled_step *sv_scale_step(const sv_scale *scale, long t);

/* The factor that suits such sums. */
double sv_misses_factor(sv_misses misses);

/* factors [squares][SV_GAP_CLASSES] at step t. To judge them by that step's own errors, leave those out with
 * `blind`. */
int sv_scale_factors(const sv_scale *scale, long t, bool blind, double *factors, sv_error *error);

/* From those, the factor at a cell of a box that lies in such a gap. */
double sv_scale_at(const sv_scale *scale, const double *factors, sv_box box, size_t cell, double gap);

/* Multiplies sd [box.ny][box.nx] by that, for the gaps of all the cells. */
int sv_scale_apply(const sv_scale *scale, const double *factors, sv_box box, const double *gaps, double *sd,
                   sv_error *error);

#endif
