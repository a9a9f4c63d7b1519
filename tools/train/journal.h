/* What train tells its user: a line for each epoch, on standard error and in a CSV file, and a summary. */
#ifndef TOOLS_TRAIN_JOURNAL_H
#define TOOLS_TRAIN_JOURNAL_H

#include "common/tool.h"
#include "solver/training.h"

typedef struct {
    tool *tool;
    bool quiet;
    const char *path;
    FILE *file;
} journal;

/* `path` may be NULL. The file is added to if there is a checkpoint to resume from. */
int journal_open(journal *log, const char *path, const char *checkpoint, sv_error *error);

/* An sv_training's `report`. */
void journal_epoch(void *context, const sv_epoch *epoch);

void journal_summary(const journal *log, const sv_model *model);

/* A failure to write is reported unless `error` is NULL. */
int journal_close(journal *log, sv_error *error);

#endif
