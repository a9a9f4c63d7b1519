#include "gauss/map.h"

#include <math.h>

#include "gauss/guess.h"
#include "gauss/krige.h"

typedef struct {
    sv_pool pool;
    sv_series source;
    const sv_gauss *prior;
    sv_layout layouts[SV_AXES];
    sv_range own;               /* the steps to map, */
    sv_box box;                 /* and the cells */
    size_t cells, room;         /* in that box, and the most targets in a patch */
    long depth;                 /* the most steps that a patch maps */
    double *sums;               /* [depth][2][cells]: a ring of the blended means and variances */
    double *mask;               /* [cells], or NULL */
    long batch;                 /* patches are kriged this many at a time, and then blended in order */
    double *results;            /* [batch][2][room] */
    sv_krige_space *workspaces; /* [workers] */
    const sv_piece *period;
    long first; /* patch of the batch */
} mapper;

static sv_gauss_patch patch_at(const mapper *m, long index)
{
    const sv_layout *x = &m->layouts[SV_EAST], *y = &m->layouts[SV_NORTH];
    return (sv_gauss_patch){.pieces = {x->pieces[index % x->count], y->pieces[index / x->count], *m->period}};
}

static bool reaches(const sv_piece *piece, long length, long first, long count)
{
    for (int i = 0; i < piece->targets; i++) {
        long at = sv_wrap(piece->first + piece->skip + i, length);
        if (at >= first && at < first + count)
            return true;
    }
    return false;
}

/* Leaves out of an axis's layout the pieces that map none of the stretch. */
static void narrow(sv_layout *layout, long length, long first, long count)
{
    long kept = 0;
    for (long i = 0; i < layout->count; i++)
        if (reaches(&layout->pieces[i], length, first, count))
            layout->pieces[kept++] = layout->pieces[i];
    layout->count = kept;
}

static int krige_patch(void *context, long index, int worker, sv_error *error)
{
    const mapper *m = context;
    sv_pool pool = {0};
    sv_gauss_patch patch = patch_at(m, m->first + index);
    double *mean = m->results + 2 * (size_t)index * m->room;
    int status = sv_patch_read(&patch, &m->source, "obs", m->prior, &pool, error);
    if (!status)
        status = sv_krige(&patch, m->prior, mean, mean + m->room, &m->workspaces[worker], error);
    sv_pool_free(&pool);
    return status;
}

static double *sums_at(const mapper *m, long t)
{
    return m->sums + 2 * (size_t)(t % m->depth) * m->cells;
}

static void blend(const mapper *m, long index)
{
    sv_gauss_patch patch = patch_at(m, m->first + index);
    const sv_piece *x = &patch.pieces[SV_EAST], *y = &patch.pieces[SV_NORTH], *time = m->period;
    const double *result = m->results + 2 * (size_t)index * m->room;
    long nx = m->source.stage->in.x.count;
    for (int t = 0; t < time->targets; t++)
        for (int j = 0; j < y->targets; j++)
            for (int i = 0; i < x->targets; i++, result++) {
                long step = time->first + time->skip + t, row = y->first + y->skip + j - m->box.y;
                long column = sv_wrap(x->first + x->skip + i, nx) - m->box.x;
                if (step < m->own.first || row < 0 || row >= m->box.ny || column < 0 || column >= m->box.nx)
                    continue;
                double *sum = sums_at(m, step) + row * m->box.nx + column;
                double weight = time->weights[t] * y->weights[j] * x->weights[i];
                sum[0] += weight * result[0];
                sum[m->cells] += weight * result[m->room];
            }
}

static int put_step(const mapper *m, long t, sv_error *error)
{
    sv_stage *stage = m->source.stage;
    const sv_gauss *prior = m->prior;
    double *estimate = sums_at(m, t), *sd = estimate + m->cells, terms[SV_CLIMATE_TERMS];
    if (m->mask && sv_stage_get_box(stage, t, "mask", m->box, m->mask, error))
        return -1;
    sv_climate_terms(&stage->in, t, terms);
    for (size_t cell = 0; cell < m->cells; cell++) {
        bool sea = !m->mask || m->mask[cell] > 0;
        size_t place = (m->box.y + cell / m->box.nx) * stage->in.x.count + m->box.x + cell % m->box.nx;
        estimate[cell] =
            sea ? estimate[cell] + sv_gauss_background(prior, terms, sv_header_cells(&stage->in), place)
                : NAN;
        sd[cell] = sea ? hypot(prior->spread_scale * sqrt(fmax(sd[cell], 0)), prior->spread_floor) : NAN;
    }
    if (sv_stage_put(stage, t, "estimate", estimate, error) || sv_stage_put(stage, t, "sd", sd, error))
        return -1;
    for (size_t cell = 0; cell < m->cells; cell++)
        estimate[cell] = sd[cell] = 0;
    return 0;
}

/* Maps one piece of the time axis, and writes the steps that the next has no part in. */
static int map_period(mapper *m, long index, sv_team *team, sv_error *error)
{
    sv_stage *stage = m->source.stage;
    const sv_piece *period = m->period = &m->layouts[SV_TIME].pieces[index];
    long patches = m->layouts[SV_EAST].count * m->layouts[SV_NORTH].count, steps = m->own.last + 1;
    if (sv_stage_emit(stage, m->own.first, period->first, error) ||
        !sv_stage_frame(stage, period->first + period->count - 1, error))
        return -1;
    for (m->first = 0; m->first < patches; m->first += m->batch) {
        long count = SV_MIN(m->batch, patches - m->first);
        if (sv_team_try(team, count, krige_patch, m, error))
            return -1;
        for (long i = 0; i < count; i++)
            blend(m, i);
    }
    bool last = index + 1 == m->layouts[SV_TIME].count;
    long end = last ? steps : period[1].first + period[1].skip;
    for (long t = stage->emitted; t < end; t++)
        if (put_step(m, t, error))
            return -1;
    return sv_stage_emit(stage, end, last ? steps : period[1].first, error);
}

/* The stretch that starts at the first observation. The stage holds it, and the steps before. */
static int first_observed(const mapper *m, double *obs, sv_range *steps, sv_error *error)
{
    sv_stage *stage = m->source.stage;
    long last = stage->in.time.count - 1;
    bool found = false;
    for (long t = 0; t <= last && !found; t++) {
        if (sv_stage_get(stage, t, "obs", obs, error))
            return -1;
        for (size_t cell = 0; cell < sv_header_cells(&stage->in); cell++)
            found |= isfinite(obs[cell]) != 0;
        steps->first = found ? t : 0;
    }
    steps->last = SV_MIN(steps->first + SV_GUESS_STEPS - 1, last);
    return sv_stage_frame(stage, steps->last, error) ? 0 : -1;
}

static int complete_prior(mapper *m, sv_gauss *prior, sv_error *error)
{
    sv_range steps = {0};
    double *obs = SV_NEW(&m->pool, double, sv_header_cells(&m->source.stage->in));
    if (!obs)
        return sv_fail_memory(error);
    if (!sv_gauss_is_known(prior) && first_observed(m, obs, &steps, error))
        return -1;
    return sv_gauss_guess(prior, &m->source, steps, error);
}

static int allocate(mapper *m, int workers, sv_error *error)
{
    const sv_header *in = &m->source.stage->in;
    if (sv_patch_layouts(m->layouts, in, (sv_range){0, in->time.count - 1}, m->prior, workers, &m->pool,
                         error))
        return -1;
    narrow(&m->layouts[SV_EAST], in->x.count, m->box.x, m->box.nx);
    narrow(&m->layouts[SV_NORTH], in->y.count, m->box.y, m->box.ny);
    narrow(&m->layouts[SV_TIME], in->time.count, m->own.first, m->own.last - m->own.first + 1);
    m->depth = m->layouts[SV_TIME].most_targets;
    m->room = (size_t)m->depth * (size_t)m->layouts[SV_EAST].most_targets *
              (size_t)m->layouts[SV_NORTH].most_targets;
    m->batch = SV_MIN(8L * workers, m->layouts[SV_EAST].count * m->layouts[SV_NORTH].count);
    double held = 16.0 * (double)m->depth * (double)m->cells +
                  20.0 * m->layouts[SV_TIME].most_points * (double)sv_header_cells(in);
    if (sv_memory_check(held + 16.0 * (double)m->batch * (double)m->room, "kriging this grid",
                        "lower the time scale in --scales, or map a part with svt-select --box", error))
        return -1;
    m->workspaces = SV_NEW(&m->pool, sv_krige_space, workers);
    m->sums = SV_NEW(&m->pool, double, 2 * (size_t)m->depth * m->cells);
    m->results = SV_NEW(&m->pool, double, 2 * (size_t)m->batch * m->room);
    m->mask = sv_header_find(in, "mask") ? SV_NEW(&m->pool, double, m->cells) : NULL;
    return m->pool.failed ? sv_fail_memory(error) : 0;
}

static int declare(sv_stage *stage, const sv_gauss *prior, sv_error *error)
{
    const char *units = sv_header_find(&stage->in, "obs")->units;
    sv_header_drop(&stage->out, "background");
    sv_header_drop(&stage->out, "members");
    if (sv_header_declare(&stage->out, "estimate", SV_FLOAT32, "time,y,x", units, "estimate", error) ||
        sv_header_declare(&stage->out, "sd", SV_FLOAT32, "time,y,x", units, "standard deviation", error))
        return -1;
    return sv_header_set_real(&stage->out, "spread_factor", prior->spread_scale, error)
               ? -1
               : sv_gauss_describe(prior, &stage->out, error);
}

int sv_gauss_map(sv_stage *stage, sv_gauss *prior, sv_team *team, sv_error *error)
{
    mapper m = {
        .source = {stage, NULL}, .prior = prior, .own = sv_stage_steps(stage), .box = sv_stage_box(stage)};
    m.cells = (size_t)m.box.nx * (size_t)m.box.ny;
    /* The first step is read before any memory is taken for what the header only claims. */
    int status = sv_series_check(stage, error) || !sv_stage_frame(stage, 0, error) ||
                 complete_prior(&m, prior, error) || allocate(&m, sv_team_size(team), error) ||
                 declare(stage, prior, error) || sv_stage_begin(stage, error);
    for (long i = 0; !status && i < m.layouts[SV_TIME].count; i++)
        status = map_period(&m, i, team, error);
    for (int i = 0; m.workspaces && i < sv_team_size(team); i++)
        sv_pool_free(&m.workspaces[i].pool);
    sv_pool_free(&m.pool);
    return status ? -1 : sv_stage_finish(stage, error);
}
