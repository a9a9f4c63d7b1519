/* Part of a stream: some variables, some steps, some cells. */
#ifndef TOOLS_SVT_SELECT_SELECT_H
#define TOOLS_SVT_SELECT_SELECT_H

#include "stream/stage.h"

/* The options of svt-select; NULL keeps everything. Names are comma-separated shell patterns. */
typedef struct {
    const char *variables, *dropped, *time, *box;
    const char *steps_of; /* a stream, in place of `time` */
    int margin, ahead;
    const char *renamed; /* OLD=NEW */
} sv_selection;

/* Writes the whole output of an open stage. `mask` stays unless it is dropped by name. */
int sv_select(sv_stage *stage, const sv_selection *selection, sv_error *error);

#endif
