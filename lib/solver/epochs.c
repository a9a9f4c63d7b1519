/* The epochs of one step: Adam with warm-up and cosine decay, and the best weights on validation kept. */
#include <math.h>

#include "solver/training.h"

static const double WARM_UP = 0.03, LAST_RATE = 0.01;
/* The share of the rate for weights that are trained already: the whole of it undoes what they know. */
static const double FINE_TUNING = 0.2;
/* Training has collapsed when the validation's squared error is this many times its best. */
static const double COLLAPSE = 4;
/* A patch of step 2 costs about as much as this many of step 1. */
enum { STEP2_COST = 8, MOST_SAMPLES = 1536, LEAST_VALIDATION = 8 };

typedef struct {
    const sv_term *term;
    sv_course *course;
    sv_weights *weights;
    sv_lesson *lesson;
    int step, updates, validations; /* the last two in an epoch */
} teacher;

double sv_term_clock(const sv_term *term)
{
    const sv_peers *peers = &term->training->peers;
    double seconds = peers->rank == 0 ? sv_clock() - term->zero : 0;
    sv_peers_sum(peers, &seconds, 1, sizeof seconds);
    return term->course->seconds = seconds;
}

int sv_term_save(const sv_term *term, sv_error *error)
{
    const sv_training *training = term->training;
    if (!training->checkpoint || training->peers.rank > 0)
        return 0;
    return sv_checkpoint_write(training->checkpoint, term->model, term->course, error);
}

/* The share of the step that is done: of its epochs or of its time, whichever is more. */
static double share_done(const teacher *t, int update)
{
    const sv_term *term = t->term;
    double seconds = sv_term_clock(term), start = t->course->phase_start, epochs = term->training->epochs;
    double done = epochs > 0 ? (t->course->epoch + (double)update / t->updates) / epochs : 0;
    done = fmax(done, term->deadline > start ? (seconds - start) / (term->deadline - start) : 1);
    sv_progress_show(term->progress, term->span[0] + fmin(done, 1) * (term->span[1] - term->span[0]));
    return done;
}

static double rate_at(const teacher *t, double done)
{
    double rise = fmin(1, fmax(done / WARM_UP, (double)(t->course->adam.updates + 1) / 50));
    double fall = LAST_RATE + (1 - LAST_RATE) * (1 + cos(M_PI * fmin(done, 1))) / 2;
    return t->term->training->rate * t->course->rate_factor * rise * fall;
}

static int diverged(const teacher *t, sv_error *error)
{
    return sv_fail(error, "the loss is not a number in epoch %.0f of step %d; try a lower --rate%s",
                   t->course->epoch + 1, t->step + 1,
                   t->term->training->checkpoint ? " (the last good checkpoint is kept)" : "");
}

static int learn(const teacher *t, sv_epoch *epoch, sv_error *error)
{
    for (int count = 0; count < t->updates; count++) {
        double done = share_done(t, count);
        if (count > 0 && done >= 1)
            break;
        sv_marks marks;
        const sv_real *gradient = sv_lesson_gradient(t->lesson, t->course->adam.updates, &marks, error);
        if (!gradient)
            return -1;
        sv_adam_step step = {epoch->rate = rate_at(t, done), t->term->training->decay,
                             t->term->training->optimiser == SV_OPTIMISER_MUON};
        if (!isfinite(marks.loss) ||
            sv_adam_update(&t->course->adam, t->weights, gradient, step, t->term->team, error))
            return diverged(t, error);
        epoch->training.loss += (marks.loss - epoch->training.loss) / (count + 1);
        epoch->training.squared_error += (marks.squared_error - epoch->training.squared_error) / (count + 1);
    }
    return 0;
}

static void keep_as_best(const teacher *t, sv_marks marks)
{
    t->course->best_loss = marks.loss;
    t->course->best_error = marks.squared_error;
    sv_weights_save(t->weights, t->course->best);
}

static int judge(const teacher *t, sv_epoch *epoch, sv_error *error)
{
    sv_course *course = t->course;
    if (sv_lesson_validate(t->lesson, t->validations, &epoch->validation, error))
        return -1;
    if (!isfinite(epoch->validation.loss))
        return diverged(t, error);
    if (epoch->validation.loss < course->best_loss) {
        epoch->outcome = SV_EPOCH_BEST;
        keep_as_best(t, epoch->validation);
    } else if (epoch->validation.squared_error > COLLAPSE * course->best_error) {
        epoch->outcome = SV_EPOCH_COLLAPSED;
        course->rate_factor /= 2;
        sv_weights_restore(t->weights, course->best);
    }
    return 0;
}

/* The weights that a step starts from compete too: further training need not improve a model. */
static int begin(const teacher *t, bool fresh, sv_error *error)
{
    sv_marks marks;
    if (sv_lesson_warm_up(t->lesson, fresh, error) ||
        sv_lesson_validate(t->lesson, t->validations, &marks, error))
        return -1;
    if (!isfinite(marks.loss))
        return diverged(t, error);
    keep_as_best(t, marks);
    t->course->rate_factor = fresh ? 1 : FINE_TUNING;
    return 0;
}

static int teach(const teacher *t, bool fresh, sv_error *error)
{
    const sv_training *training = t->term->training;
    sv_course *course = t->course;
    if (sv_course_begin(course, t->weights, error) || (course->epoch == 0 && begin(t, fresh, error)))
        return -1;
    while (course->epoch == 0 || share_done(t, 0) < 1) {
        sv_epoch epoch = {.step = t->step + 1, .epoch = (int)course->epoch + 1};
        if (learn(t, &epoch, error) || judge(t, &epoch, error))
            return -1;
        course->epoch++;
        epoch.seconds = sv_term_clock(t->term);
        if (sv_term_save(t->term, error))
            return -1;
        if (training->report && training->peers.rank == 0)
            training->report(training->context, &epoch);
    }
    sv_weights_restore(t->weights, course->best);
    return 0;
}

int sv_term_run(const sv_term *term, sv_error *error)
{
    const sv_training *training = term->training;
    teacher t = {term, term->course, .step = (int)term->course->phase};
    t.weights = &term->model->weights[t.step];
    double samples = training->samples
                         ? training->samples
                         : fmin(3 * sv_picker_cover(term->picker, training->train), MOST_SAMPLES);
    samples /= t.step == 1 ? STEP2_COST : 1;
    int batch = t.step == 1 ? (training->batch + 1) / 2 : training->batch;
    t.updates = (int)ceil(samples / batch);
    t.validations = (int)fmax(LEAST_VALIDATION, samples / (term->model->coverage < 1 ? 2 : 5));
    t.validations = training->samples ? (int)fmin(t.validations, ceil(samples)) : t.validations;
    bool fresh = t.weights->count == 0;
    t.lesson = sv_lesson_new(term->model, t.step, term->picker, batch, term->team, &training->peers, error);
    int status = t.lesson ? teach(&t, fresh, error) : -1;
    sv_lesson_free(t.lesson);
    return status;
}
