/* The neural methods: two-step, and each of its steps alone (docs/neural.md). */
#include <unistd.h>

#include "base/text.h"
#include "methods/varnet/eddy/map.h"
#include "methods/varnet/eddy/train.h"
#include "methods/varnet/map.h"
#include "methods/varnet/training/normalisation.h"
#include "methods/varnet/training/training.h"
#include "posterior/exact.h"

extern const sv_method sv_two_step_method;

typedef struct {
    int preset;
    sv_training training;
    sv_windows windows;
    const char *trace;
    sv_exact exact;
    sv_varnet model;
    sv_eddy_model eddy; /* in its place, if this has weights */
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
static const sv_training EDDIES = SV_TRAINING_EDDIES;

enum { PRESET_AUTO, PRESET_EDDIES, PRESET_CPU, PRESET_PAPER };
static const char *const PRESETS[] = {"auto", "eddies", "cpu", "paper", NULL};
static const char *const OPTIMISERS[] = {"adam", "muon", NULL};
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
        SV_TEXT("--examples", &(training).examples, "FILE,...", "eddies: also learn from these maps of qg"), \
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
              "eddies for sea level, cpu for any field, or as published"),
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

/* A preset's settings, but for those that the command gives. */
static sv_training overridden(const sv_job *job, sv_training training, const sv_training *given)
{
    const sv_option to[] = {TRAINING_OPTIONS(training)}, from[] = {TRAINING_OPTIONS(*given)};
    for (int i = 0; i < SV_COUNT(to); i++)
        if (sv_job_given(job, to[i].name))
            copy_value(&to[i], &from[i]);
    return training;
}

/* The first option given that the preset eddies lacks, or NULL. */
static const char *foreign_option(const sv_job *job)
{
    static const char *const shared[] = {
        "--preset",  "--from",      "--fine-tune", "--checkpoint", "--examples",   "--batch",    "--crop",
        "--samples", "--optimiser", "--rate",      "--decay",      "--iterations", "--channels", NULL};
    for (const sv_option *option = TRAINING; option->name; option++)
        if (sv_job_given(job, option->name) && sv_word_index(shared, option->name) < 0)
            return option->name;
    return NULL;
}

/* A training goes on as its model or its checkpoint began. */
static int choose_preset(const sv_job *job, settings *s, sv_error *error)
{
    const char *checkpoint = s->training.checkpoint;
    const char *begun = checkpoint && access(checkpoint, F_OK) == 0 ? checkpoint : s->training.from;
    sv_model file = {0};
    const int status = begun ? sv_model_read(&file, begun, error) : 0;
    const sv_header *in = &job->series.stage->in;
    const bool wanted = s->training.examples || (sv_header_find(in, "covariate") && sv_block_metres(in) > 0);
    const bool suits =
        job->method == &sv_two_step_method && !foreign_option(job) && (wanted || sv_dynamics_suit(in));
    s->preset = (begun ? sv_is_eddy_model(&file.header) : suits) ? PRESET_EDDIES : PRESET_CPU;
    sv_model_free(&file);
    return status;
}

/* The paper's training has its published length. */
static void set_length(const sv_job *job, const settings *s, sv_training *training)
{
    if (job->epochs || !isnan(job->minutes))
        training->epochs = job->epochs;
    training->stops = !job->epochs && s->preset != PRESET_PAPER;
}

static int train_eddies(sv_job *job, settings *s, sv_error *error)
{
    sv_training training = overridden(job, EDDIES, &s->training);
    set_length(job, s, &training);
    if (foreign_option(job))
        return sv_fail_usage(error, "%s goes with --preset cpu or paper, and not with eddies",
                             foreign_option(job));
    if (job->method != &sv_two_step_method)
        return sv_fail_usage(error, "--preset eddies learns both steps at once; take --method two-step");
    return sv_eddy_train(job, &training, &s->eddy, error);
}

static int train(sv_job *job, sv_error *error)
{
    settings *s = job->state;
    const sv_varnet *model = &s->model;
    if (s->training.fine_tune && !s->training.from)
        return sv_fail_usage(error, "--fine-tune needs --from MODEL");
    if (s->preset == PRESET_AUTO && choose_preset(job, s, error))
        return -1;
    if (s->preset == PRESET_EDDIES)
        return train_eddies(job, s, error);
    if (s->training.examples)
        return sv_fail_usage(error, "--examples goes with --preset eddies");
    sv_training training = s->preset == PRESET_PAPER ? overridden(job, PAPER, &s->training) : s->training;
    training.config.method = sv_word_index(sv_varnet_names, job->method->name);
    set_length(job, s, &training);
    /* Without step 1 there is no flow. */
    if (!sv_has_step1(&training.config) && training.config.theta_start == SV_FROM_FLOW)
        training.config.theta_start = SV_FROM_ISOTROPIC;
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
    settings *s = job->state;
    if (sv_is_eddy_model(&job->model->header))
        return sv_eddy_model_unpack(&s->eddy, job->model, error);
    return sv_varnet_unpack(&s->model, job->model, error);
}

static void release(void *state)
{
    settings *s = state;
    sv_varnet_free(&s->model);
    sv_weights_free(&s->eddy.weights);
}

static void check_mean_map(sv_job *job, const sv_varnet *model)
{
    sv_box box;
    job->usual_scale = model->mean_map ? 0 : model->scale;
    if (model->mean_map && !sv_model_locate(&model->header, &job->series.stage->in, &box))
        sv_job_note(job, NULL,
                    "warning: the stream's grid is no part of the model's, so its mean map is not used");
}

/* The preset eddies has no windows, and its members no conditioning. */
static int refuse_options(const sv_job *job, const sv_option *options, sv_error *error)
{
    for (const sv_option *option = options; option->name; option++)
        if (sv_job_given(job, option->name))
            return sv_fail_usage(error, "%s has no use with a model of --preset eddies; leave it out",
                                 option->name);
    return 0;
}

static int map(sv_job *job, sv_error *error)
{
    settings *s = job->state;
    if (s->eddy.weights.count)
        return -(refuse_options(job, MAPPING, error) || sv_eddy_map(job, &s->eddy, error));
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
    if (s->eddy.weights.count)
        return -(refuse_options(job, DRAWING, error) || sv_eddy_draw(job, error));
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
            .needs_model = true, .takes_velocities = true, .distributed = true, .train = train,              \
            .load = load, .map = map, .draw = draw, .free = release                                          \
    }
const sv_method sv_two_step_method =
    NEURAL_METHOD("two-step", "the neural solver: step 1, and step 2 around its result");
const sv_method sv_4dvarnet_method = NEURAL_METHOD("4dvarnet", "step 1 alone, which draws no members");
const sv_method sv_spde_method = NEURAL_METHOD("spde", "step 2 alone");
