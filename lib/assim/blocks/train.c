/* Learns the field's mean and variance, and tunes a block solver's parameters. */
#include <math.h>

#include "assim/blocks/parameters.h"
#include "assim/blocks/tune.h"

enum { MOST_ROUNDS = 4 };

typedef struct {
    sv_job *job;
    sv_blocks *state;
    sv_block_reader reader;
} trainer;

/* Adds up each cell's anomalies, or their squares, and their number: of the truth, or else of obs. */
static int add_up(trainer *t, int power, double *sums, double *counts, sv_error *error)
{
    sv_series *series = &t->job->series;
    sv_box grid = sv_series_grid(series);
    size_t cells = sv_box_cells(grid);
    double *values = SV_NEW(&t->job->pool, double, 2 * cells), terms[SV_CLIMATE_TERMS];
    if (!values)
        return sv_fail_memory(error);
    for (long step = t->job->train.first; step <= t->job->train.last; step++) {
        if (sv_series_has(series, "truth")
                ? sv_series_truth(series, step, grid, values, error)
                : sv_series_observations(series, step, grid, values, values + cells, error))
            return -1;
        sv_climate_terms(&series->stage->in, step, terms);
        for (size_t cell = 0; cell < cells; cell++)
            if (!isnan(values[cell])) {
                sums[cell] +=
                    pow(values[cell] - sv_climate_at(&t->reader.climate, terms, cells, cell), power);
                counts[cell]++;
            }
    }
    return 0;
}

static double mean_of(size_t cells, const double *sums, const double *counts)
{
    double sum = 0, count = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        sum += sums[cell];
        count += counts[cell];
    }
    return sum / count;
}

static int learn_moments(trainer *t, sv_error *error)
{
    sv_job *job = t->job;
    sv_block_reader *reader = &t->reader;
    size_t cells = sv_domain_cells(&reader->domain);
    double *sums = SV_NEW(&job->pool, double, 4 * cells), *squares = sums + 2 * cells;
    float *means = SV_NEW(&job->pool, float, cells);
    if (job->pool.failed)
        return sv_fail_memory(error);
    /* The mean. */
    bool has_truth = sv_series_has(&job->series, "truth");
    reader->climate.mean = 0;
    if (has_truth ? sv_climate_fit(&reader->climate, &job->series, job->train, job->valid, &job->pool, error)
                  : add_up(t, 1, sums, sums + cells, error))
        return -1;
    reader->climate.mean = has_truth ? reader->climate.mean : mean_of(cells, sums, sums + cells);
    if (isnan(reader->climate.mean))
        return sv_fail(error, "obs has no value at sea in steps %ld..%ld; choose another --train",
                       job->train.first, job->train.last);
    /* The variance about it, overall and as a smooth map. */
    const sv_piece whole[] = {{.count = reader->domain.nx}, {.count = reader->domain.ny}, {.count = 1}};
    sv_block block;
    if (add_up(t, 2, squares, squares + cells, error))
        return -1;
    if (!((reader->overall_variance = mean_of(cells, squares, squares + cells)) > 0))
        return sv_fail(error, "%s does not vary in steps %ld..%ld; choose another --train",
                       has_truth ? "truth" : "obs", job->train.first, job->train.last);
    if (sv_block_outline(reader, whole, &block, &job->pool, error) ||
        sv_block_average(&block, SV_VARIANCE_RADIUS, squares, squares + cells, means, error))
        return -1;
    for (size_t cell = 0; cell < cells; cell++)
        squares[cell] = means[cell];
    reader->variance = squares;
    return 0;
}

static int store(const trainer *t, sv_error *error)
{
    sv_model *model = t->job->model;
    return -(sv_parameters_store(t->state, &model->header, error) ||
             sv_header_set_real(&model->header, "mean", t->reader.climate.mean, error) ||
             sv_header_set_real(&model->header, "variance", t->reader.overall_variance, error) ||
             sv_climate_store(&t->reader.climate, model, error) ||
             sv_model_put(model, "local_variance", "y,x", "", "variance about the mean", t->reader.variance,
                          error));
}

int sv_blocks_train(sv_job *job, sv_error *error)
{
    trainer t = {.job = job, .state = job->state};
    /* A trial map follows, which takes about as long as two evaluations. */
    const sv_tuning_budget budget = {sv_clock() + sv_job_seconds(job), 2,
                                     job->epochs ? job->epochs : MOST_ROUNDS};
    return -(sv_block_reader_open(&t.reader, job, error) ||
             sv_series_archive(&job->series, job->train, job->valid, NULL, error) ||
             learn_moments(&t, error) || sv_blocks_tune(job, &t.reader, t.state, budget, error) ||
             store(&t, error));
}
