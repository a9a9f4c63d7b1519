/* The values of the whole, a period at a time. */
#include <string.h>

#include "svt-cat/join.h"

typedef struct {
    sv_stage *stage;
    sv_frame part;
    double run;           /* the checksum that the first shard ended with, */
    const char *run_path; /* and that shard; NULL until then */
} joiner;

/* Every tile has the whole of a variable that is not on the grid. */
static int paste(const sv_header *whole, const join_input *input, bool per_step, const sv_frame *part,
                 sv_frame *frame, sv_error *error)
{
    sv_box box = sv_shard_box(&input->shard, whole);
    for (const sv_variable *v = whole->variables; v < whole->variables + whole->variable_count; v++) {
        if (v->per_step != per_step)
            continue;
        const sv_array *from = sv_frame_find(part, v->name);
        size_t count = v->gridded ? from->count / box.nx / box.ny * sv_header_cells(whole) : from->count;
        sv_array *to = sv_frame_reserve(frame, v, count, error);
        if (!to)
            return -1;
        if (v->gridded)
            sv_array_copy_box(whole, box, SV_PASTE_IN, from, to);
        else if (count > 0)
            memcpy(to->data, from->data, count * v->type);
    }
    return 0;
}

/* A shard's last step tells whether it had the same input and model as the others. */
static int finish_shard(joiner *j, join_input *input, sv_error *error)
{
    const sv_array *mark =
        sv_header_find(&input->header, SV_SHARD_RUN) ? sv_frame_find(&j->part, SV_SHARD_RUN) : NULL;
    double run = 0;
    if (mark && mark->count == 1)
        sv_array_get(mark, 0, 1, &run);
    if (j->run_path && run != j->run)
        return sv_fail(error,
                       "%s and %s are shards of different runs: the input or the model changed in between",
                       j->run_path, input->path);
    j->run = run;
    j->run_path = input->path;
    int status = sv_reader_drain(input->reader, error);
    join_close(input);
    return status;
}

static int join_period(joiner *j, join_input *tiles, int count, sv_error *error)
{
    sv_stage *stage = j->stage;
    sv_range period = sv_shard_steps(&tiles->shard, &stage->out);
    for (long t = period.first; t <= period.last; t++) {
        sv_frame *frame = sv_stage_frame(stage, t, error);
        for (join_input *tile = tiles; frame && tile < tiles + count; tile++)
            if (sv_reader_next(tile->reader, &j->part, error) < 0 ||
                paste(&stage->out, tile, true, &j->part, frame, error) ||
                (t == period.last && finish_shard(j, tile, error)))
                return -1;
        if (!frame || sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    return 0;
}

int join_write(join_input *inputs, int count, sv_stage *stage, sv_error *error)
{
    joiner j = {.stage = stage};
    int tiles = sv_shard_tile_count(&inputs->shard), status = 0;
    for (int i = 0; i < tiles && !status; i++)
        status = paste(&stage->out, &inputs[i], false, &inputs[i].statics, &stage->statics, error);
    status = status || sv_stage_begin(stage, error);
    for (int i = 0; i < count && !status; i += tiles)
        status = join_period(&j, inputs + i, tiles, error);
    sv_frame_free(&j.part);
    return status ? -1 : sv_stage_finish(stage, error);
}
