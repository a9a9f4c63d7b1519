#include "assim/guard.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/guard/screening.h"
#include "base/units.h"
#include "stream/field.h"

/* A sea that has had no values by this step is not waited for. */
enum { LONGEST_WAIT = 32 };

/* Each has a sample of its own. */
static int find_seas(sv_guard *guard, const double *mask, sv_error *error)
{
    const sv_header *grid = guard->grid;
    const int count = sv_seas_of((int)grid->x.count, (int)grid->y.count,
                                 grid->geographic && sv_axis_closes(&grid->x), mask, guard->sea_of, error);
    if (count < 0)
        return -1;
    guard->seas = SV_NEW(&guard->pool, sv_value_sample, guard->sea_count = count);
    return guard->seas ? 0 : sv_fail_memory(error);
}

int sv_guard_init(sv_guard *guard, const sv_header *header, const char *name, const double *mask,
                  sv_error *error)
{
    const size_t cells = sv_header_cells(header);
    const sv_height height = sv_field_height(header);
    sv_conversion metres = {1, 0};
    sv_error ignored;
    guard->grid = header;
    guard->altimetry = (height == SV_ANOMALY || height == SV_TOPOGRAPHY) && header->geographic &&
                       strcmp(name, "obs") == 0 && sv_header_find(header, "obs_pass") &&
                       !sv_units_convert(sv_header_find(header, name)->units, "m", &metres, &ignored);
    guard->metres = metres.scale;
    guard->sea_of = SV_NEW(&guard->pool, signed char, cells);
    guard->kept = sv_pool_alloc(&guard->pool, cells, sizeof *guard->kept);
    if (guard->pool.failed)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < cells; cell++)
        for (int i = 0; i < SV_GUARD_MEMORY; i++)
            guard->kept[cell][i] = NAN;
    return find_seas(guard, mask, error);
}

int sv_guard_sample(sv_guard *guard, const double *values, sv_error *error)
{
    const size_t cells = sv_header_cells(guard->grid);
    double *own = malloc(cells * sizeof *own);
    if (!own)
        return sv_fail_memory(error);
    sv_value_sample_add(&guard->all, cells, values);
    for (int sea = 0; sea < guard->sea_count; sea++) {
        for (size_t cell = 0; cell < cells; cell++)
            own[cell] = guard->sea_of[cell] == sea ? values[cell] : NAN;
        sv_value_sample_add(&guard->seas[sea], cells, own);
    }
    free(own);
    return 0;
}

bool sv_guard_is_ready(const sv_guard *guard, long t)
{
    bool ready = sv_value_sample_is_ready(&guard->all);
    for (int sea = 0; t < LONGEST_WAIT && sea < guard->sea_count; sea++)
        ready &= sv_value_sample_is_ready(&guard->seas[sea]);
    return ready;
}

const sv_value_sample *sv_guard_sample_at(const sv_guard *guard, size_t cell)
{
    const int sea = (int)guard->sea_of[cell];
    return sea >= 0 && sv_value_sample_is_ready(&guard->seas[sea]) ? &guard->seas[sea] : &guard->all;
}

static double wildness(const struct sv_wild_value *v)
{
    return fmax(fabs(v->value - v->centre), v->sd);
}

static int note(const sv_screening *s, size_t cell, sv_error *error)
{
    sv_guard *guard = s->guard;
    const sv_value_sample *sample = sv_guard_sample_at(guard, cell);
    const size_t nx = (size_t)guard->grid->x.count;
    const struct sv_wild_value v = {
        s->step->t,     (int)(cell % nx), (int)(cell / nx), s->step->values[cell], sv_screening_sd(s, cell),
        sample->centre, sample->spread};
    if (guard->count++ == 0 || wildness(&v) > wildness(&guard->worst))
        guard->worst = v;
    if (v.x == 0 || !s->wild[cell - 1]) {
        struct sv_wild_run *runs = sv_pool_grow(&guard->pool, guard->runs, guard->run_count, sizeof *runs);
        if (!runs)
            return sv_fail_memory(error);
        guard->runs = runs;
        runs[guard->run_count++] = (struct sv_wild_run){v.t, v.x, v.y, 0};
    }
    guard->runs[guard->run_count - 1].length++;
    return 0;
}

static void remember(float kept[SV_GUARD_MEMORY], double value)
{
    memmove(kept + 1, kept, (SV_GUARD_MEMORY - 1) * sizeof *kept);
    kept[0] = (float)value;
}

int sv_guard_screen(sv_guard *guard, const sv_guarded_step *step, sv_error *error)
{
    sv_pool pool = {0};
    const size_t cells = sv_header_cells(guard->grid);
    const sv_screening s = {guard, step, SV_NEW(&pool, bool, cells), SV_NEW(&pool, bool, cells),
                            SV_NEW(&pool, size_t, cells)};
    for (size_t cell = 0; step->sd && cell < cells; cell++)
        if (step->sd[cell] > 0 && (guard->least_sd == 0 || step->sd[cell] < guard->least_sd))
            guard->least_sd = step->sd[cell];
    int status =
        pool.failed ? sv_fail_memory(error) : -(sv_find_fills(&s, error) || sv_find_spikes(&s, error));
    for (size_t cell = 0; cell < cells && !status; cell++)
        if (s.wild[cell])
            status = note(&s, cell, error);
        else if (!isnan(step->values[cell]))
            remember(guard->kept[cell], step->values[cell]);
    sv_pool_free(&pool);
    return status;
}

void sv_guard_apply(const sv_guard *guard, long t, sv_box box, double *values)
{
    size_t first = 0;
    for (size_t end = guard->run_count; first < end;) {
        size_t middle = (first + end) / 2;
        if (guard->runs[middle].t < t)
            first = middle + 1;
        else
            end = middle;
    }
    for (size_t i = first; i < guard->run_count && guard->runs[i].t == t; i++) {
        int from = guard->runs[i].x - box.x, to = from + guard->runs[i].length, y = guard->runs[i].y - box.y;
        for (int x = SV_MAX(from, 0); y >= 0 && y < box.ny && x < SV_MIN(to, box.nx); x++)
            values[(size_t)y * box.nx + x] = NAN;
    }
}
