#include "train/journal.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

int journal_open(journal *log, const char *path, const char *checkpoint, sv_error *error)
{
    if (!(log->path = path))
        return 0;
    if (!(log->file = fopen(path, checkpoint && access(checkpoint, F_OK) == 0 ? "a" : "w")))
        return sv_fail(error, "%s: cannot write: %s", path, strerror(errno));
    if (ftell(log->file) <= 0)
        fputs("step,epoch,seconds,rate,train_loss,train_rmse,valid_loss,valid_rmse,outcome\n", log->file);
    return 0;
}

void journal_epoch(void *context, const sv_epoch *e)
{
    static const char *const words[] = {"", "best", "collapsed"};
    static const char *const remarks[] = {"", ", best",
                                          ", collapsed: back to the best weights, at half the rate"};
    const journal *log = context;
    double training = sqrt(e->training.squared_error), validation = sqrt(e->validation.squared_error);
    if (!log->quiet)
        tool_note(log->tool, "step %d, epoch %d, %.0f s: loss %.4g, rmse %.4g; validation %.4g, %.4g%s",
                  e->step, e->epoch, e->seconds, e->training.loss, training, e->validation.loss, validation,
                  remarks[e->outcome]);
    if (!log->file)
        return;
    fprintf(log->file, "%d,%d,%.1f,%g,%g,%g,%g,%g,%s\n", e->step, e->epoch, e->seconds, e->rate,
            e->training.loss, training, e->validation.loss, validation, words[e->outcome]);
    fflush(log->file);
}

void journal_summary(const journal *log, const sv_model *model)
{
    if (!sv_has_step2(&model->design))
        return;
    if (model->spread_neural == 1 && model->spread_exact == 1)
        tool_note(log->tool,
                  "warning: the spread is not calibrated, as no error stood out from the noise; take a "
                  "--valid with more observations");
    else
        tool_note(log->tool, "the spread is scaled by %.3g for neural conditioning, and by %.3g for exact",
                  model->spread_neural, model->spread_exact);
}

int journal_close(journal *log, sv_error *error)
{
    if (!log->file)
        return 0;
    bool failed = ferror(log->file);
    failed |= fclose(log->file) != 0;
    return failed && error ? sv_fail(error, "%s: cannot write the log", log->path) : 0;
}
