#include "transform/function.h"

#include <math.h>
#include <stddef.h>

#include "score/scores.h"

const char *const sv_function_names[] = {"log", "sqrt", "logit", "angle", NULL};

/* The logit is that of a range which is wider by this share at each end, so that the bounds themselves have
 * one. */
static const double MARGIN = 0.25;
/* A value may pass a bound by so many of its errors, or by this share of the range. */
static const double MOST_ERRORS = 5, MOST_SHARE = 0.1;

double sv_function_forward(sv_function f, double value, double sd)
{
    const double range = f.high - f.low, above = value - f.low;
    const double slack = fmax(MOST_ERRORS * sd, isfinite(range) ? MOST_SHARE * range : 0);
    if (f.kind == SV_TO_ANGLE || isinf(value))
        return value;
    if (!(above >= -slack && above <= range + slack))
        return NAN;
    if (f.kind == SV_TO_SQRT)
        return sqrt(fmax(above, 0));
    if (f.kind == SV_TO_LOGIT) {
        const double share = fmin(fmax(above / range, 0), 1);
        return log((share + MARGIN) / (1 - share + MARGIN));
    }
    /* What is measured as nothing lies below the error, if there is one. */
    if (above > 0)
        return log(above);
    return sd > 0 ? log(sd / 2) : NAN;
}

double sv_function_back(sv_function f, double z)
{
    if (isnan(z))
        return NAN;
    if (f.kind == SV_TO_LOG)
        return f.low + exp(z);
    if (f.kind == SV_TO_SQRT)
        return f.low + pow(fmax(z, 0), 2);
    if (f.kind == SV_TO_ANGLE)
        return z - f.high * floor(z / f.high);
    const double share = (1 + 2 * MARGIN) / (1 + exp(-z)) - MARGIN;
    return f.low + (f.high - f.low) * fmin(fmax(share, 0), 1);
}

/* Of the value in z, for a logit. */
static double logit_slope(sv_function f, double z)
{
    return (f.high - f.low) * (1 + 2 * MARGIN) / (2 + 2 * cosh(z));
}

/* Each is the error times the slope where that is small, and stays finite on the bound. */
double sv_function_forward_sd(sv_function f, double z, double sd)
{
    if (f.kind == SV_TO_LOG)
        return asinh(sd / exp(z));
    if (f.kind == SV_TO_SQRT)
        return copysign(sqrt(z * z + fabs(sd)) - z, sd);
    return f.kind == SV_TO_LOGIT ? sd / logit_slope(f, z) : sd;
}

double sv_function_back_sd(sv_function f, double z, double sd)
{
    if (f.kind == SV_TO_LOG)
        return sinh(sd) * exp(z);
    if (f.kind == SV_TO_SQRT)
        return sd * (2 * fmax(z, 0) + sd);
    return f.kind == SV_TO_LOGIT ? sd * logit_slope(f, z) : sd;
}

/* By the trapezoidal rule, which copes with the kinks at the bounds. */
static double deviation(sv_function f, double z, double sd)
{
    const double median = sv_function_back(f, z), step = 0.25;
    double weights = 0, sum = 0, squares = 0;
    for (int i = -18; i <= 18; i++) {
        const double weight = exp(-pow(i * step, 2) / 2);
        const double departure = sv_function_back(f, z + i * step * sd) - median;
        weights += weight;
        sum += weight * departure;
        squares += weight * departure * departure;
    }
    return sqrt(fabs(squares / weights - pow(sum / weights, 2)));
}

sv_spread_of_value sv_function_back_spread(sv_function f, double z, double sd)
{
    if (isnan(z + sd))
        return (sv_spread_of_value){NAN, NAN, NAN};
    /* Nothing is less sure than a direction that may be any. */
    if (f.kind == SV_TO_ANGLE)
        sd = fmin(sd, f.high / sqrt(12));
    sv_spread_of_value spread = {sd, sv_function_back(f, z - SV_NORMAL_95 * sd),
                                 sv_function_back(f, z + SV_NORMAL_95 * sd)};
    if (f.kind == SV_TO_LOG)
        spread.sd = exp(z + sd * sd / 2) * sqrt(expm1(sd * sd));
    else if (f.kind != SV_TO_ANGLE)
        spread.sd = deviation(f, z, sd);
    return spread;
}
