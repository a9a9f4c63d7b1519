/* The epochs of one step: Adam with warm-up and cosine decay, and the best weights on validation kept. */
#include <math.h>
#include <unistd.h>

#include "methods/varnet/training/training.h"

static const double WARM_UP = 0.03, LAST_RATE = 0.01;
/* The share of the rate for weights that are trained already: the whole of it undoes what they know. */
static const double FINE_TUNING = 0.2;
/* Training has collapsed when the validation's squared error is this many times its best. */
static const double COLLAPSE = 4;
/* A patch of step 2 costs about as much as this many of step 1. */
enum { STEP2_COST = 8, MOST_SAMPLES = 1536, LEAST_VALIDATION = 8 };

/* Roughly what a value of step 1's window takes to validate on two cores, and the most of a step's time for
 * that. */
static const double SECONDS_PER_VALUE = 4e-7, VALIDATION_SHARE = 0.04;

typedef struct {
    double rate;
    sv_losses training, validation;
    enum { PLAIN, BEST, COLLAPSED } outcome;
} epoch_result;

typedef struct {
    const sv_phase *phase;
    sv_checkpoint *checkpoint;
    sv_weights *weights;
    sv_minibatch *minibatch;
    int step, updates, validations; /* the last two in an epoch */
} learner;

double sv_phase_clock(const sv_phase *phase)
{
    const sv_peers *peers = &phase->job->peers;
    double seconds = peers->rank == 0 ? sv_clock() - phase->zero : 0;
    sv_peers_sum(peers, &seconds, 1, sizeof seconds);
    return phase->checkpoint->seconds = seconds;
}

int sv_phase_save(const sv_phase *phase, sv_error *error)
{
    const sv_training *training = phase->training;
    if (!training->checkpoint || phase->job->peers.rank > 0)
        return 0;
    return sv_checkpoint_write(training->checkpoint, phase->model, phase->checkpoint, error);
}

/* The share of the step that is done: of its epochs or of its time, whichever is more. */
static double share_done(const learner *t, int update)
{
    const sv_phase *phase = t->phase;
    double seconds = sv_phase_clock(phase), start = t->checkpoint->phase_start,
           epochs = phase->training->epochs;
    double now = t->checkpoint->epoch + (double)update / t->updates;
    double done = epochs > 0 ? now / epochs : 0;
    done = fmax(done, phase->deadline > start ? (seconds - start) / (phase->deadline - start) : 1);
    done = sv_plateau_hasten(&t->checkpoint->plateau, now, done);
    sv_progress_show(phase->job->series.stage->progress,
                     phase->span[0] + fmin(done, 1) * (phase->span[1] - phase->span[0]));
    return done;
}

static double rate_at(const learner *t, double done)
{
    double rise = fmin(1, fmax(done / WARM_UP, (double)(t->checkpoint->adam.updates + 1) / 50));
    double fall = LAST_RATE + (1 - LAST_RATE) * (1 + cos(M_PI * fmin(done, 1))) / 2;
    return t->phase->training->rate * t->checkpoint->rate_factor * rise * fall;
}

static int diverged(const learner *t, sv_error *error)
{
    const char *path = t->phase->training->checkpoint;
    return sv_fail(error, "the loss is not a number in epoch %.0f of step %d; try a lower --rate%s",
                   t->checkpoint->epoch + 1, t->step + 1,
                   path && access(path, F_OK) == 0 ? " (the last good checkpoint is kept)" : "");
}

static int learn(const learner *t, epoch_result *epoch, sv_error *error)
{
    for (int count = 0; count < t->updates; count++) {
        double done = share_done(t, count);
        if (count > 0 && done >= 1)
            break;
        sv_losses losses;
        const sv_real *gradient =
            sv_minibatch_gradient(t->minibatch, t->checkpoint->adam.updates, &losses, error);
        if (!gradient)
            return -1;
        sv_adam_step step = {epoch->rate = rate_at(t, done), t->phase->training->decay,
                             t->phase->training->optimiser == SV_OPTIMISER_MUON};
        if (!isfinite(losses.loss) ||
            sv_update_weights(&t->checkpoint->adam, t->weights, gradient, step, t->phase->job->team, error))
            return diverged(t, error);
        epoch->training.loss += (losses.loss - epoch->training.loss) / (count + 1);
        epoch->training.squared_error += (losses.squared_error - epoch->training.squared_error) / (count + 1);
    }
    return 0;
}

static void keep_as_best(const learner *t, sv_losses losses)
{
    t->checkpoint->best_loss = losses.loss;
    t->checkpoint->best_error = losses.squared_error;
    sv_weights_save(t->weights, t->checkpoint->best);
}

static int validate(const learner *t, epoch_result *epoch, sv_error *error)
{
    sv_checkpoint *checkpoint = t->checkpoint;
    if (sv_minibatch_validate(t->minibatch, t->validations, &epoch->validation, error))
        return -1;
    if (!isfinite(epoch->validation.loss))
        return diverged(t, error);
    if (epoch->validation.loss < checkpoint->best_loss) {
        epoch->outcome = BEST;
        keep_as_best(t, epoch->validation);
    } else if (epoch->validation.squared_error > COLLAPSE * checkpoint->best_error) {
        epoch->outcome = COLLAPSED;
        checkpoint->rate_factor /= 2;
        sv_weights_restore(t->weights, checkpoint->best);
    }
    return 0;
}

/* The weights that a step starts from compete too: further training need not improve a model. */
static int begin(const learner *t, bool fresh, sv_error *error)
{
    sv_losses losses;
    if (sv_minibatch_warm_up(t->minibatch, fresh, error) ||
        sv_minibatch_validate(t->minibatch, t->validations, &losses, error))
        return -1;
    if (!isfinite(losses.loss))
        return diverged(t, error);
    keep_as_best(t, losses);
    t->checkpoint->rate_factor = fresh ? 1 : FINE_TUNING;
    return 0;
}

static void report(const learner *t, const epoch_result *e)
{
    static const char *const words[] = {"", "best", "collapsed"};
    static const char *const remarks[] = {"", ", best",
                                          ", collapsed: back to the best weights, at half the rate"};
    const sv_log_row row = {t->step + 1,
                            (int)t->checkpoint->epoch,
                            t->checkpoint->seconds,
                            e->rate,
                            e->training.loss,
                            sqrt(e->training.squared_error),
                            e->validation.loss,
                            sqrt(e->validation.squared_error),
                            words[e->outcome]};
    sv_job_note(t->phase->job, &row,
                "step %d, epoch %d, %.0f s: loss %.4g, rmse %.4g; validation %.4g, %.4g%s", row.step,
                row.epoch, row.seconds, row.train_loss, row.train_rmse, row.valid_loss, row.valid_rmse,
                remarks[e->outcome]);
}

static int run_epochs(const learner *t, bool fresh, sv_error *error)
{
    sv_checkpoint *checkpoint = t->checkpoint;
    if (sv_checkpoint_begin(checkpoint, t->weights, error) ||
        (checkpoint->epoch == 0 && begin(t, fresh, error)))
        return -1;
    double first_error = checkpoint->epoch == 0 ? checkpoint->best_error : NAN;
    while (checkpoint->epoch == 0 || share_done(t, 0) < 1) {
        epoch_result epoch = {0};
        if (learn(t, &epoch, error) || validate(t, &epoch, error))
            return -1;
        checkpoint->epoch++;
        if (t->phase->training->stops)
            sv_plateau_watch(&checkpoint->plateau, checkpoint->epoch, &epoch.validation.parts);
        if (checkpoint->plateau.found == checkpoint->epoch)
            sv_weights_restore(t->weights, checkpoint->best);
        sv_phase_clock(t->phase);
        if (sv_phase_save(t->phase, error))
            return -1;
        report(t, &epoch);
    }
    if (checkpoint->plateau.found > 0)
        sv_job_note(t->phase->job, NULL,
                    "step %d gained nothing clear after epoch %.0f; --epochs sets a length", t->step + 1,
                    checkpoint->plateau.marked);
    if (isfinite(first_error))
        sv_job_note(t->phase->job, NULL, "step %d took the validation's rmse from %.4g to %.4g", t->step + 1,
                    sqrt(first_error), sqrt(checkpoint->best_error));
    sv_weights_restore(t->weights, checkpoint->best);
    return 0;
}

static double affordable_validations(const sv_phase *phase, int step)
{
    double seconds = sv_job_seconds(phase->job) * (phase->span[1] - phase->span[0]);
    double values = (double)sv_box_cells(phase->sampler->crop) * sv_steps_read(&phase->model->config);
    return VALIDATION_SHARE * seconds / (SECONDS_PER_VALUE * values * (step == 1 ? STEP2_COST : 1));
}

int sv_phase_run(const sv_phase *phase, sv_error *error)
{
    const sv_training *training = phase->training;
    learner t = {phase, phase->checkpoint, .step = (int)phase->checkpoint->phase};
    t.weights = &phase->model->weights[t.step];
    double samples = training->samples
                         ? training->samples
                         : fmin(3 * sv_patch_sampler_cover(phase->sampler, phase->job->train), MOST_SAMPLES);
    samples /= t.step == 1 ? STEP2_COST : 1;
    int batch = t.step == 1 ? (training->batch + 1) / 2 : training->batch;
    t.updates = (int)ceil(samples / batch);
    t.validations = (int)fmax(LEAST_VALIDATION, fmin(samples / (phase->model->coverage < 1 ? 2 : 5),
                                                     affordable_validations(phase, t.step)));
    t.validations = training->samples ? (int)fmin(t.validations, ceil(samples)) : t.validations;
    bool fresh = t.weights->count == 0;
    t.minibatch = sv_minibatch_new(phase->model, t.step, phase->sampler, batch, phase->job->team,
                                   &phase->job->peers, error);
    int status = t.minibatch ? run_epochs(&t, fresh, error) : -1;
    sv_minibatch_free(t.minibatch);
    return status;
}
