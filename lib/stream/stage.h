/* One stage of a pipe: it passes on what it got, adds or replaces its own variables, and holds only the
 * steps that it needs.
 *
 *     sv_stage_open(&stage, NULL, error);                     the input's header and static variables
 *     sv_header_declare(&stage.out, "estimate", ...);         and sv_stage_put for new static ones
 *     sv_stage_begin(&stage, error);                          writes the header
 *     for (long t = 0; t < stage.in.time.count; t++) {
 *         sv_stage_get(&stage, t + 2, "obs", obs, error);     reads ahead as far as it must
 *         sv_stage_put(&stage, t, "estimate", x, error);
 *         sv_stage_emit(&stage, t + 1, t - 1, error);         writes step t and keeps it and t - 1
 *     }
 *     sv_stage_finish(&stage, error);                         checks the input's end, then ends the output
 *
 * A stage need not have an input (a simulator) nor an output (a score). With `in_memory` it keeps every
 * step, and a second mapping function can run on what the first has put, after sv_stage_rewind.
 * With a `shard`, only its steps and box are written, and the fields that the stage puts cover that box.
 * A stage is used from one thread. */
#ifndef SV_STREAM_STAGE_H
#define SV_STREAM_STAGE_H

#include "base/progress.h"
#include "stream/reader.h"
#include "stream/shard.h"
#include "stream/writer.h"

/* What is done around a function that runs a stage, without its knowing. Each may be NULL. */
typedef struct {
    /* Fills the frame of step t, in place of a reader. Such a stage writes nothing. */
    int (*feed)(void *context, long t, sv_frame *frame, sv_error *error);
    /* Comes before the header is written, and may still change it. */
    int (*prepare)(void *context, sv_error *error);
    /* Likewise before each of the stage's own steps. */
    int (*revise)(void *context, long t, sv_error *error);
} sv_stage_hooks;

/* Start from {0}, and set the first six fields as needed. */
typedef struct {
    const char *path;      /* of the output; NULL is standard output */
    bool compress;         /* the output */
    bool in_memory;        /* write nothing and forget nothing */
    const char *history;   /* this stage's line, added by sv_stage_begin */
    sv_progress *progress; /* shows the share of steps emitted; may be NULL */
    sv_shard shard;
    sv_header in, out;
    sv_frame statics;
    sv_frame part; /* what a shard writes */
    sv_reader *reader;
    sv_writer *writer;
    sv_frame *frames; /* steps first .. first + held - 1, then spare frames */
    long first, held, capacity, emitted;
    const sv_stage_hooks *hooks; /* may be NULL */
    void *context;
    /* If not 0, the bytes beyond which the held steps go to a temporary file, the shelf. A step that is
     * written may then lose the variables that the stage has added. */
    size_t room;
    bool has_shelf;
    int shelf;
} sv_stage;

/* Opens the input (NULL: standard input) and starts `out` as a copy of `in`. */
int sv_stage_open(sv_stage *stage, const char *path, sv_error *error);
void sv_stage_free(sv_stage *stage);

/* Checks the rest of an input that was just opened and lets it go. The output keeps its grid and its static
 * variables, and has `steps` regular steps from the same first time. */
int sv_stage_keep_statics(sv_stage *stage, long steps, sv_error *error);

/* The input's variable, if it is one field of the grid, static or per step. Otherwise fails with a message
 * that ends with `remedy`, such as "make it with obs-mask". */
const sv_variable *sv_stage_require(const sv_stage *stage, const char *name, const char *remedy,
                                    sv_error *error);

/* The steps and the cells that are worked on: all, or those of a shard with its margins. */
sv_range sv_stage_steps(const sv_stage *stage);
sv_box sv_stage_box(const sv_stage *stage);

/* The frame of step t, read if need be; valid until the next call on the stage. */
sv_frame *sv_stage_frame(sv_stage *stage, long t, sv_error *error);

/* The values of an input variable of fixed size, at step t or static. After a put of the same name and
 * step, they are the values put. */
int sv_stage_get(sv_stage *stage, long t, const char *name, double *values, sv_error *error);

/* The same for a variable of the output, which the stage may itself have declared and put. */
int sv_stage_peek(sv_stage *stage, long t, const char *name, double *values, sv_error *error);

/* A field that the stage has put at step t: [ny][nx] of its box. */
int sv_stage_peek_box(sv_stage *stage, long t, const char *name, double *values, sv_error *error);

/* Sets the values of an output variable of fixed size, at step t or (before sv_stage_begin) static. */
int sv_stage_put(sv_stage *stage, long t, const char *name, const double *values, sv_error *error);

/* The `count` values of an output variable at step t, to be filled in parts with sv_array_set. */
sv_array *sv_stage_reserve(sv_stage *stage, long t, const char *name, sv_error *error);

int sv_stage_begin(sv_stage *stage, sv_error *error);

/* Writes the steps before `end` that are not yet written, and forgets the written ones before `keep`. */
int sv_stage_emit(sv_stage *stage, long end, long keep, sv_error *error);

/* Emits the remaining steps, checks the input to its end, and only then ends the output. */
int sv_stage_finish(sv_stage *stage, sv_error *error);

/* For a stage in memory: what was its output becomes its input. */
int sv_stage_rewind(sv_stage *stage, sv_error *error);

#endif
