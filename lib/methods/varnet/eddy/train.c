#include "methods/varnet/eddy/train.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "assim/blocks/tune.h"
#include "assim/learned.h"
#include "methods/varnet/eddy/batch.h"
#include "methods/varnet/eddy/course.h"

enum { USUAL_SAMPLES = 300, WARM_UP = 40, TUNING_ROUNDS = 2 };
/* The rate ends at this share of its peak. The running mean of the weights spans this share of the updates.
 */
static const double LAST_RATE = 0.05, AVERAGED = 0.1;
static const double FINE_RATE = 0.2;
/* Of the minutes, at most this share tunes qg. */
static const double TUNING_SHARE = 0.2;

typedef struct {
    sv_job *job;
    const sv_training *training;
    sv_eddy_model *model;
    sv_block_reader reader;
    sv_examples examples;
    sv_eddy_batch batch;
    sv_course course;
    sv_squares *squares; /* [streams], of the last validation */
    double zero;         /* the clock when the course's seconds were 0 */
    double start;        /* those seconds at the first update */
} trainer;

/* The same for every peer. */
static double elapsed(trainer *t)
{
    t->course.seconds = t->job->peers.rank == 0 ? sv_clock() - t->zero : 0;
    sv_peers_sum(&t->job->peers, &t->course.seconds, 1, sizeof t->course.seconds);
    return t->course.seconds;
}

/* The model's history goes on from that of the one it starts from. */
static int inherit(trainer *t, sv_error *error)
{
    sv_header *header = &t->job->model->header;
    const char *path = t->training->from;
    sv_model file = {0};
    int status = sv_model_read(&file, path, error);
    if (!status && !sv_is_eddy_model(&file.header))
        status = sv_fail_usage(error, "%s is a model of another --preset than eddies", path);
    if (!status && sv_eddy_model_unpack(t->model, &file, error))
        status = sv_fail_within(error, "%s", path);
    status = status ? status : sv_learned_inherit(header, &file.header, error);
    const int own = header->history_count;
    for (int i = 0; !status && i < own; i++)
        status = sv_header_add_history(&file.header, header->history[i], error);
    header->history_count = 0;
    for (int i = 0; !status && i < file.header.history_count; i++)
        status = sv_header_add_history(header, file.header.history[i], error);
    sv_model_free(&file);
    return status;
}

/* A truth is worth tuning qg on; real tracks are not. The first peer tunes, since a search that the clock
 * ends would differ among them. */
static int tune_guess(trainer *t, sv_error *error)
{
    sv_job *job = t->job;
    sv_blocks *qg = &t->model->qg;
    if (t->training->from || t->training->examples || !sv_series_has(&job->series, "truth"))
        return 0;
    t->model->tuned = true;
    const sv_tuning_budget budget = {t->zero + TUNING_SHARE * sv_job_seconds(job), 0,
                                     job->epochs ? 1 : TUNING_ROUNDS};
    const int status = job->peers.rank == 0 ? sv_blocks_tune(job, &t->reader, qg, budget, error) : 0;
    if (job->peers.rank > 0)
        memset(qg->values, 0, sizeof qg->values);
    sv_peers_sum(&job->peers, qg->values, SV_COUNT(qg->values), sizeof *qg->values);
    return status;
}

/* Of the data and of the command, without the release that ran it. */
static double fingerprint(const trainer *t)
{
    const char *history = t->job->series.stage->history, *command = history ? history : "";
    return (double)crc32_z(t->examples.checksum, (const Bytef *)command, strcspn(command, "#"));
}

static int prepare(trainer *t, bool resumes, sv_error *error)
{
    const sv_training *training = t->training;
    const sv_solver_size *size = &training->config.first;
    sv_job *job = t->job;
    if (size->iterations > SV_EDDY_MOST_ITERATIONS || size->channels > SV_EDDY_MOST_CHANNELS)
        return sv_fail_usage(error, "--preset eddies has at most %d --iterations and %d --channels",
                             SV_EDDY_MOST_ITERATIONS, SV_EDDY_MOST_CHANNELS);
    if (training->from && (sv_job_given(job, "--iterations") || sv_job_given(job, "--channels")))
        return sv_fail_usage(error,
                             "a model keeps its size; leave out --from, or --iterations and --channels");
    if (training->from ? inherit(t, error)
                       : sv_eddy_model_new(t->model, size->iterations, size->channels, job->seed, error))
        return -1;
    if (resumes)
        sv_weights_free(&t->model->weights);
    if ((resumes ? sv_course_read(&t->course, t->model, training->checkpoint, error)
                 : sv_course_begin(&t->course, t->model, error)) ||
        sv_eddy_reader_init(&t->reader, &job->series, t->model->qg.solver, &job->pool, error) ||
        sv_series_cache(&job->series, job->train, job->valid, "covariate", error) ||
        (!resumes && tune_guess(t, error)) ||
        sv_examples_load(&t->examples, job, &t->reader, &t->model->qg, training->examples, error))
        return -1;
    if (resumes && t->course.fingerprint != fingerprint(t))
        return sv_fail(error,
                       "%s is the checkpoint of a training with other options or data; repeat that command, "
                       "or remove the file",
                       training->checkpoint);
    double sum = t->course.fingerprint = fingerprint(t);
    sv_peers_sum(&job->peers, &sum, 1, sizeof sum);
    if (sum != t->course.fingerprint * job->peers.count)
        return sv_fail(error, "the ranks differ in their options or input; give all the same files");
    if (resumes)
        t->zero = sv_clock() - t->course.seconds;
    t->batch = (sv_eddy_batch){job, &t->examples, t->model, .count = training->batch};
    t->squares = SV_NEW(&job->pool, sv_squares, t->examples.streams);
    return t->squares ? sv_eddy_batch_init(&t->batch, training->crop, error) : sv_fail_memory(error);
}

/* Of the model's weights as they are: the mean over the streams of their RMSE over the first guess's. */
static int validate(trainer *t, double *score, sv_error *error)
{
    double sum = 0, count = 0;
    if (sv_examples_validate(&t->examples, t->model, t->job->team, t->squares, error))
        return -1;
    for (const sv_squares *s = t->squares; s < t->squares + t->examples.streams; s++) {
        sum += s->before > 0 ? sqrt(s->after / s->before) : 0;
        count += s->before > 0;
    }
    *score = sum / count;
    return count > 0 ? 0 : sv_fail(error, "--valid has no observation to compare with; take a longer one");
}

static long updates_in_epoch(const trainer *t)
{
    const sv_training *training = t->training;
    return SV_MAX((training->samples ? training->samples : USUAL_SAMPLES) / training->batch, 1);
}

static double share_done(trainer *t)
{
    const double epochs = (double)t->course.adam.updates / (double)updates_in_epoch(t),
                 seconds = sv_job_seconds(t->job);
    double done = t->training->epochs > 0 ? epochs / t->training->epochs : 0;
    if (isfinite(seconds))
        done = fmax(done, (elapsed(t) - t->start) / fmax(seconds - t->start, 1e-9));
    return sv_plateau_hasten(&t->course.plateau, epochs, done);
}

static int learn(trainer *t, sv_log_row *row, sv_error *error)
{
    const sv_training *training = t->training;
    sv_course *course = &t->course;
    sv_weights *weights = &t->model->weights;
    sv_lesson total = {0};
    sv_weights_restore(weights, course->now);
    for (long i = 0; i < updates_in_epoch(t); i++) {
        const double done = share_done(t), rise = fmin((double)(course->adam.updates + 1) / WARM_UP, 1);
        if (i > 0 && done >= 1)
            break;
        sv_progress_show(t->job->series.stage->progress, done);
        row->rate = training->rate * (training->fine_tune ? FINE_RATE : 1) * rise * fmax(1 - done, LAST_RATE);
        const sv_adam_step step = {row->rate, training->decay, training->optimiser == SV_OPTIMISER_MUON};
        const sv_real *gradient = sv_eddy_batch_gradient(&t->batch, course->adam.updates, &total, error);
        if (!gradient)
            return -1;
        if (sv_update_weights(&course->adam, weights, gradient, step, t->job->team, error))
            return sv_fail(error, "the loss is not a number in epoch %d; try a lower --rate", row->epoch);
        const sv_real share = (sv_real)(1 / (1 + AVERAGED * (double)course->adam.updates));
        sv_weights_save(weights, course->now);
        for (size_t k = 0; k < course->adam.size; k++)
            course->mean[k] += share * (course->now[k] - course->mean[k]);
    }
    row->train_loss = total.loss / (double)total.count;
    return 0;
}

static void note_epoch(const trainer *t, const sv_log_row *row)
{
    char text[512] = "; by stream:";
    for (const sv_squares *s = t->squares; s < t->squares + t->examples.streams; s++) {
        const size_t used = strlen(text);
        snprintf(text + used, sizeof text - used, s->before > 0 ? " %.1f" : " -",
                 100 - 100 * sqrt(s->after / s->before));
    }
    sv_job_note(t->job, row, "epoch %d, %.0f s: loss %.4f; on validation %.1f %% ahead of qg%s", row->epoch,
                row->seconds, row->train_loss, 100 * (1 - row->valid_loss),
                t->examples.streams > 1 ? text : "");
}

static void watch(trainer *t)
{
    sv_loss loss = {0};
    for (const sv_squares *s = t->squares; s < t->squares + t->examples.streams; s++)
        for (int k = 0; s->before > 0 && k < SV_LOSS_PARTS; k++)
            loss.parts[k] += s->by_day.parts[k] / s->before;
    sv_plateau_watch(&t->course.plateau, t->course.epoch, &loss);
}

static int run_epoch(trainer *t, sv_error *error)
{
    sv_course *course = &t->course;
    sv_weights *weights = &t->model->weights;
    sv_log_row row = {1, (int)course->epoch + 1, .train_rmse = NAN, .outcome = ""};
    if (learn(t, &row, error))
        return -1;
    sv_weights_restore(weights, course->mean);
    if (validate(t, &row.valid_loss, error))
        return -1;
    course->epoch++;
    if (t->training->stops)
        watch(t);
    if (row.valid_loss < course->best_score) {
        row.outcome = "best";
        course->best_score = row.valid_loss;
        course->best_epoch = course->epoch;
        sv_weights_save(weights, course->best);
    }
    row.seconds = elapsed(t);
    row.valid_rmse = sqrt(t->squares->after / t->squares->count) / t->reader.metres;
    note_epoch(t, &row);
    sv_weights_restore(weights, course->best);
    const char *path = t->job->peers.rank == 0 ? t->training->checkpoint : NULL;
    return path ? sv_course_write(course, t->model, &t->job->model->header, path, error) : 0;
}

static int run(trainer *t, bool resumes, sv_error *error)
{
    sv_course *course = &t->course;
    if (!resumes)
        course->best_score = 1e9;
    if (!resumes && t->training->fine_tune && validate(t, &course->best_score, error))
        return -1;
    t->start = resumes ? 0 : elapsed(t);
    while (course->epoch == 0 || share_done(t) < 1)
        if (run_epoch(t, error))
            return -1;
    if (course->best_epoch == 0)
        sv_job_note(t->job, NULL, "no epoch did better on --valid than %s, so its weights are kept",
                    t->training->from);
    sv_job_note(t->job, NULL, "on --valid the model is %.1f %% ahead of its first guess, the map of qg",
                100 * (1 - course->best_score));
    return sv_eddy_model_pack(t->model, t->job->model, error);
}

int sv_eddy_train(sv_job *job, const sv_training *training, sv_eddy_model *model, sv_error *error)
{
    trainer t = {job, training, model, .zero = sv_clock()};
    const bool resumes = training->checkpoint && access(training->checkpoint, F_OK) == 0;
    const bool failed = prepare(&t, resumes, error) || run(&t, resumes, error);
    sv_eddy_batch_free(&t.batch);
    sv_examples_free(&t.examples);
    sv_pool_free(&t.course.pool);
    return -failed;
}
