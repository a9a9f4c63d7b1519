/* Tiling whose steps and sums go to temporary files, on pieces whose blend is known. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "assim/tiling.h"
#include "stream/cache.h"

enum { NX = 12, NY = 30, STEPS = 25, CELLS = NX * NY, FIELDS = 2 };

static double value_at(long t, long y, long x)
{
    return (double)(t * CELLS + y * NX + x);
}

typedef struct {
    sv_stage stage;
    sv_series series;
    sv_error error;
    long delivered;
    size_t most_held; /* bytes */
} run;

static int feed(void *context, long t, sv_frame *frame, sv_error *error)
{
    const run *r = context;
    double obs[CELLS];
    for (int cell = 0; cell < CELLS; cell++)
        obs[cell] = value_at(t, 0, cell);
    return sv_frame_put(frame, sv_header_find(&r->stage.in, "obs"), obs, CELLS, error);
}

/* Each piece maps its own observations, and their negatives. */
static int solve(void *context, int slot, int worker, const sv_piece pieces[SV_AXES], void *values,
                 sv_error *error)
{
    run *r = context;
    const sv_piece *x = &pieces[SV_EAST], *y = &pieces[SV_NORTH], *time = &pieces[SV_TIME];
    const sv_box box = {(int)x->first + x->skip, (int)y->first + y->skip, x->targets, y->targets};
    const size_t size = sv_pieces_targets(pieces);
    double *fields = values;
    (void)slot, (void)worker;
    for (int k = 0; k < time->targets; k++)
        if (sv_stage_get_box(&r->stage, time->first + time->skip + k, "obs", box,
                             fields + k * sv_box_cells(box), error))
            return -1;
    for (size_t i = 0; i < size; i++)
        fields[size + i] = -fields[i];
    return 0;
}

static int deliver(void *context, long t, double *fields, sv_error *error)
{
    run *r = context;
    double obs[CELLS];
    size_t held = 0;
    assert_int_equal(t, r->delivered++);
    assert_int_equal(sv_stage_get(&r->stage, t, "obs", obs, error), 0);
    for (int cell = 0; cell < CELLS; cell++) {
        assert_true(obs[cell] == value_at(t, 0, cell));
        assert_true(fabs(fields[cell] - obs[cell]) < 1e-9 && fabs(fields[CELLS + cell] + obs[cell]) < 1e-9);
    }
    for (const sv_frame *f = r->stage.frames; f < r->stage.frames + r->stage.capacity; f++)
        for (int i = 0; i < f->count; i++)
            held += f->arrays[i].capacity;
    r->most_held = SV_MAX(r->most_held, held);
    return sv_stage_put(&r->stage, t, "estimate", fields, error);
}

/* Returns the status, and leaves the error in `r`. */
static int blend_in(run *r, size_t room)
{
    static const sv_stage_hooks hooks = {.feed = feed};
    const sv_axis axes[] = {{NX, 0, 1, NULL}, {NY, 0, 1, NULL}, {STEPS, 0, 1, NULL}};
    *r = (run){.stage = {.hooks = &hooks, .context = r, .room = room},
               .series = {&r->stage, .unguarded = true}};
    sv_header *out = &r->stage.out;
    sv_pool pool = {0};
    sv_tiling tiling = {&r->series, .fields = FIELDS, SV_FLOAT64, .context = r, .solve = solve, deliver};
    for (int axis = 0; axis < SV_AXES; axis++)
        tiling.layouts[axis] = sv_layout_halos(&axes[axis], (sv_range){0, axes[axis].count - 1}, false,
                                               (sv_overlap){5, 3, 2}, &pool);
    const bool failed = sv_header_set_axes(out, &axes[0], &axes[1], &axes[2], &r->error) ||
                        sv_header_declare(out, "obs", SV_FLOAT32, "time,y,x", "m", "", &r->error) ||
                        sv_header_copy(&r->stage.in, out, &r->error) ||
                        sv_header_declare(out, "estimate", SV_FLOAT32, "time,y,x", "m", "", &r->error) ||
                        sv_tiling_plan(&tiling, NULL, "", &r->error) ||
                        sv_tiling_run(&tiling, NULL, &r->error);
    sv_series_free(&r->series);
    sv_stage_free(&r->stage);
    sv_pool_free(&pool);
    return -failed;
}

static void pieces_blend_to_the_same_field_in_any_room(void **state)
{
    const size_t step = CELLS * sizeof(float), rooms[] = {1, 13 * step, 0};
    size_t held[SV_COUNT(rooms)];
    (void)state;
    for (int i = 0; i < SV_COUNT(rooms); i++) {
        run r;
        assert_int_equal(blend_in(&r, rooms[i]), 0);
        assert_int_equal(r.delivered, STEPS);
        held[i] = r.most_held;
    }
    assert_true(held[0] <= 3 * step && held[1] <= rooms[1] && held[2] > 20 * step);
}

static void only_a_job_beyond_its_room_needs_a_temporary_folder(void **state)
{
    run r;
    (void)state;
    setenv("TMPDIR", "/dev/null/none", 1);
    assert_int_equal(blend_in(&r, 0), 0);
    assert_int_equal(blend_in(&r, 1), -1);
    assert_non_null(strstr(r.error.message, "set TMPDIR"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pieces_blend_to_the_same_field_in_any_room),
        cmocka_unit_test(only_a_job_beyond_its_room_needs_a_temporary_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
