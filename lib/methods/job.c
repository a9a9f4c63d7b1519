#include "methods/job.h"

#include <math.h>
#include <stdlib.h>

#include "assim/background.h"
#include "assim/patches.h"
#include "assim/spread.h"
#include "spde/variables.h"
#include "stream/velocities.h"

/* A field whose sd is this many times that which the model expects is likely in other units. */
static const double OTHER_UNITS = 20;
enum { TRIAL_STEPS = 48, TRIAL_SIDE = 128 };

int sv_trained_open(sv_trained *trained, const char *path, sv_error *error)
{
    if (sv_model_read(&trained->model, path, error))
        return -1;
    trained->method = sv_method_find(sv_header_get(&trained->model.header, "method"));
    return trained->method && trained->method->train
               ? 0
               : sv_fail(error, "%s: is a model of a newer release", path);
}

int sv_trained_load(sv_trained *trained, const void *settings, const char *path, sv_error *error)
{
    const sv_method *method = trained->method;
    if (settings && !(trained->state = sv_pool_copy(&trained->pool, settings, 1, method->size)))
        return sv_fail_memory(error);
    sv_job job = {.method = method, .state = trained->state, .model = &trained->model};
    return path && method->load && method->load(&job, error) ? sv_fail_within(error, "%s", path) : 0;
}

void sv_trained_clear(sv_trained *trained)
{
    if (trained->state && trained->method->free)
        trained->method->free(trained->state);
    sv_model_free(&trained->model);
    sv_pool_free(&trained->pool);
}

/* The end of the validation period in a box of sea. Withheld observations are few, so they take steps from
 * before it too. */
static int excerpt_of(sv_job *job, sv_stage *excerpt, sv_error *error)
{
    sv_domain domain;
    sv_random random = {sv_random_key(job->seed, "trial", 0, 0), 0};
    const bool borrows = job->train.last + 1 == job->valid.first && !sv_series_has(&job->series, "truth");
    const long start = borrows ? job->train.first : job->valid.first;
    const sv_range steps = {SV_MAX(job->valid.last + 1 - TRIAL_STEPS, start), job->valid.last};
    if (sv_stage_domain(job->series.stage, &domain, &job->pool, error))
        return -1;
    const sv_box size = {.nx = SV_MIN(domain.nx, TRIAL_SIDE), .ny = SV_MIN(domain.ny, TRIAL_SIDE)};
    return sv_series_excerpt(&job->series, steps, sv_random_box(&domain, size, &random), excerpt, error);
}

/* A new model maps as infer would, for the factor that its sd takes where little can be withheld. */
static int try_model(sv_job *job, sv_error *error)
{
    sv_stage excerpt = {0};
    sv_job trial = SV_JOB_DEFAULTS;
    trial.method = job->method;
    trial.state =
        job->method->size ? sv_pool_copy(&job->pool, job->method->defaults, 1, job->method->size) : NULL;
    trial.model = job->model;
    trial.series = (sv_series){&excerpt, .unguarded = true};
    trial.team = job->team;
    trial.peers = job->peers;
    trial.note = job->note;
    trial.context = job->context;
    if (job->pool.failed)
        return sv_fail_memory(error);
    const bool failed = excerpt_of(job, &excerpt, error) ||
                        (job->method->load && job->method->load(&trial, error)) ||
                        sv_spread_learn(&trial, error);
    if (job->method->free)
        job->method->free(trial.state);
    sv_series_free(&trial.series);
    sv_pool_free(&trial.pool);
    sv_stage_free(&excerpt);
    return -failed;
}

static int train(sv_job *job, sv_error *error)
{
    sv_header *header = &job->model->header;
    const sv_stage *stage = job->series.stage;
    if (sv_series_require(&job->series, false, error) ||
        sv_header_set(header, "method", job->method->name, error) ||
        sv_model_adopt(header, &stage->in, error) ||
        (stage->history && sv_header_add_history(header, stage->history, error)) ||
        job->method->train(job, error))
        return -1;
    return try_model(job, error);
}

static int check_model(const sv_job *job, sv_error *error)
{
    const sv_header *model = &job->model->header, *in = &job->series.stage->in;
    const char *units = sv_header_get(model, "units");
    const sv_variable *obs = sv_header_find(in, "obs");
    if (units && *units && obs && !*obs->units)
        sv_job_note(job, NULL, "warning: obs has no units, and is taken to be in '%s' as the model is",
                    units);
    return sv_model_check(model, in, job->method->any_resolution, error);
}

static int map(sv_job *job, sv_task_kind task, sv_error *error)
{
    const sv_method *method = job->method;
    sv_stage *stage = job->series.stage;
    if (task == SV_CONDSIM && !method->draw)
        return sv_fail(error, "--method %s draws no members; infer gives its sd", method->name);
    if (!job->model && method->needs_model)
        return sv_fail_usage(error, "--method %s needs a --model; make one with train", method->name);
    if (task == SV_INFER && sv_series_has(&job->series, "covariate") &&
        !(job->model && sv_header_get(&job->model->header, "sees_covariate")))
        sv_job_note(
            job, NULL,
            "warning: covariate is not used; --model sea-level sees it, as do models of --preset eddies");
    stage->shard.run = job->model ? sv_model_checksum(job->model) : 0;
    return -(sv_shard_check(&stage->shard, &stage->in, error) || (job->model && check_model(job, error)) ||
             (task == SV_INFER ? sv_spread_map : sv_spread_draw)(job, error));
}

static void report_guards(const sv_job *job)
{
    for (int which = 0; which < SV_GUARDED; which++) {
        const sv_guard *guard = &job->series.guards[which];
        const struct sv_wild_value *worst = &guard->worst;
        char sd[64] = "";
        if (worst->sd > fabs(worst->value - worst->centre) / 2)
            snprintf(sd, sizeof sd, " with obs_sd %g", worst->sd);
        if (guard->count > 0)
            sv_job_note(job, NULL,
                        "warning: dropped %zu wild value%s of %s, such as %g%s at step %ld, cell x=%d, y=%d, "
                        "among values of %.3g +- %.2g; --no-guard keeps them",
                        guard->count, guard->count == 1 ? "" : "s", sv_guarded_names[which], worst->value, sd,
                        worst->t, worst->x, worst->y, worst->centre, worst->spread);
    }
    double ratio = job->series.guards[SV_OBS].all.spread / job->usual_scale;
    if (job->usual_scale > 0 && ratio > 0 && fabs(log(ratio)) > log(OTHER_UNITS))
        sv_job_note(job, NULL, "warning: obs varies %.2g times as much as the model expects; check its units",
                    ratio);
}

/* Nothing that a stream offers is ignored. Members that are drawn about a map need not see its velocities. */
static int check_inputs(const sv_job *job, sv_task_kind task, sv_error *error)
{
    sv_stage *stage = job->series.stage;
    if (task != SV_CONDSIM && sv_has_velocities(&stage->in) && !job->method->takes_velocities)
        return sv_fail(error, "%s cannot use the velocities obs_u and obs_v; " SV_VELOCITIES_REMEDY,
                       job->method->name);
    return sv_background_open(stage, task != SV_TRAIN && job->model ? &job->model->header : NULL, error);
}

int sv_job_run(sv_job *job, sv_task_kind task, sv_trained *trained, sv_error *error)
{
    job->method = trained->method;
    job->state = trained->state;
    job->model = task == SV_TRAIN || trained->model.header.attribute_count ? &trained->model : NULL;
    int status = check_inputs(job, task, error);
    if (!status)
        status = task == SV_TRAIN ? train(job, error) : map(job, task, error);
    report_guards(job);
    sv_series_free(&job->series);
    sv_pool_free(&job->pool);
    return status;
}

sv_trained *sv_trained_read(const char *path, sv_error *error)
{
    sv_trained *trained = calloc(1, sizeof *trained);
    if (!trained)
        (void)sv_fail_memory(error);
    else if (!sv_trained_open(trained, path, error) &&
             !sv_trained_load(trained, trained->method->defaults, path, error))
        return trained;
    sv_trained_free(trained);
    return NULL;
}

void sv_trained_free(sv_trained *model)
{
    if (model)
        sv_trained_clear(model);
    free(model);
}

static int run_with_defaults(sv_stage *stage, sv_task_kind task, sv_trained *model, sv_members members,
                             sv_team *team, sv_error *error)
{
    sv_job job = SV_JOB_DEFAULTS;
    sv_trained none = {.method = sv_method_usual(task, &stage->in)};
    job.series.stage = stage;
    job.team = team;
    job.members = members;
    bool failed = (!model && sv_trained_load(&none, none.method->defaults, NULL, error)) ||
                  sv_job_run(&job, task, model ? model : &none, error);
    sv_trained_clear(&none);
    return -failed;
}

int sv_infer(sv_stage *stage, sv_trained *model, sv_team *team, sv_error *error)
{
    return run_with_defaults(stage, SV_INFER, model, (sv_members){0}, team, error);
}

int sv_condsim(sv_stage *stage, sv_trained *model, int members, uint64_t seed, sv_team *team, sv_error *error)
{
    if (members < 1)
        return sv_fail_usage(error, "an ensemble needs one member or more");
    return run_with_defaults(stage, SV_CONDSIM, model, (sv_members){seed, 0, members}, team, error);
}
