#include "assim/blocks/maps.h"

#include <math.h>
#include <stdlib.h>

#include "assim/blocks/waters.h"

static long tile_count(const sv_block_maps *m)
{
    return m->layouts[SV_EAST].count * m->layouts[SV_NORTH].count;
}

int sv_block_maps_plan(sv_block_maps *m, sv_range range, int reach, sv_error *error)
{
    m->range = range;
    sv_block_layouts(m->reader, range, m->layouts, &m->pool);
    if (m->lead >= 0)
        m->layouts[SV_TIME] = sv_block_forecasts(m->reader, m->lead, reach, &m->pool);
    m->fields = (float **)sv_pool_alloc(&m->pool, tile_count(m) * m->layouts[SV_TIME].count, sizeof(float *));
    return m->pool.failed ? sv_fail_memory(error) : 0;
}

static long last_target(const sv_piece *piece)
{
    return piece->first + piece->skip + piece->targets - 1;
}

void sv_block_maps_forget(sv_block_maps *m, long t)
{
    for (long i = 0; m->fields && i < tile_count(m) * m->layouts[SV_TIME].count; i++) {
        if (last_target(&m->layouts[SV_TIME].pieces[i / tile_count(m)]) >= t)
            break;
        free(m->fields[i]);
        m->fields[i] = NULL;
    }
}

void sv_block_maps_free(sv_block_maps *m)
{
    sv_block_maps_forget(m, m->range.last + 1);
    sv_pool_free(&m->pool);
    m->fields = NULL;
}

static void pieces_of(const sv_block_maps *m, long index, sv_piece pieces[SV_AXES])
{
    for (int axis = 0; axis < SV_AXES; index /= m->layouts[axis++].count)
        pieces[axis] = m->layouts[axis].pieces[index % m->layouts[axis].count];
}

/* Whether a piece maps any of the indices first .. last, on an axis that may wrap after `period`. */
static bool maps_any(const sv_piece *piece, long first, long last, long period)
{
    for (long shift = -period; shift <= period; shift += SV_MAX(period, 1))
        if (piece->first + piece->skip <= last + shift && last_target(piece) >= first + shift)
            return true;
    return false;
}

static bool is_needed(const sv_block_maps *m, const sv_piece pieces[SV_AXES], sv_range steps, sv_box box)
{
    return maps_any(&pieces[SV_TIME], steps.first, steps.last, 0) &&
           maps_any(&pieces[SV_NORTH], box.y, box.y + box.ny - 1, 0) &&
           maps_any(&pieces[SV_EAST], box.x, box.x + box.nx - 1, m->reader->domain.nx);
}

typedef struct {
    const sv_block_maps *maps;
    sv_piece pieces[SV_AXES];
    sv_block block;
    double level;
    float *field;
} task;

static int solve_task(void *context, long index, int worker, sv_error *error)
{
    const task *t = (const task *)context + index;
    (void)worker;
    if (sv_block_solve(t->maps->reader->solver, t->maps->values, &t->block, t->field, error))
        return -1;
    sv_block_add_mean(t->maps->reader, t->pieces, t->level, 1, t->field);
    return 0;
}

static int read_task(task *t, long index, sv_pool *pool, sv_error *error)
{
    const sv_block_maps *m = t->maps;
    const sv_piece *time = &t->pieces[SV_TIME];
    long last = m->lead >= 0 ? last_target(time) - m->lead : time->first + time->count - 1;
    if (sv_series_hold(m->reader->series, last, error) ||
        sv_block_read(m->reader, t->pieces, last, m->fold, &t->block, &t->level, pool, error))
        return -1;
    t->field = m->fields[index] = calloc(sv_block_size(&t->block), sizeof *t->field);
    return t->field ? 0 : sv_fail_memory(error);
}

/* Blocks are read on this thread, as many at a time as the team can solve. */
int sv_block_maps_solve(sv_block_maps *m, sv_range steps, sv_box box, sv_team *team, sv_error *error)
{
    long end = tile_count(m) * m->layouts[SV_TIME].count;
    int status = 0;
    for (long index = 0; !status && index < end;) {
        sv_pool pool = {0};
        task *tasks = SV_NEW(&pool, task, sv_team_size(team));
        int count = 0;
        for (status = tasks ? 0 : sv_fail_memory(error); !status && index < end && count < sv_team_size(team);
             index++) {
            tasks[count].maps = m;
            pieces_of(m, index, tasks[count].pieces);
            if (!m->fields[index] && is_needed(m, tasks[count].pieces, steps, box))
                status = read_task(&tasks[count++], index, &pool, error);
        }
        status = status || count == 0 ? status : sv_team_try(team, count, solve_task, tasks, error);
        sv_pool_free(&pool);
    }
    return status;
}

/* field += weight times the block's plane, faded at its sides. */
static void add_plane(const sv_block_maps *m, const sv_piece pieces[SV_AXES], const float *plane,
                      double weight, sv_box box, double *field)
{
    const sv_piece *x = &pieces[SV_EAST], *y = &pieces[SV_NORTH];
    for (long column = 0; column < box.nx; column++) {
        long i = sv_wrap(box.x + column - x->first - x->skip, m->reader->domain.nx);
        for (long row = 0, j = box.y - y->first - y->skip; i < x->targets && row < box.ny; row++, j++)
            if (j >= 0 && j < y->targets) {
                double *sum = &field[row * box.nx + column];
                *sum = (isnan(*sum) ? 0 : *sum) +
                       weight * x->weights[i] * y->weights[j] * plane[(j + y->skip) * x->count + x->skip + i];
            }
    }
}

void sv_block_maps_get(const sv_block_maps *m, long centre, long t, sv_box box, double *field)
{
    t = SV_MAX(m->range.first, SV_MIN(t, m->range.last));
    long owner = m->lead >= 0 ? centre : t;
    for (size_t cell = 0; cell < sv_box_cells(box); cell++)
        field[cell] = NAN;
    for (long index = 0; index < tile_count(m) * m->layouts[SV_TIME].count; index++) {
        sv_piece pieces[SV_AXES], *time = &pieces[SV_TIME];
        if (!m->fields[index])
            continue;
        pieces_of(m, index, pieces);
        size_t cells = (size_t)pieces[SV_EAST].count * (size_t)pieces[SV_NORTH].count;
        if (is_needed(m, pieces, (sv_range){owner, owner}, box))
            add_plane(m, pieces, m->fields[index] + (t - time->first) * cells,
                      time->weights[owner - time->first - time->skip], box, field);
    }
}
