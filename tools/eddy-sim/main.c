#include "common/tool.h"
#include "grid/place.h"
#include "io/import/coast.h"
#include "qg/random_eddies.h"

enum { COAST, NO_LAND };
static const char *const LAND_NAMES[] = {"coast", "none", NULL};

typedef struct {
    int size[2], steps, land;
    const char *box, *date;
    uint64_t seed;
} settings;

static int make_grid(sv_header *out, const settings *s, sv_error *error)
{
    sv_axis x, y, time = {s->steps, 0, 1, NULL};
    out->geographic = true;
    out->calendar = SV_CALENDAR_STANDARD;
    return -(sv_place_cells(s->box, s->size[0], s->size[1], &x, &y, error) ||
             sv_place_date(s->date, &time.first, error) || sv_header_set_axes(out, &x, &y, &time, error) ||
             sv_memory_check(32.0 * s->size[0] * s->size[1], "the grid", "give a smaller --size", error));
}

static int put_shoreline(sv_stage *stage, double *sea, sv_pool *pool, sv_error *error)
{
    sv_header *out = &stage->out;
    const sv_coast *coast = sv_coast_read(pool, error);
    return -(!coast || sv_coast_mask(coast, &out->x, &out->y, sea, error) ||
             sv_header_declare(out, "mask", SV_FLOAT32, "y,x", "1", "1 in the domain, 0 on land", error) ||
             sv_stage_put(stage, 0, "mask", sea, error));
}

static int run(tool *self, void *context, sv_error *error)
{
    const settings *s = context;
    sv_stage *stage = &self->stage;
    if (make_grid(&stage->out, s, error))
        return -1;
    sv_pool pool = {0};
    double *sea = SV_NEW(&pool, double, sv_header_cells(&stage->out));
    for (size_t cell = 0; sea && cell < sv_header_cells(&stage->out); cell++)
        sea[cell] = 1;
    const bool failed = (!sea && sv_fail_memory(error)) ||
                        (s->land == COAST && put_shoreline(stage, sea, &pool, error)) ||
                        sv_random_eddies_draw(stage, sea, s->seed, error);
    sv_pool_free(&pool);
    return -failed;
}

int main(int argc, char **argv)
{
    settings s = {{1440, 720}, .steps = 10, .box = "-180,180,-90,90", .date = SV_FIRST_DATE};
    const sv_option options[] = {
        SV_TEXT("--box", &s.box, "W,E,S,N", "the box that the cells fill"),
        SV_SIZE("--size", s.size, 1, SV_MOST_CELLS, "cells to write"),
        SV_INTEGER("--steps", &s.steps, "N", 1, SV_MOST_STEPS, "days to write"),
        SV_TEXT("--date", &s.date, "DATE", "the date of step 0"),
        SV_CHOICE("--land", &s.land, LAND_NAMES, "the real shoreline, or no land"),
        SV_SEED(&s.seed, "of the eddies"),
        {0},
    };
    tool self = {
        .name = "eddy-sim",
        .usage = "> OUT",
        .summary = "Draws random eddies on the globe or any part of it, and writes their daily sea level as\n"
                   "truth, in metres. Their size, drift and height vary with latitude.",
        .example = "eddy-sim --box 120,180,20,50 --size 240x120 | obs-mask --sat nadir4 -z > osse.svt",
        .options = options,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
