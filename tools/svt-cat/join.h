/* The inverse of sharding (stream/shard.h). */
#ifndef TOOLS_SVT_CAT_JOIN_H
#define TOOLS_SVT_CAT_JOIN_H

#include "stream/stage.h"

typedef struct {
    const char *path;
    sv_reader *reader;
    sv_header header;
    sv_frame statics;
    sv_shard shard;
    long lengths[3]; /* of x, y and time in the whole */
} join_input;

/* Opens inputs that have their paths, puts them in order, and fills the empty header of the whole. Refuses
 * them unless they are every shard of one command, each once. */
int join_open(join_input *inputs, int count, sv_header *whole, sv_error *error);
void join_close(join_input *input);

/* Writes the whole, whose header is the stage's output. */
int join_write(join_input *inputs, int count, sv_stage *stage, sv_error *error);

/* Opens inputs that have their paths, and writes their steps in turn. They share their grid, variables and
 * static fields; the attributes and the history are the last one's. */
int join_periods(join_input *inputs, int count, sv_stage *stage, sv_error *error);

/* The options of these names; NULL where one is not given. */
typedef struct {
    const char *steps_of, *fade_in, *fade_out;
} join_updating;

/* Opens inputs that have their paths, and takes each step from the last of them that has it. The steps are
 * the last input's unless `how` names others, and so are the variables, the static fields and the history. */
int join_update(join_input *inputs, int count, const join_updating *how, sv_stage *stage, sv_error *error);

bool join_same_grid(const sv_header *a, const sv_header *b);

/* With the same type, axes and units. */
bool join_has_variable(const sv_header *header, const sv_variable *variable);

#endif
