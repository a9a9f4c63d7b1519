#include "methods/varnet/training/normalisation.h"

#include <math.h>

/* A mean map is kept if it leaves at most this share of the variance in space, and each cell's mean is drawn
 * towards the whole one as if by so many more values. */
static const double USEFUL = 0.8, DOUBT = 0.5;
/* A truth with more gaps than this is taken as scattered. */
static const double NEARLY_ALL = 0.98;

typedef enum { TRUTH, OBS, OBS_SD } variable;
static const char *const NAMES[] = {"truth", "obs", "obs_sd"};

typedef struct {
    const sv_normalisation *job;
    variable target;
    size_t cells;
    double *field, *spare, *sum, *count;
} normaliser;

typedef struct {
    double count, sum, squares;
    double spatial; /* the squares about each step's own mean */
    double steps;   /* that have a value */
} moments;

static int read_field(const normaliser *s, long t, variable which, double *field, sv_error *error)
{
    sv_series *series = s->job->series;
    sv_box grid = sv_series_grid(series);
    if (which == TRUTH)
        return sv_series_truth(series, t, grid, field, error);
    if (which == OBS)
        return sv_series_observations(series, t, grid, field, s->spare, error);
    return sv_series_observations(series, t, grid, s->spare, field, error);
}

/* Of a variable about `map`, or about `mean` if that is NULL. */
static int measure(const normaliser *s, variable which, sv_range range, double mean, const double *map,
                   moments *all, sv_error *error)
{
    *all = (moments){0};
    for (long t = range.first; t <= range.last; t++) {
        moments step = {0};
        if (read_field(s, t, which, s->field, error))
            return -1;
        for (size_t cell = 0; cell < s->cells; cell++) {
            double value = s->field[cell] - (map ? map[cell] : mean);
            if (!isnan(value))
                step = (moments){step.count + 1, step.sum + value, .squares = step.squares + value * value};
        }
        if (step.count > 0)
            *all = (moments){all->count + step.count, all->sum + step.sum, all->squares + step.squares,
                             all->spatial + step.squares - step.sum * step.sum / step.count, all->steps + 1};
    }
    return 0;
}

static int average(const normaliser *s, double mean, double *map, sv_error *error)
{
    for (long t = s->job->train.first; t <= s->job->train.last; t++) {
        if (read_field(s, t, s->target, s->field, error))
            return -1;
        for (size_t cell = 0; cell < s->cells; cell++) {
            s->sum[cell] += isnan(s->field[cell]) ? 0 : s->field[cell] - mean;
            s->count[cell] += !isnan(s->field[cell]);
        }
    }
    for (size_t cell = 0; cell < s->cells; cell++)
        map[cell] = s->job->domain->sea[cell] ? mean + s->sum[cell] / (s->count[cell] + DOUBT) : NAN;
    return 0;
}

static int choose_mean_map(const normaliser *s, sv_varnet *model, sv_error *error)
{
    const sv_normalisation *job = s->job;
    moments with, without;
    double *map = SV_NEW(&model->header.pool, double, s->cells);
    if (!map)
        return sv_fail_memory(error);
    if (average(s, model->mean, map, error) || measure(s, s->target, job->valid, 0, map, &with, error) ||
        measure(s, s->target, job->valid, model->mean, NULL, &without, error))
        return -1;
    if (job->mean_map == SV_MEAN_MAP_YES || with.spatial < USEFUL * without.spatial)
        model->mean_map = map;
    return 0;
}

static int require_values(const normaliser *s, variable which, sv_range range, const char *option, moments *m,
                          sv_error *error)
{
    if (measure(s, which, range, 0, NULL, m, error))
        return -1;
    return m->count > 0
               ? 0
               : sv_fail(error, "variable %s has no value at sea in steps %ld..%ld; choose another %s",
                         NAMES[which], range.first, range.last, option);
}

static int normalise(const normaliser *s, bool coverage_only, sv_varnet *model, sv_error *error)
{
    const sv_normalisation *job = s->job;
    moments m;
    if (require_values(s, OBS, job->train, "--train", &m, error) ||
        require_values(s, s->target, job->valid, "--valid", &m, error) ||
        require_values(s, s->target, job->train, "--train", &m, error))
        return -1;

    /* The share of the sea that a loss sees at a step. */
    double coverage = m.count / m.steps / (double)sv_domain_sea_cells(job->domain);
    if (job->from_truth)
        model->coverage = coverage < NEARLY_ALL ? coverage : 1;
    else
        model->coverage = coverage * SV_WITHHELD_SHARE;
    if (coverage_only)
        return 0;
    /* The stream's own theta describes a field about zero. */
    bool centred = !sv_has_step1(&model->config) && sv_reads_theta(&model->config);
    bool worth_trying = job->mean_map == SV_MEAN_MAP_AUTO && !centred && coverage > 0.25;
    model->mean = centred ? 0 : m.sum / m.count;
    if ((job->mean_map == SV_MEAN_MAP_YES || worth_trying) && choose_mean_map(s, model, error))
        return -1;
    if (measure(s, s->target, job->train, model->mean, model->mean_map, &m, error))
        return -1;
    /* Step 1 takes off each window's level, so what is left to it is the variance in space. */
    double squares = sv_has_step1(&model->config) ? fmax(m.spatial, 0.01 * m.squares) : m.squares;
    model->anomaly_scale = model->scale = sqrt(squares / m.count);
    if (!(model->scale > 1e-12 * fabs(model->mean)))
        return sv_fail(error, "variable %s does not vary in the training period; there is nothing to learn",
                       NAMES[s->target]);

    /* The observations' usual error. */
    if (measure(s, OBS_SD, job->train, 0, NULL, &m, error))
        return -1;
    model->noise = m.count > 0 ? sqrt(m.squares / m.count) : 0;
    return 0;
}

int sv_normalise(const sv_normalisation *job, bool coverage_only, sv_varnet *model, sv_error *error)
{
    sv_pool pool = {0};
    normaliser s = {
        .job = job, .target = job->from_truth ? TRUTH : OBS, .cells = sv_domain_cells(job->domain)};
    s.field = SV_NEW(&pool, double, s.cells);
    s.spare = SV_NEW(&pool, double, s.cells);
    s.sum = SV_NEW(&pool, double, s.cells);
    s.count = SV_NEW(&pool, double, s.cells);
    int status = pool.failed ? sv_fail_memory(error) : normalise(&s, coverage_only, model, error);
    sv_pool_free(&pool);
    return status;
}
