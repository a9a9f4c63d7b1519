#include "train/fit.h"

#include <math.h>
#include <string.h>

#include "fit/model.h"
#include "solver/survey.h"
#include "train/output.h"

void fit_options_init(fit_options *options)
{
    static const char *const noise_alphas[] = {"0", "2", "4", NULL};
    *options = (fit_options){.noise_alpha = -1, .knot_spacing = -1};
    const sv_option table[SV_COUNT(options->table)] = {
        SV_CHOICE("--noise-alpha", &options->noise_alpha, noise_alphas,
                  "smoothness of the noise [by validation]"),
        SV_INTEGER("--knot-spacing", &options->knot_spacing, "N", 0, 1e6,
                   "cells over which theta may vary; 0 keeps it constant [8; without truth 16]"),
        SV_FLAG("--likelihood-only", &options->likelihood_only, "do not tune theta on the error of its maps"),
    };
    memcpy(options->table, table, sizeof table);
}

int fit_options_unused(const fit_options *options, sv_error *error)
{
    if (options->noise_alpha < 0 && options->knot_spacing < 0 && !options->likelihood_only)
        return 0;
    return sv_fail_usage(error, "--noise-alpha, --knot-spacing and --likelihood-only go with --method fit");
}

static void report(void *context, const sv_fit_candidate *c)
{
    const journal *log = context;
    if (!log->quiet)
        tool_note(log->tool,
                  "%4.0f s: alpha %d, noise alpha %d and memory %.2g, %s mean, %s theta, %s; validation rmse "
                  "%.4g%s",
                  c->seconds, c->alpha, c->noise_alpha, c->noise_memory, c->mean_map ? "mapped" : "constant",
                  c->varying ? "varying" : "constant", c->tuned ? "tuned" : "likeliest", c->rmse,
                  c->best ? " (best)" : "");
    if (log->file)
        fprintf(log->file, "1,%d,%.1f,,,,%g,%g,\n", c->number, c->seconds, c->rmse * c->rmse, c->rmse);
}

int train_fit(tool *self, const sv_training *training, const fit_options *options, journal *log,
              const char *output, sv_error *error)
{
    if (training->from || training->checkpoint)
        return sv_fail_usage(error, "--from and --checkpoint do not go with --method fit");
    sv_fit_settings settings = sv_fit_defaults;
    settings.train = training->train;
    settings.valid = training->valid;
    settings.minutes = training->minutes;
    settings.seed = training->seed;
    settings.updates = options->likelihood_only ? 0 : training->epochs ? training->epochs : settings.updates;
    /* The networks' --alpha has a default, so only the command line tells whether it was given. */
    settings.alpha = strstr(self->stage.history, " --alpha") ? 2 + 2 * training->design.order : -1;
    settings.noise_alpha = options->noise_alpha < 0 ? -1 : 2 * options->noise_alpha;
    settings.knot_spacing = options->knot_spacing;
    settings.constant_mean = training->mean_map != SV_MEAN_MAP_YES;
    settings.mean_map = training->mean_map != SV_MEAN_MAP_NO;
    settings.report = report;
    settings.context = log;
    sv_fitted fitted = {0};
    sv_header model = {0};
    sv_frame statics = {0};
    bool failed = sv_fit(&self->stage, &settings, self->team, &fitted, error) ||
                  sv_fitted_store(&fitted, &self->stage.in, &model, &statics, error) ||
                  write_plain_model(self, &model, &statics, output, error);
    for (int i = 0; !failed && i < fitted.limit_count; i++)
        tool_note(self, "warning: %s", fitted.limits[i]);
    if (!failed)
        tool_note(self,
                  "fitted to %s: validation rmse %.4g, observation error %.3g; the spread is scaled by %.3g",
                  fitted.from_truth ? "truth" : "obs alone", fitted.rmse, fitted.noise, fitted.spread);
    sv_header_free(&model);
    sv_frame_free(&statics);
    sv_pool_free(&fitted.pool);
    return failed ? -1 : 0;
}
