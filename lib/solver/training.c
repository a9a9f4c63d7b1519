#include "solver/training.h"

#include <math.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "solver/calibration.h"
#include "solver/survey.h"

/* The shares of --minutes that go to step 1, step 2 and the calibration, of those that run. */
static const double SHARES[] = {0.70, 0.24, 0.06};

typedef struct {
    sv_stage *stage;
    const sv_training *training;
    sv_model *model;
    sv_archive *archive;
    sv_source source;
    sv_picker picker;
    sv_course course;
    sv_term term;
} trainer;

sv_training sv_training_defaults(bool published)
{
    if (published)
        return (sv_training){sv_design_paper,      .minutes = NAN, .batch = 2,
                             .crop = 120,          .rate = 1e-3,   .mean_map = SV_MEAN_MAP_NO,
                             .peers = {.count = 1}};
    return (sv_training){sv_design_cpu,        .minutes = NAN,    .batch = 4,
                         .crop = 48,           .rate = 5e-3,      .optimiser = SV_OPTIMISER_MUON,
                         .decay = 0.05,        .truncated = 0.04, .augment = SV_AUGMENT_GEOSTROPHIC,
                         .peers = {.count = 1}};
}

static int open_archive(trainer *t, sv_error *error)
{
    const sv_range ranges[] = {t->training->train, t->training->valid};
    const char *const patterns[] = {"truth", "obs", "obs_sd",
                                    sv_reads_theta(&t->training->design) ? "theta_*" : NULL, NULL};
    if (!sv_stage_require(t->stage, "obs", "make it with obs-mask or nc-import", error) ||
        !sv_stage_require(t->stage, "obs_sd", "make it with obs-mask or nc-import", error))
        return -1;
    t->picker.has_truth = sv_header_find(&t->stage->in, "truth");
    if (t->picker.has_truth && !sv_stage_require(t->stage, "truth", "drop it with svt-select", error))
        return -1;
    return (t->archive = sv_archive_open(t->stage, patterns, 2, ranges, error)) ? 0 : -1;
}

/* Of the data and of the command, without the release that ran it. */
static double fingerprint(const trainer *t)
{
    const char *command = t->stage->history ? t->stage->history : "", *remark = strrchr(command, '#');
    return (double)crc32_z(sv_archive_checksum(t->archive), (const Bytef *)command,
                           remark ? (size_t)(remark - command) : strlen(command));
}

static int resume(trainer *t, sv_error *error)
{
    const char *path = t->training->checkpoint;
    if (sv_checkpoint_read(path, t->model, &t->course, error))
        return -1;
    if (t->course.fingerprint != fingerprint(t))
        return sv_fail(error,
                       "%s is the checkpoint of a training with other options or data; repeat that command, "
                       "or remove the file",
                       path);
    return sv_source_init(&t->source, t->model, t->stage, t->archive, error);
}

/* Takes the steps of another model, with the parts of the design that shaped them. */
static int inherit(trainer *t, sv_error *error)
{
    const sv_training *training = t->training;
    sv_model *model = t->model;
    if (sv_model_read(model, training->from, error))
        return -1;
    if (sv_model_check(model, &t->stage->in, error))
        return sv_fail_within(error, "%s", training->from);
    const sv_design old = model->design;
    if (!sv_has_step1(&old) != !sv_has_step1(&training->design) ||
        (!training->fine_tune && training->design.method != SV_METHOD_TWO_STEP))
        return sv_fail_usage(
            error, "--from puts a new step 2 on the step 1 of a model, with --method two-step; with "
                   "--fine-tune it takes a model that has the steps of --method");
    if (!training->fine_tune || !sv_has_step2(&old) || !sv_has_step2(&training->design)) {
        sv_weights_free(&model->weights[1]);
        model->design = training->design;
        model->design.update = old.update;
        model->design.first = old.first;
        model->design.unet_channels = old.unet_channels;
        model->design.unet_levels = old.unet_levels;
    }
    t->course.phase = training->fine_tune ? SV_PHASE_STEP1 : SV_PHASE_STEP2;
    return sv_design_check(&model->design, error);
}

/* The model takes the stream's grid, history and units. */
static int adopt_stream(trainer *t, sv_error *error)
{
    const sv_header *in = &t->stage->in;
    sv_header header = {.geographic = in->geographic, .calendar = in->calendar};
    sv_axis time = {0, in->time.first, in->time.step, NULL};
    int status = sv_header_set_axes(&header, &in->x, &in->y, &time, error) ||
                 sv_header_set(&header, "units", sv_header_find(in, "obs")->units, error);
    const sv_header *pasts[] = {&t->model->header, in};
    for (int k = 0; k < SV_COUNT(pasts); k++)
        for (int i = 0; i < pasts[k]->history_count && !status; i++)
            status = sv_header_add_history(&header, pasts[k]->history[i], error);
    sv_header_free(&t->model->header);
    t->model->header = header;
    t->model->mean_map = NULL;
    return -(status != 0);
}

static int start(trainer *t, sv_error *error)
{
    const sv_training *training = t->training;
    sv_model *model = t->model;
    bool keeps_units = training->from && !training->fine_tune;
    model->design = training->design;
    if ((training->from && inherit(t, error)) || (!keeps_units && adopt_stream(t, error)) ||
        (t->stage->history && sv_header_add_history(&model->header, t->stage->history, error)) ||
        sv_source_init(&t->source, model, t->stage, t->archive, error))
        return -1;
    if (!keeps_units)
        model->mirrored = training->augment != SV_AUGMENT_NONE;
    model->spread_neural = model->spread_exact = 1;
    t->course.fingerprint = fingerprint(t);
    const sv_survey survey = {t->archive,      &t->source.domain, t->picker.has_truth ? "truth" : "obs",
                              training->train, training->valid,   training->mean_map};
    /* A step 2 that is trained further keeps its unit, as a share of the field's. */
    double share = model->weights[1].count > 0 ? model->anomaly_scale / model->scale : NAN;
    if (sv_survey_run(&survey, keeps_units, model, error))
        return -1;
    model->anomaly_scale = isnan(share) ? model->anomaly_scale : share * model->scale;
    return 0;
}

static bool runs(const trainer *t, int phase)
{
    if (phase == SV_PHASE_STEP1)
        return sv_has_step1(&t->model->design) && (!t->training->from || t->training->fine_tune);
    return sv_has_step2(&t->model->design);
}

static void schedule(trainer *t, int phase)
{
    double total = 0, before = 0;
    for (int i = 0; i < SV_COUNT(SHARES); i++) {
        total += runs(t, i) ? SHARES[i] : 0;
        before += runs(t, i) && i < phase ? SHARES[i] : 0;
    }
    t->term.span[0] = before / total;
    t->term.span[1] = (before + SHARES[phase]) / total;
    t->term.deadline = isnan(t->training->minutes) ? INFINITY : 60 * t->training->minutes * t->term.span[1];
}

static int check_peers(const trainer *t, sv_error *error)
{
    const sv_peers *peers = &t->training->peers;
    const double own[] = {t->course.fingerprint, t->course.phase, t->course.epoch};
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
    const sv_training *training = t->training;
    const sv_design *design = &t->model->design;
    long shortest =
        SV_MIN(training->train.last - training->train.first, training->valid.last - training->valid.first) +
        1;
    if (sv_has_step2(design) && t->model->coverage == 1 && shortest < design->second.window)
        return sv_fail(error, "--train and --valid each need %d steps or more, or a shorter --spde-window",
                       design->second.window);
    return 0;
}

static int run_phases(trainer *t, sv_error *error)
{
    const sv_training *training = t->training;
    const sv_domain *domain = &t->source.domain;
    t->picker =
        (sv_picker){&t->source,
                    t->picker.has_truth,
                    training->train,
                    training->valid,
                    {.nx = SV_MIN(training->crop, domain->nx), .ny = SV_MIN(training->crop, domain->ny)},
                    training->seed,
                    training->augment,
                    training->truncated};
    for (int step = 0; step < 2; step++) {
        t->model->weights[step].sealed = t->model->weights[step].count > 0;
        t->model->weights[step].seed = training->seed;
    }
    t->term.zero -= t->course.seconds;
    for (int phase; (phase = (int)t->course.phase) < SV_PHASE_DONE;) {
        if (runs(t, phase)) {
            schedule(t, phase);
            if (phase == SV_PHASE_CALIBRATION ? sv_calibrate(&t->term, error) : sv_term_run(&t->term, error))
                return -1;
        }
        sv_term_clock(&t->term);
        sv_course_advance(&t->course);
        if (sv_term_save(&t->term, error))
            return -1;
    }
    return 0;
}

int sv_train(sv_stage *stage, const sv_training *training, sv_team *team, sv_model *model, sv_error *error)
{
    trainer t = {.stage = stage, .training = training, .model = model};
    t.term = (sv_term){training, &t.picker, model, &t.course, team, stage->progress, .zero = sv_clock()};
    bool resumes = training->checkpoint && access(training->checkpoint, F_OK) == 0;
    bool failed = sv_design_check(&training->design, error) || open_archive(&t, error) ||
                  (resumes ? resume(&t, error) : start(&t, error)) || check_peers(&t, error) ||
                  check_periods(&t, error) || run_phases(&t, error);
    sv_pool_free(&t.course.pool);
    sv_source_free(&t.source);
    sv_archive_free(t.archive);
    return -failed;
}
