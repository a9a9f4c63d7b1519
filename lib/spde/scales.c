#include "spde/scales.h"

#include <math.h>

#include "grid/place.h"
#include "spde/variables.h"

enum { LONG, SHORT, ANGLE, LIFETIME, DRIFT_X, DRIFT_Y, SCALES };
static const struct {
    const char *name, *units, *title;
} VARIABLES[SCALES] = {
    {"range_long", "km", "range along the long axis"},
    {"range_short", "km", "range along the short axis"},
    {"range_angle", "degree", "direction of the long axis, anticlockwise from x"},
    {"lifetime", "day", "lifetime"},
    {"drift_x", "km/day", "drift along x"},
    {"drift_y", "km/day", "drift along y"},
};

/* With alpha = 4 the lifetime is (TIME + IMPLICIT κ²) / κ⁴ steps. The second term is there since an implicit
 * step leaves out some of the short waves, which fade first. */
static const double TIME = 0.233, IMPLICIT = 0.38;

double sv_range_factor(double kappa2)
{
    return 1.658 + 1.5 * kappa2 / (1 + kappa2); /* Matérn's, and likewise */
}

double sv_kappa2_of_lifetime(double steps)
{
    return (IMPLICIT + sqrt(IMPLICIT * IMPLICIT + 4 * TIME * steps)) / (2 * steps);
}

double sv_unit_tau(double kappa2, double g)
{
    return sqrt(8 * M_PI * g / (1 / kappa2 - atan(M_SQRT2 / kappa2) / M_SQRT2));
}

/* A wave moves at dA^(alpha/2)/dA times m, and the usual one has A = 2κ². With alpha = 2 the variance has no
 * limit on fine cells, and the scales are those of the longest waves. */
static void scales_of(const double theta[SV_THETA_COUNT], int alpha, double km, double days,
                      double scales[SCALES])
{
    const double kappa = theta[SV_THETA_KAPPA], v1 = theta[SV_THETA_V1], v2 = theta[SV_THETA_V2];
    const bool smooth = alpha == 4;
    const double length = (smooth ? sv_range_factor(kappa * kappa) : 1) * km / kappa;
    const double pace = smooth ? 4 * kappa * kappa : 1;
    scales[LONG] = length * sqrt(theta[SV_THETA_GAMMA] + theta[SV_THETA_BETA] * (v1 * v1 + v2 * v2));
    scales[SHORT] = length * sqrt(theta[SV_THETA_GAMMA]);
    scales[ANGLE] = remainder(atan2(v2, v1) * 180 / M_PI, 180);
    scales[LIFETIME] = (smooth ? TIME + IMPLICIT * kappa * kappa : 1) * days / pow(kappa, alpha);
    scales[DRIFT_X] = pace * theta[SV_THETA_M1] * km / days;
    scales[DRIFT_Y] = pace * theta[SV_THETA_M2] * km / days;
}

static int run(sv_stage *stage, sv_pool *pool, sv_error *error)
{
    const sv_header *in = &stage->in;
    const bool physical = in->geographic && in->calendar != SV_CALENDAR_NONE;
    const double km = physical ? in->y.step * SV_EARTH_RADIUS * M_PI / 180 : 1,
                 days = physical ? in->time.step : 1;
    const size_t cells = sv_header_cells(in);
    sv_spde spde;
    sv_domain domain;
    if (sv_spde_read(in, &spde, error) || sv_stage_domain(stage, &domain, pool, error))
        return -1;
    for (int k = 0; k < SCALES; k++)
        if (sv_header_declare(&stage->out, VARIABLES[k].name, SV_FLOAT32, "time,y,x",
                              physical || k == ANGLE ? VARIABLES[k].units : "", VARIABLES[k].title, error))
            return -1;
    double *theta = SV_NEW(pool, double, SV_THETA_COUNT *cells),
           *fields = SV_NEW(pool, double, SCALES *cells);
    if (pool->failed ? sv_fail_memory(error) : sv_stage_begin(stage, error))
        return -1;
    for (long t = 0; t < in->time.count; t++) {
        if (sv_theta_get(stage, t, &domain, theta, error))
            return -1;
        for (size_t cell = 0; cell < cells; cell++) {
            double own[SV_THETA_COUNT], scales[SCALES];
            for (size_t k = 0; k < SV_THETA_COUNT; k++)
                own[k] = theta[k * cells + cell];
            scales_of(own, spde.alpha, km, days, scales);
            for (size_t k = 0; k < SCALES; k++)
                fields[k * cells + cell] = scales[k];
        }
        for (size_t k = 0; k < SCALES; k++)
            if (sv_stage_put_field(stage, t, &domain, VARIABLES[k].name, fields + k * cells, error))
                return -1;
        if (sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    return sv_stage_finish(stage, error);
}

int sv_scales_write(sv_stage *stage, sv_error *error)
{
    if (!sv_stage_require(stage, "theta_kappa", "map with a model that has a step 2", error))
        return -1;
    sv_pool pool = {0};
    const int status = run(stage, &pool, error);
    sv_pool_free(&pool);
    return status;
}
