#include "gauss/prior.h"

#include <math.h>
#include <stddef.h>

#include "base/units.h"

#define OF(field) offsetof(sv_gauss, field)
static const struct {
    const char *name;
    size_t offset;
    double least;
} NUMBERS[] = {
    {"gauss_scale_x", OF(scales[SV_EAST]), 1e-30},
    {"gauss_scale_y", OF(scales[SV_NORTH]), 1e-30},
    {"gauss_scale_t", OF(scales[SV_TIME]), 1e-30},
    {"gauss_signal", OF(signal), 1e-30},
    {"gauss_noise", OF(noise), 0},
    {"gauss_mean", OF(mean), -INFINITY},
    {"gauss_spread_scale", OF(spread_scale), 0},
    {"gauss_spread_floor", OF(spread_floor), 0},
};

sv_gauss sv_gauss_unknown(void)
{
    return (sv_gauss){{NAN, NAN, NAN}, NAN, NAN, NAN, NULL, 1, NAN};
}

bool sv_gauss_is_known(const sv_gauss *p)
{
    return !isnan(p->scales[SV_EAST] + p->scales[SV_NORTH] + p->scales[SV_TIME] + p->signal + p->noise +
                  p->mean);
}

static double days_in_year(sv_calendar calendar)
{
    switch (calendar) {
    case SV_CALENDAR_360_DAY:
        return 360;
    case SV_CALENDAR_NOLEAP:
        return 365;
    case SV_CALENDAR_ALL_LEAP:
        return 366;
    default:
        return 365.25;
    }
}

void sv_climate_terms(const sv_header *header, long t, double terms[SV_CLIMATE_TERMS])
{
    double phase = 2 * M_PI * sv_axis_at(&header->time, t) / days_in_year(header->calendar);
    terms[0] = 1;
    terms[1] = cos(phase);
    terms[2] = sin(phase);
}

double sv_gauss_background(const sv_gauss *prior, const double terms[SV_CLIMATE_TERMS], size_t cells,
                           size_t cell)
{
    double value = prior->mean;
    for (size_t i = 0; prior->climate && i < SV_CLIMATE_TERMS; i++)
        value += terms[i] * prior->climate[i * cells + cell];
    return value;
}

int sv_gauss_describe(const sv_gauss *prior, sv_header *header, sv_error *error)
{
    for (int i = 0; i < SV_COUNT(NUMBERS); i++)
        if (sv_header_set_real(header, NUMBERS[i].name,
                               *(const double *)((const char *)prior + NUMBERS[i].offset), error))
            return -1;
    return 0;
}

static const char *units_of(const sv_header *series)
{
    const sv_variable *obs = sv_header_find(series, "obs");
    return obs ? obs->units : "";
}

int sv_gauss_store(const sv_gauss *prior, const sv_header *series, sv_header *model, sv_frame *statics,
                   sv_error *error)
{
    sv_axis no_steps = {0, series->time.first, series->time.step, NULL};
    model->geographic = series->geographic;
    model->calendar = series->calendar;
    if (sv_header_set_axes(model, &series->x, &series->y, &no_steps, error) ||
        sv_header_set(model, "method", "gauss", error) ||
        sv_header_set(model, "units", units_of(series), error) || sv_gauss_describe(prior, model, error))
        return -1;
    if (!prior->climate)
        return 0;
    if (sv_header_set_dimension(model, "term", SV_CLIMATE_TERMS, error) ||
        sv_header_declare(model, "climate", SV_FLOAT64, "term,y,x", units_of(series),
                          "mean anomaly, and cosine and sine of the year", error))
        return -1;
    const sv_variable *climate = sv_header_find(model, "climate");
    return sv_frame_put(statics, climate, prior->climate, climate->count, error);
}

static int load_climate(sv_gauss *prior, const sv_header *series, const sv_header *model,
                        const sv_array *array, sv_pool *pool, sv_error *error)
{
    if (!sv_axis_matches(&series->x, &model->x) || !sv_axis_matches(&series->y, &model->y) ||
        array->count != SV_CLIMATE_TERMS * sv_header_cells(series))
        return sv_fail(error, "the model holds the mean map of another grid; train one on this grid");
    double *climate = SV_NEW(pool, double, array->count);
    if (!climate)
        return sv_fail_memory(error);
    sv_array_get(array, 0, array->count, climate);
    prior->climate = climate;
    return 0;
}

int sv_gauss_load(sv_gauss *prior, const sv_header *series, const sv_header *model, const sv_frame *statics,
                  sv_pool *pool, sv_error *error)
{
    const char *units = sv_header_get(model, "units");
    *prior = sv_gauss_unknown();
    for (int i = 0; i < SV_COUNT(NUMBERS); i++) {
        double *value = (double *)((char *)prior + NUMBERS[i].offset);
        if (sv_header_get_real(model, NUMBERS[i].name, value, error))
            return -1;
        if (!(*value >= NUMBERS[i].least))
            return sv_fail(error, "the model has no valid %s; make it with train --method gauss",
                           NUMBERS[i].name);
    }
    if (series->geographic != model->geographic ||
        (series->calendar == SV_CALENDAR_NONE) != (model->calendar == SV_CALENDAR_NONE))
        return sv_fail(error,
                       "the model's scales are not in the units of this stream's axes; train one on it");
    if (units && !sv_units_agree(units, units_of(series)))
        return sv_fail(error, "the model is for obs in '%s', not in '%s'; convert them, or train another",
                       units, units_of(series));
    const sv_array *climate = sv_frame_find(statics, "climate");
    return climate ? load_climate(prior, series, model, climate, pool, error) : 0;
}
