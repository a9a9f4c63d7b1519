#include "methods/varnet/training/training.h"

#include <math.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "assim/blocks/tune.h"
#include "methods/qg/method.h"
#include "methods/varnet/training/normalisation.h"
#include "stream/velocities.h"

/* The shares of --minutes that go to step 1 and step 2, of those that run. */
static const double SHARES[] = {0.70, 0.24};
/* Of those minutes, at most this share of step 1's tunes the first guess qg. */
static const double DYNAMICS_SHARE = 0.2;
enum { DYNAMICS_ROUNDS = 2 };

typedef struct {
    sv_job *job;
    sv_stage *stage; /* the job's */
    const sv_training *training;
    sv_varnet *model;

    sv_source source;
    sv_dynamics dynamics;
    sv_patch_sampler sampler;
    sv_checkpoint checkpoint;
    sv_phase phase;
} trainer;

/* Of the data and of the command, without the release that ran it. */
static double fingerprint(const trainer *t)
{
    const char *command = t->stage->history ? t->stage->history : "", *remark = strrchr(command, '#');
    return (double)crc32_z(sv_cache_checksum(t->job->series.cache), (const Bytef *)command,
                           remark ? (size_t)(remark - command) : strlen(command));
}

static int resume(trainer *t, sv_error *error)
{
    const char *path = t->training->checkpoint;
    if (sv_checkpoint_read(path, t->model, &t->checkpoint, error))
        return -1;
    if (t->checkpoint.fingerprint != fingerprint(t))
        return sv_fail(error,
                       "%s is the checkpoint of a training with other options or data; repeat that command, "
                       "or remove the file",
                       path);
    return sv_source_init(&t->source, t->model, &t->job->series, error);
}

/* Takes the steps of another model, with the parts of the config that shaped them. */
static int inherit(trainer *t, sv_error *error)
{
    const sv_training *training = t->training;
    sv_varnet *model = t->model;
    sv_model file = {0};
    int status = sv_model_read(&file, training->from, error);
    if (!status &&
        (sv_varnet_unpack(model, &file, error) || sv_model_check(&file.header, &t->stage->in, false, error)))
        status = sv_fail_within(error, "%s", training->from);
    sv_model_free(&file);
    if (status)
        return -1;
    const sv_config old = model->config;
    if (!sv_has_step1(&old) != !sv_has_step1(&training->config) ||
        (!training->fine_tune && training->config.method != SV_METHOD_TWO_STEP))
        return sv_fail_usage(
            error, "--from puts a new step 2 on the step 1 of a model, with --method two-step; with "
                   "--fine-tune it takes a model that has the steps of --method");
    if (!training->fine_tune || !sv_has_step2(&old) || !sv_has_step2(&training->config)) {
        sv_weights_free(&model->weights[1]);
        model->config = training->config;
        model->config.update = old.update;
        model->config.first = old.first;
        model->config.unet_channels = old.unet_channels;
        model->config.unet_levels = old.unet_levels;
    }
    t->checkpoint.phase = training->fine_tune ? SV_PHASE_STEP1 : SV_PHASE_STEP2;
    return sv_config_check(&model->config, error);
}

/* The model takes the stream's grid, history and units. */
static int adopt_stream(trainer *t, sv_error *error)
{
    sv_header header = {0};
    int status = 0;
    for (int i = 0; i < t->model->header.history_count && !status; i++)
        status = sv_header_add_history(&header, t->model->header.history[i], error);
    status = status ? -1 : sv_model_adopt(&header, &t->stage->in, error);
    sv_header_free(&t->model->header);
    t->model->header = header;
    t->model->mean_map = NULL;
    return status;
}

static int start(trainer *t, sv_error *error)
{
    const sv_training *training = t->training;
    sv_varnet *model = t->model;
    bool keeps_units = training->from && !training->fine_tune;
    model->config = training->config;
    if ((training->from && inherit(t, error)) || (!keeps_units && adopt_stream(t, error)) ||
        (t->stage->history && sv_header_add_history(&model->header, t->stage->history, error)) ||
        sv_source_init(&t->source, model, &t->job->series, error))
        return -1;
    model->coasts = sv_reads_theta(&model->config) ? SV_COASTS_PLAIN : SV_COASTS_ABSORBING;
    if (!keeps_units)
        model->mirrored = training->augment != SV_AUGMENT_NONE;
    t->checkpoint.fingerprint = fingerprint(t);
    /* A step 2 that is trained further keeps its unit, as a share of the field's. */
    double share = model->weights[1].count > 0 ? model->anomaly_scale / model->scale : NAN;
    if (sv_normalise(t->job, &t->source.domain, training->mean_map, keeps_units, model, error))
        return -1;
    model->anomaly_scale = isnan(share) ? model->anomaly_scale : share * model->scale;
    return 0;
}

static bool runs(const trainer *t, int number)
{
    if (number == SV_PHASE_STEP1)
        return sv_has_step1(&t->model->config) && (!t->training->from || t->training->fine_tune);
    return sv_has_step2(&t->model->config);
}

static void schedule(trainer *t, int number)
{
    double total = 0, before = 0;
    for (int i = 0; i < SV_COUNT(SHARES); i++) {
        total += runs(t, i) ? SHARES[i] : 0;
        before += runs(t, i) && i < number ? SHARES[i] : 0;
    }
    t->phase.span[0] = before / total;
    t->phase.span[1] = (before + SHARES[number]) / total;
    t->phase.deadline = sv_job_seconds(t->job) * t->phase.span[1];
}

static int choose_first_guess(trainer *t, sv_error *error)
{
    const sv_training *training = t->training;
    bool guided = sv_has_step1(&training->config) && training->config.update == SV_UPDATE_GUIDED;
    if (training->first_guess == SV_GUESS_QG && (!guided || training->from))
        return sv_fail_usage(error, "--first-guess qg needs a new step 1, with --update guided");
    bool wanted = training->first_guess == SV_GUESS_QG ||
                  (training->first_guess == SV_GUESS_AUTO && guided && !training->from &&
                   (sv_dynamics_suit(&t->stage->in) || sv_has_velocities(&t->stage->in)));
    /* The options that suit a simulation are a poor start for real observations. */
    wanted |= training->fine_tune && t->model->qg.solver && !t->sampler.has_truth;
    t->model->qg = wanted ? sv_qg_defaults : t->model->qg;
    return 0;
}

/* The first peer tunes, since a search that the clock ends would differ among them. */
static int tune_dynamics(trainer *t, sv_error *error)
{
    sv_job *job = t->job;
    sv_blocks *qg = &t->model->qg;
    schedule(t, SV_PHASE_STEP1);
    const sv_tuning_budget budget = {t->phase.zero + DYNAMICS_SHARE * t->phase.deadline, 0,
                                     job->epochs ? 1 : DYNAMICS_ROUNDS};
    int status = job->peers.rank == 0 ? sv_blocks_tune(job, &t->dynamics.reader, qg, budget, error) : 0;
    if (job->peers.rank > 0)
        memset(qg->values, 0, sizeof qg->values);
    sv_peers_sum(&job->peers, qg->values, SV_COUNT(qg->values), sizeof *qg->values);
    return status;
}

static int prepare_dynamics(trainer *t, bool fresh, sv_error *error)
{
    if (fresh && choose_first_guess(t, error))
        return -1;
    return -(t->model->qg.solver && (sv_dynamics_init(&t->dynamics, t->model, &t->job->series, error) ||
                                     (fresh && runs(t, SV_PHASE_STEP1) && tune_dynamics(t, error)) ||
                                     sv_dynamics_solve_periods(&t->dynamics, t->model, t->job, error)));
}

static int check_peers(const trainer *t, sv_error *error)
{
    const sv_peers *peers = &t->job->peers;
    const double own[] = {t->checkpoint.fingerprint, t->checkpoint.phase, t->checkpoint.epoch};
    double sums[SV_COUNT(own)];
    memcpy(sums, own, sizeof own);
    sv_peers_sum(peers, sums, SV_COUNT(sums), sizeof *sums);
    for (int i = 0; i < SV_COUNT(own); i++)
        if (sums[i] != own[i] * peers->count)
            return sv_fail(error,
                           "the ranks differ in their options, input or checkpoint; give all the same files");
    return 0;
}

static int check_periods(const trainer *t, sv_error *error)
{
    const sv_config *config = &t->model->config;
    long shortest = SV_MIN(sv_range_length(t->job->train), sv_range_length(t->job->valid));
    if (sv_has_step2(config) && t->model->coverage == 1 && shortest < config->second.window)
        return sv_fail(error, "--train and --valid each need %d steps or more, or a shorter --spde-window",
                       config->second.window);
    return 0;
}

static int run_phases(trainer *t, sv_error *error)
{
    const sv_training *training = t->training;
    const sv_domain *domain = &t->source.domain;
    t->sampler = (sv_patch_sampler){
        &t->source,
        t->sampler.has_truth,
        t->job->train,
        t->job->valid,
        {.nx = SV_MIN(training->crop, domain->nx), .ny = SV_MIN(training->crop, domain->ny)},
        t->job->seed,
        training->augment,
        training->truncated,
        &t->dynamics,
        training->first_guess == SV_GUESS_AUTO && !sv_has_velocities(&t->stage->in)};
    for (int step = 0; step < 2; step++) {
        t->model->weights[step].sealed = t->model->weights[step].count > 0;
        t->model->weights[step].seed = t->job->seed;
    }
    t->phase.zero -= t->checkpoint.seconds;
    for (int number; (number = (int)t->checkpoint.phase) < SV_PHASE_DONE;) {
        if (runs(t, number)) {
            schedule(t, number);
            if (sv_phase_run(&t->phase, error))
                return -1;
        }
        sv_phase_clock(&t->phase);
        sv_checkpoint_advance(&t->checkpoint);
        if (sv_phase_save(&t->phase, error))
            return -1;
    }
    return 0;
}

int sv_train(sv_job *job, const sv_training *training, sv_varnet *model, sv_error *error)
{
    trainer t = {job, job->series.stage, training, model,
                 .sampler.has_truth = sv_series_has(&job->series, "truth")};
    t.phase = (sv_phase){job, training, &t.sampler, model, &t.checkpoint, .zero = sv_clock()};
    bool resumes = training->checkpoint && access(training->checkpoint, F_OK) == 0;
    bool failed = sv_config_check(&training->config, error) || sv_series_require(&job->series, true, error) ||
                  sv_series_cache(&job->series, job->train, job->valid,
                                  sv_reads_theta(&training->config) ? "theta_*" : NULL, error) ||
                  (resumes ? resume(&t, error) : start(&t, error)) || check_peers(&t, error) ||
                  check_periods(&t, error) || prepare_dynamics(&t, !resumes, error) || run_phases(&t, error);
    sv_pool_free(&t.checkpoint.pool);
    sv_dynamics_free(&t.dynamics);
    sv_source_free(&t.source);

    return -failed;
}
