/* Learns the field's mean and variance, and tunes a block solver's parameters. */
#include <math.h>

#include "assim/blocks/parameters.h"
#include "assim/blocks/tune.h"
#include "grid/smooth.h"

enum { MOST_ROUNDS = 4 };

typedef struct {
    sv_job *job;
    sv_blocks *state;
    sv_block_reader reader;
} trainer;

static int learn_climate(trainer *t, sv_error *error)
{
    sv_job *job = t->job;
    sv_block_reader *reader = &t->reader;
    const sv_domain *domain = &reader->domain;
    const sv_smoothing smoothing = {
        domain->nx,    domain->ny, SV_VARIANCE_RADIUS / reader->km, domain->dx, domain->dy[domain->ny / 2],
        domain->global};
    sv_learned_climate learned;
    sv_census census;
    if (sv_climate_learn(&learned, job, false, error) ||
        sv_climate_choose(&reader->climate, &learned, job, error) ||
        sv_census_take(&census, job, job->train, &reader->climate, error))
        return -1;
    reader->overall_variance = census.squares / census.count;
    reader->variance = census.cells.squares;
    return sv_smooth_mean(smoothing, SV_BLOCK_DOUBT, census.cells.squares, census.cells.count, error);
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
             sv_series_cache(&job->series, job->train, job->valid, NULL, error) || learn_climate(&t, error) ||
             sv_blocks_tune(job, &t.reader, t.state, budget, error) || store(&t, error));
}
