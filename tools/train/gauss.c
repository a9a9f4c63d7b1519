#include "train/gauss.h"

#include <math.h>

#include "gauss/tune.h"
#include "train/output.h"

typedef struct {
    const journal *log;
    double start;
} witness;

static void report(void *context, int round, const sv_gauss *prior, double rmse)
{
    const witness *w = context;
    double seconds = sv_clock() - w->start;
    if (!w->log->quiet)
        tool_note(w->log->tool,
                  "round %d, %.0f s: scales %.3g,%.3g,%.3g, signal %.3g, noise %.3g; validation rmse %.4g",
                  round, seconds, prior->scales[SV_EAST], prior->scales[SV_NORTH], prior->scales[SV_TIME],
                  prior->signal, prior->noise, rmse);
    if (w->log->file)
        fprintf(w->log->file, "1,%d,%.1f,,,,%g,%g,\n", round, seconds, rmse * rmse, rmse);
}

static int write_model(tool *self, const sv_gauss *prior, const char *output, sv_error *error)
{
    sv_header model = {0};
    sv_frame statics = {0};
    int status = sv_gauss_store(prior, &self->stage.in, &model, &statics, error) ||
                 write_plain_model(self, &model, &statics, output, error);
    sv_header_free(&model);
    sv_frame_free(&statics);
    return status ? -1 : 0;
}

int train_gauss(tool *self, const sv_training *training, journal *log, const char *output, sv_error *error)
{
    if (training->from || training->checkpoint)
        return sv_fail_usage(error, "--from and --checkpoint do not go with --method gauss");
    witness w = {log, sv_clock()};
    const sv_tuning tuning = {
        .train = training->train,
        .valid = training->valid,
        .rounds = training->epochs ? training->epochs : SV_TUNING_ROUNDS,
        .seconds = isnan(training->minutes) ? INFINITY : 60 * training->minutes,
        .seed = training->seed,
        .report = report,
        .context = &w,
    };
    sv_pool pool = {0};
    sv_gauss prior;
    int status = sv_gauss_tune(&self->stage, &tuning, self->team, &prior, &pool, error) ||
                 write_model(self, &prior, output, error);
    if (!status)
        tool_note(self, "the spread is scaled by %.3g, above a floor of %.3g", prior.spread_scale,
                  prior.spread_floor);
    sv_pool_free(&pool);
    return status ? -1 : 0;
}
