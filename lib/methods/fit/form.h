/* The numbers that a fit adjusts, and the prior that they stand for.
 *
 * They are free of units, of order one and nearly independent. The first SV_FORM_FIELDS may vary in space:
 * such a one is its constant plus a departure, interpolated bilinearly between knots. The vector of
 * parameters is [SV_FORM_CONSTANTS] and then the departures, [SV_FORM_FIELDS][knots]. */
#ifndef SV_METHODS_FIT_FORM_H
#define SV_METHODS_FIT_FORM_H

#include "methods/fit/data.h"
#include "spde/prior.h"

enum {
    SV_FORM_SD,      /* log of roughly the field's standard deviation, over the data's */
    SV_FORM_RATE,    /* log of kappa^alpha dt, the decay of the largest scales in a step */
    SV_FORM_LENGTH,  /* log of det(H)^(1/4) / kappa, in cells */
    SV_FORM_STRETCH, /* H is proportional to [c + stretch, shear; shear, c - stretch], of determinant 1 */
    SV_FORM_SHEAR,
    SV_FORM_DRIFT_X, /* m, in cells a step; for alpha = 4, scaled so that no wave grows */
    SV_FORM_DRIFT_Y,
    SV_FORM_FIELDS,
    SV_FORM_NOISE_LENGTH = SV_FORM_FIELDS, /* log of 1 / noise_kappa, in cells */
    SV_FORM_NOISE_MEMORY, /* log of the steps that the noise lasts: its correlation is exp(-1 / that) */
    SV_FORM_NUGGET,       /* log of the nugget over the data's standard deviation */
    SV_FORM_OBS_SCALE,    /* log */
    SV_FORM_CONSTANTS
};

typedef struct {
    const sv_fit_data *data;
    int alpha, noise_alpha;
    int knots_x, knots_y;
    const double *mean; /* [ny][nx]: data->constant or data->map */
    bool remembers;     /* its noise has a memory */
} sv_form;

static inline int sv_form_knots(const sv_form *form)
{
    return form->knots_x * form->knots_y;
}

static inline int sv_form_count(const sv_form *form)
{
    return SV_FORM_CONSTANTS + SV_FORM_FIELDS * sv_form_knots(form);
}

/* Sets the first guess, or the bounds, of every parameter. */
void sv_form_guess(const sv_form *form, double *u);
void sv_form_bounds(const sv_form *form, double *low, double *high);

/* Sets the departures of SV_FORM_SD so that it goes as the data's local variability to this power. */
void sv_form_follow_variability(const sv_form *form, double power, double *u);

/* What it means that limit `index` is reached, or NULL if it is not; indices run to SV_FORM_LIMITS. */
enum { SV_FORM_LIMITS = SV_FORM_CONSTANTS + 1 };
const char *sv_form_limit(const sv_form *form, const double *u, int index);

/* A penalty, per value fitted, that keeps the precision within the reach of double precision and the
 * departures small. Its gradient is added. */
double sv_form_penalty(const sv_form *form, const double *u, double *gradient);

sv_spde sv_form_spde(const sv_form *form, const double *u);

/* Theta [SV_THETA_COUNT] from the constants alone, or [SV_THETA_COUNT][box.ny][box.nx]. */
void sv_form_constant_theta(const sv_form *form, const double *u, double *theta);
void sv_form_theta(const sv_form *form, const double *u, sv_box box, double *theta);

/* The four knots around a cell of the whole grid. Round the globe, the first column stands for the last. */
typedef struct {
    int knot[4];
    double weight[4];
} sv_knot_weights;
sv_knot_weights sv_form_corners(const sv_form *form, int x, int y);

/* The factor that the departures put on the standard deviation at a cell. */
double sv_form_local_sd(const sv_form *form, const double *u, int x, int y);

/* The prior of a vector of parameters in a box. Start from {0}; it must not move once made. */
typedef struct {
    sv_prior prior;
    sv_box box;
    double *theta;
    sv_transition step;
    sv_transition bar; /* zeros, for the cotangents of D and E */
} sv_formed;

int sv_formed_init(sv_formed *formed, const sv_form *form, const double *u, sv_box box, sv_error *error);
void sv_formed_free(sv_formed *formed);

/* Adds the gradient that the cotangents in formed->bar give. */
int sv_formed_pull(sv_formed *formed, const sv_form *form, const double *u, double *gradient,
                   sv_error *error);

#endif
