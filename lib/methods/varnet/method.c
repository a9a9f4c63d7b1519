/* The neural methods: two-step, and each of its steps alone (docs/neural.md). */
#include "base/text.h"
#include "methods/varnet/map.h"
#include "methods/varnet/training/normalisation.h"
#include "methods/varnet/training/training.h"
#include "posterior/exact.h"

typedef struct {
    int preset;
    sv_training training;
    sv_windows windows;
    const char *trace;
    sv_exact exact;
    sv_varnet model;
} settings;

/* What learns best on a CPU, and the published configuration. */
static const settings DEFAULTS = {
    .training = {SV_CONFIG_CPU, .epochs = 60, .batch = 4, .crop = 48, .rate = 5e-3,
                 .optimiser = SV_OPTIMISER_MUON, .decay = 0.05, .truncated = 0.04,
                 .augment = SV_AUGMENT_GEOSTROPHIC},
    .windows = {SV_USUAL_TILE, 0},
    .exact = SV_EXACT_DEFAULTS,
};
static const sv_training PAPER = {SV_CONFIG_PAPER, .epochs = 1100, .batch = 2,
                                  .crop = 120,     .rate = 1e-3,   .mean_map = SV_MEAN_MAP_NO};

static const char *const PRESETS[] = {"cpu", "paper", NULL}, *const OPTIMISERS[] = {"adam", "muon", NULL};
static const char *const AUGMENTS[] = {"none", "geostrophic", "all", NULL};
static const char *const MEAN_MAPS[] = {"auto", "yes", "no", NULL};
static const char *const FIRST_GUESSES[] = {"auto", "kriging", "qg", NULL};
#define TRAINING_OPTIONS(training)                                                                           \
    SV_TEXT("--from", &(training).from, "MODEL", "take step 1 from this model"),                             \
        SV_FLAG("--fine-tune", &(training).fine_tune, "take all of that model, and train it further"),       \
        {"--checkpoint",                                                                                     \
         SV_OPTION_TEXT,                                                                                     \
         (void *)&(training).checkpoint,                                                                     \
         "FILE",                                                                                             \
         "save here after each epoch, and resume from here",                                                 \
         .unrecorded = true,                                                                                 \
         .output = true},                                                                                    \
        SV_INTEGER("--batch", &(training).batch, "N", 1, 1024, "patches in an update; step 2 takes half"),   \
        SV_INTEGER("--crop", &(training).crop, "N", 4, 4096, "cells along the side of a patch"),             \
        SV_INTEGER("--samples", &(training).samples, "N", 1, 1e9,                                            \
                   "patches in an epoch; step 2 takes an eighth [by the data]"),                             \
        SV_CHOICE("--optimiser", &(training).optimiser, OPTIMISERS,                                          \
                  "muon is Adam with orthogonal moves for the kernels"),                                     \
        SV_REAL("--rate", &(training).rate, "R", 1e-9, 1e9,                                                  \
                "the peak learning rate; a fine-tuned step takes a fifth"),                                  \
        SV_REAL("--decay", &(training).decay, "D", 0, 100, "weight decay"),                                  \
        SV_CHOICE("--augment", &(training).augment, AUGMENTS, "mirror the patches"),                         \
        SV_REAL("--truncate", &(training).truncated, "SHARE", 0, 1,                                          \
                "of windows with no later observations, for infer --lead"),                                  \
        SV_CHOICE("--mean-map", &(training).mean_map, MEAN_MAPS,                                             \
                  "work about the training period's mean map"),                                              \
        SV_CHOICE("--first-guess", &(training).first_guess, FIRST_GUESSES,                                   \
                  "of step 1; auto tries qg on sea level"),                                                  \
        SV_CONFIG_OPTIONS((training).config)
static const sv_option TRAINING[] = {
    SV_CHOICE("--preset", &DEFAULTS.preset, PRESETS,
              "the defaults: what learns best on a CPU, or as published"),
    TRAINING_OPTIONS(DEFAULTS.training),
    {0},
};
#define WINDOW_OPTIONS                                                                                       \
    SV_INTEGER("--tile", &DEFAULTS.windows.tile, "N", 8, 4096, "cells along a side of the blended tiles"),   \
        SV_INTEGER("--hop", &DEFAULTS.windows.hop, "N", 1, 9,                                                \
                   "steps between the blended windows [1; for members 3]")
static const sv_option MAPPING[] = {
    WINDOW_OPTIONS,
    SV_OUTPUT("--trace", &DEFAULTS.trace, "in place of a map, write the iterates in one window here"),
    {0},
};
static const sv_option DRAWING[] = {WINDOW_OPTIONS, SV_EXACT_DRAW_OPTIONS(DEFAULTS.exact), {0}};

static void copy_value(const sv_option *to, const sv_option *from)
{
    if (to->type == SV_OPTION_REAL)
        *(double *)to->target = *(const double *)from->target;
    else if (to->type == SV_OPTION_TEXT)
        *(const char **)to->target = *(const char *const *)from->target;
    else if (to->type == SV_OPTION_FLAG)
        *(bool *)to->target = *(const bool *)from->target;
    else
        *(int *)to->target = *(const int *)from->target;
}

/* The published settings, but for those that the command gives. */
static sv_training as_published(const sv_job *job, const sv_training *given)
{
    sv_training training = PAPER;
    const sv_option to[] = {TRAINING_OPTIONS(training)}, from[] = {TRAINING_OPTIONS(*given)};
    for (int i = 0; i < SV_COUNT(to); i++)
        if (sv_job_given(job, to[i].name))
            copy_value(&to[i], &from[i]);
    return training;
}

static int train(sv_job *job, sv_error *error)
{
    settings *s = job->state;
    const sv_varnet *model = &s->model;
    sv_training training = s->preset ? as_published(job, &s->training) : s->training;
    training.config.method = sv_word_index(sv_varnet_names, job->method->name);
    training.epochs = job->epochs || !isnan(job->minutes) ? job->epochs : training.epochs;
    /* Without step 1 there is no flow. */
    if (!sv_has_step1(&training.config) && training.config.theta_start == SV_FROM_FLOW)
        training.config.theta_start = SV_FROM_ISOTROPIC;
    if (training.fine_tune && !training.from)
        return sv_fail_usage(error, "--fine-tune needs --from MODEL");
    if (sv_train(job, &training, &s->model, error))
        return -1;
    if (model->qg.solver)
        sv_job_note(job, NULL, "the first guess is the map of qg");
    /* The networks keep a header of their own, which may go back to the model that they started from. */
    sv_model_free(job->model);
    return sv_varnet_pack(model, job->model, error);
}

static int load(sv_job *job, sv_error *error)
{
    return sv_varnet_unpack(&((settings *)job->state)->model, job->model, error);
}

static void release(void *state)
{
    sv_varnet_free(&((settings *)state)->model);
}

static void check_mean_map(sv_job *job, const sv_varnet *model)
{
    sv_box box;
    job->usual_scale = model->mean_map ? 0 : model->scale;
    if (model->mean_map && !sv_model_locate(&model->header, &job->series.stage->in, &box))
        sv_job_note(job, NULL,
                    "warning: the stream's grid is no part of the model's, so its mean map is not used");
}

static int map(sv_job *job, sv_error *error)
{
    settings *s = job->state;
    check_mean_map(job, &s->model);
    if (!s->trace)
        return sv_neural_map(&job->series, &s->model, s->windows, job->lead, job->team, error);
    if (job->series.stage->shard.count)
        return sv_fail_usage(error, "--trace does not go with --shard");
    job->series.stage->path = s->trace;
    return sv_neural_trace(&job->series, &s->model, job->team, error);
}

static int draw(sv_job *job, sv_error *error)
{
    settings *s = job->state;
    sv_exact exact = s->exact;
    if (!sv_has_step2(&s->model.config))
        return sv_fail(
            error, "the model has no step 2, and so no prior to draw from; train one with --method two-step");
    check_mean_map(job, &s->model);
    if (exact.conditioning > SV_CONDITION_NEURAL)
        return sv_exact_draw(job, exact, error);
    return -(
        sv_exact_check_draw(job, &exact, error) ||
        sv_neural_members(&job->series, &s->model, s->windows, job->members, job->spread, job->team, error));
}

#define NEURAL_METHOD(name, summary)                                                                         \
    {                                                                                                        \
        name, summary, &DEFAULTS, sizeof DEFAULTS, {TRAINING, MAPPING, DRAWING},                             \
            .needs_model = true, .distributed = true, .train = train, .load = load, .map = map,              \
            .draw = draw, .free = release                                                                    \
    }
const sv_method sv_two_step_method =
    NEURAL_METHOD("two-step", "the neural solver: step 1, and step 2 around its result");
const sv_method sv_4dvarnet_method = NEURAL_METHOD("4dvarnet", "step 1 alone, which draws no members");
const sv_method sv_spde_method = NEURAL_METHOD("spde", "step 2 alone");
