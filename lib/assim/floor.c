#include "assim/floor.h"

#include <math.h>

#include "assim/model.h"
#include "base/random.h"

/* The noise is a sum of random waves, whose correlation is exp(−Δ² / 2L²), with L in cells and in steps. */
enum { WAVES = 16 };
static const double LENGTH = 8, DURATION = 2;

/* cos(a + b) = cos a cos b − sin a sin b, so one table serves every row and another every column. */
typedef struct {
    double cosines[WAVES], sines[WAVES];
} phases;

static void tabulate(int count, int wave, double first, double step, phases *table)
{
    for (int i = 0; i < count; i++) {
        table[i].cosines[wave] = cos(first + step * i);
        table[i].sines[wave] = sin(first + step * i);
    }
}

static void draw_waves(const sv_stage *stage, long t, uint64_t seed, int member, phases *columns,
                       phases *rows)
{
    const sv_box box = sv_stage_box(stage);
    const double turn = 2 * M_PI / (double)stage->in.x.count;
    const double step = (double)sv_absolute_step(&stage->in.time, t);
    for (int wave = 0; wave < WAVES; wave++) {
        uint64_t key = sv_random_key(seed, "floor", member, wave);
        double east = sv_random_normal(key, 0) / LENGTH, north = sv_random_normal(key, 1) / LENGTH;
        double phase = step * sv_random_normal(key, 2) / DURATION + 2 * M_PI * sv_random_uniform(key, 8);
        /* A whole number of waves goes round the globe. */
        if (stage->in.geographic && sv_axis_closes(&stage->in.x))
            east = turn * round(east / turn);
        tabulate(box.nx, wave, east * box.x, east, columns);
        tabulate(box.ny, wave, phase + north * box.y, north, rows);
    }
}

int sv_floor_add(const sv_stage *stage, long t, sv_members members, double sd, double *perturbations,
                 sv_error *error)
{
    if (!(sd > 0))
        return 0;
    const sv_box box = sv_stage_box(stage);
    sv_pool pool = {0};
    phases *columns = SV_NEW(&pool, phases, box.nx + box.ny);
    if (!columns)
        return sv_fail_memory(error);
    phases *rows = columns + box.nx;
    for (int k = 0; k < members.count; k++) {
        draw_waves(stage, t, members.seed, members.first + k, columns, rows);
        for (size_t cell = 0; cell < sv_box_cells(box); cell++) {
            const phases *x = &columns[cell % box.nx], *y = &rows[cell / box.nx];
            double sum = 0;
            for (int wave = 0; wave < WAVES; wave++)
                sum += x->cosines[wave] * y->cosines[wave] - x->sines[wave] * y->sines[wave];
            perturbations[cell * members.count + k] += sd * sqrt(2.0 / WAVES) * sum;
        }
    }
    sv_pool_free(&pool);
    return 0;
}

int sv_floor_store(sv_header *model, const char *name, double floor, sv_error *error)
{
    return -((floor > 0 || sv_header_get(model, name)) && sv_header_set_real(model, name, floor, error));
}

int sv_floor_load(const sv_header *model, const char *name, double *floor, sv_error *error)
{
    *floor = 0;
    return -(sv_header_get(model, name) && sv_number_load(model, name, 0, 1e300, floor, error));
}
