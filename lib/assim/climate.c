#include "assim/climate.h"

#include <math.h>

#include "assim/background.h"
#include "assim/levels.h"
#include "grid/smooth.h"
#include "spde/variables.h"

enum { TERMS = SV_CLIMATE_TERMS };

/* Values that cover less of the sea than this are averaged over a few cells, for a mean map. */
static const double DENSE = 0.9, SPARSE_SD = 3.5, DOUBT = 0.1;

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

double sv_climate_at(const sv_climate *climate, const double terms[SV_CLIMATE_TERMS], size_t cells,
                     size_t cell)
{
    double value = climate->levels ? climate->levels[cell] : climate->mean;
    for (size_t i = 0; climate->maps && i < SV_CLIMATE_TERMS; i++)
        value += terms[i] * climate->maps[i * cells + cell];
    return value;
}

static int target_of(const sv_job *job)
{
    return sv_series_has(&job->series, "truth") ? SV_TRUTH : SV_OBS;
}

static void add_step(sv_census *census, const sv_header *in, long t, const sv_climate *about,
                     const double *values, const double *sd)
{
    const size_t cells = sv_header_cells(in);
    double terms[TERMS], count = 0, sum = 0, squares = 0;
    sv_climate_terms(in, t, terms);
    for (size_t cell = 0; cell < cells; cell++) {
        if (isnan(values[cell]))
            continue;
        const double departure = values[cell] - sv_climate_at(about, terms, cells, cell);
        count++;
        sum += departure;
        squares += departure * departure;
        census->noise += sd[cell] * sd[cell];
        census->cells.count[cell]++;
        census->cells.sum[cell] += departure;
        census->cells.squares[cell] += departure * departure;
        census->cells.absolute[cell] += fabs(departure);
    }
    if (count == 0)
        return;
    census->count += count;
    census->sum += sum;
    census->squares += squares;
    census->spatial += squares - sum * sum / count;
    census->steps++;
    census->last_step = t;
}

static int take_census(sv_census *census, sv_job *job, int which, sv_range period, const sv_climate *about,
                       sv_error *error)
{
    sv_series *series = &job->series;
    const sv_box grid = sv_series_grid(series);
    const size_t cells = sv_box_cells(grid);
    double *sums = SV_NEW(&job->pool, double, 6 * cells);
    if (!sums)
        return sv_fail_memory(error);
    double *values = sums + 4 * cells, *sd = values + cells;
    *census = (sv_census){.cells = {sums, sums + cells, sums + 2 * cells, sums + 3 * cells}};
    for (long t = period.first; t <= period.last; t++) {
        if (which == SV_TRUTH ? sv_series_truth(series, t, grid, values, error)
                              : sv_series_observations(series, t, grid, values, sd, error))
            return -1;
        add_step(census, &series->stage->in, t, about, values, sd);
    }
    if (census->count > 0)
        return 0;
    return sv_fail(error, "%s has no value at sea in steps %ld..%ld; choose another %s",
                   sv_guarded_names[which], period.first, period.last,
                   period.first == job->train.first ? "--train" : "--valid");
}

int sv_census_take(sv_census *census, sv_job *job, sv_range period, const sv_climate *about, sv_error *error)
{
    return take_census(census, job, target_of(job), period, about, error);
}

int sv_climate_learn(sv_learned_climate *learned, sv_job *job, bool winding, sv_error *error)
{
    const sv_climate zero = {0};
    sv_census census;
    sv_domain domain;
    if (sv_stage_domain(job->series.stage, &domain, &job->pool, error) ||
        take_census(&learned->observed, job, SV_OBS, job->train, &zero, error) ||
        sv_census_take(&census, job, job->train, &zero, error))
        return -1;

    /* The mean, and the variance about it. */
    learned->mean = census.sum / census.count;
    learned->constant = (sv_climate){.mean = learned->mean};
    if (sv_levels_of(&domain, census.cells.sum, census.cells.count, winding, &learned->constant.levels,
                     &job->pool, error) ||
        sv_census_take(&census, job, job->train, &learned->constant, error))
        return -1;
    learned->variance = census.squares / census.count;
    learned->coverage = census.count / (double)census.steps / (double)sv_domain_sea_cells(&domain);
    if (!(sqrt(learned->variance) > 1e-12 * fabs(learned->mean)))
        return sv_fail(
            error, "%s does not vary: it has one value only, %g, in steps %ld..%ld; choose another --train",
            sv_guarded_names[target_of(job)], learned->mean, job->train.first, job->train.last);

    /* Each cell's mean. */
    const size_t cells = sv_domain_cells(&domain);
    const sv_smoothing smoothing = {domain.nx, domain.ny, SPARSE_SD, .wraps = domain.global};
    const bool dense = learned->coverage > DENSE;
    double *map = SV_NEW(&job->pool, double, TERMS *cells);
    if (!map)
        return sv_fail_memory(error);
    if (!dense && sv_smooth_mean(smoothing, DOUBT, census.cells.sum, census.cells.count, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++)
        map[cell] = census.cells.sum[cell] / (dense ? fmax(census.cells.count[cell], 1) : 1);
    learned->map = (sv_climate){learned->mean, map, learned->constant.levels};
    return 0;
}

/* The normal equations of one cell's least squares. */
typedef struct {
    double matrix[TERMS][TERMS], right[TERMS];
} equations;

/* By Gauss-Jordan. A slight ridge leaves a cell without values at the mean. */
static void solve(equations e, size_t stride, double *solution)
{
    for (int i = 0; i < TERMS; i++)
        e.matrix[i][i] += 0.01;
    for (int pivot = 0; pivot < TERMS; pivot++)
        for (int i = 0; i < TERMS; i++) {
            double factor = i == pivot ? 0 : e.matrix[i][pivot] / e.matrix[pivot][pivot];
            e.right[i] -= factor * e.right[pivot];
            for (int j = 0; j < TERMS; j++)
                e.matrix[i][j] -= factor * e.matrix[pivot][j];
        }
    for (int i = 0; i < TERMS; i++)
        solution[(size_t)i * stride] = e.right[i] / e.matrix[i][i];
}

static int fit_cycle(sv_climate *cycle, sv_job *job, sv_error *error)
{
    const sv_header *in = &job->series.stage->in;
    const size_t cells = sv_header_cells(in);
    equations *e = SV_NEW(&job->pool, equations, cells);
    double *truth = SV_NEW(&job->pool, double, cells), *maps = SV_NEW(&job->pool, double, TERMS *cells),
           terms[TERMS];
    if (job->pool.failed)
        return sv_fail_memory(error);
    for (long t = job->train.first; t <= job->train.last; t++) {
        if (sv_series_truth(&job->series, t, sv_series_grid(&job->series), truth, error))
            return -1;
        sv_climate_terms(in, t, terms);
        for (size_t cell = 0; cell < cells; cell++)
            for (int i = 0; i < TERMS && isfinite(truth[cell]); i++) {
                e[cell].right[i] += terms[i] * (truth[cell] - sv_climate_at(cycle, terms, cells, cell));
                for (int j = 0; j < TERMS; j++)
                    e[cell].matrix[i][j] += terms[i] * terms[j];
            }
    }
    for (size_t cell = 0; cell < cells; cell++)
        solve(e[cell], cells, maps + cell);
    cycle->maps = maps;
    return 0;
}

int sv_climate_choose(sv_climate *climate, const sv_learned_climate *learned, sv_job *job, sv_error *error)
{
    const sv_header *in = &job->series.stage->in;
    const bool a_year =
        in->calendar != SV_CALENDAR_NONE && (double)sv_range_length(job->train) * in->time.step >= 360;
    sv_climate candidates[] = {learned->constant, learned->map, learned->constant};
    *climate = learned->constant;
    if (target_of(job) != SV_TRUTH)
        return 0;
    if (a_year && fit_cycle(&candidates[2], job, error))
        return -1;
    double least = INFINITY;
    for (int i = 0; i < 2 + a_year; i++) {
        sv_census census;
        if (sv_census_take(&census, job, job->valid, &candidates[i], error))
            return -1;
        *climate = census.squares < least ? candidates[i] : *climate;
        least = fmin(least, census.squares);
    }
    return 0;
}

int sv_climate_store(const sv_climate *climate, sv_model *model, sv_error *error)
{
    if (climate->levels && sv_model_put(model, "levels", "y,x", sv_header_get(&model->header, "units"),
                                        "mean of each sea", climate->levels, error))
        return -1;
    return -(climate->maps &&
             (sv_header_set_dimension(&model->header, "term", TERMS, error) ||
              sv_model_put(model, "climate", "term,y,x", sv_header_get(&model->header, "units"),
                           "mean anomaly, and cosine and sine of the year", climate->maps, error)));
}

int sv_climate_load(sv_climate *climate, const sv_model *model, const sv_header *stream, sv_pool *pool,
                    sv_error *error)
{
    sv_box box;
    if (sv_background_overrules(stream, &model->header)) {
        *climate = (sv_climate){0};
        return 0;
    }
    if (sv_frame_find(&model->statics, "levels") && sv_model_locate(&model->header, stream, &box) &&
        !(climate->levels = sv_model_get(model, "levels", 1, stream, "", pool, error)))
        return -1;
    return -(sv_frame_find(&model->statics, "climate") &&
             !(climate->maps = sv_model_get(model, "climate", TERMS, stream, "", pool, error)));
}
