#include "methods/varnet/training/normalisation.h"

#include <math.h>

#include "assim/climate.h"

/* A mean map is kept if it leaves at most this share of the variance in space. */
static const double USEFUL = 0.8;
/* A truth with more gaps than this is taken as scattered. */
static const double NEARLY_ALL = 0.98;
static const double STEADY[SV_CLIMATE_TERMS] = {1};

static int keep_mean_map(const sv_climate *climate, const sv_domain *domain, sv_varnet *model,
                         sv_error *error)
{
    double *map = SV_NEW(&model->header.pool, double, sv_domain_cells(domain));
    if (!map)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < sv_domain_cells(domain); cell++)
        map[cell] = domain->sea[cell] ? sv_climate_at(climate, STEADY, sv_domain_cells(domain), cell) : NAN;
    model->mean_map = map;
    return 0;
}

int sv_normalise(sv_job *job, const sv_domain *domain, int mean_map, bool coverage_only, sv_varnet *model,
                 sv_error *error)
{
    sv_learned_climate learned;
    sv_census with, without, census;
    if (sv_climate_learn(&learned, job, false, error) ||
        sv_census_take(&with, job, job->valid, &learned.map, error) ||
        sv_census_take(&without, job, job->valid, &learned.constant, error))
        return -1;

    /* The share of the sea that a loss sees at a step. */
    if (sv_series_has(&job->series, "truth"))
        model->coverage = learned.coverage < NEARLY_ALL ? learned.coverage : 1;
    else
        model->coverage = learned.coverage * SV_WITHHELD_SHARE;
    if (coverage_only)
        return 0;

    /* The stream's own theta describes a field about zero. */
    const bool centred = !sv_has_step1(&model->config) && sv_reads_theta(&model->config);
    const bool useful = !centred && learned.coverage > 0.25 && with.spatial < USEFUL * without.spatial;
    const bool mapped = mean_map == SV_MEAN_MAP_YES || (mean_map == SV_MEAN_MAP_AUTO && useful);
    const sv_climate constant = {.mean = model->mean = centred ? 0 : learned.mean};
    const sv_climate *climate = mapped ? &learned.map : &constant;
    if (!mapped && !centred && mean_map == SV_MEAN_MAP_AUTO && learned.constant.levels)
        climate = &learned.constant;
    if ((climate != &constant && keep_mean_map(climate, domain, model, error)) ||
        sv_census_take(&census, job, job->train, climate, error))
        return -1;

    /* Step 1 takes off each window's level, so what is left to it is the variance in space. */
    const double squares =
        sv_has_step1(&model->config) ? fmax(census.spatial, 0.01 * census.squares) : census.squares;
    model->anomaly_scale = model->scale = sqrt(fmax(squares / census.count, 1e-12 * learned.variance));
    model->noise = sqrt(learned.observed.noise / learned.observed.count);
    return 0;
}
