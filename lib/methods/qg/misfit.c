#include "methods/qg/misfit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"

typedef struct sv_qg_datum {
    sv_qg_point point;
    sv_real value, precision, departure;
    int mission;
    long pass; /* among the block's */
} datum;

static int64_t pass_key(const sv_observation *o)
{
    return (int64_t)o->source << 32 | o->pass;
}

static int compare_keys(const void *a, const void *b)
{
    const int64_t *first = a, *second = b;
    return (*first > *second) - (*first < *second);
}

/* The rows of a step cross the same few passes. */
static bool is_recent(const int64_t *keys, long count, int64_t key)
{
    enum { FEW = 8 };
    for (long i = SV_MAX(count - FEW, 0); i < count; i++)
        if (keys[i] == key)
            return true;
    return false;
}

/* Sorts the keys of the block's passes, and returns their number. */
static long list_passes(const sv_block *block, int64_t *keys)
{
    long count = 0, distinct = 0;
    for (const sv_observation *o = block->observations; o < block->observations + block->count; o++)
        if (o->pass >= 0 && !is_recent(keys, count, pass_key(o)))
            keys[count++] = pass_key(o);
    qsort(keys, (size_t)count, sizeof *keys, compare_keys);
    for (long i = 0; i < count; i++)
        if (distinct == 0 || keys[i] != keys[distinct - 1])
            keys[distinct++] = keys[i];
    return distinct;
}

static void add_slopes(sv_qg_misfit *m, sv_qg_errors errors)
{
    const sv_block *block = m->mesh->block;
    for (long i = m->count; i < m->total; i++) {
        sv_observation o = *sv_block_datum(block, i);
        const sv_qg_point point = sv_qg_observe(m->mesh, &o);
        o.t = 0;
        double value =
            o.value + (block->mdt ? (1 - errors.mdt) * sv_block_observe(block, block->mdt, &o) : 0);
        double precision = 1 / (pow(o.sd * block->metres, 2) + pow(errors.slope_noise, 2));
        m->data[i] = (datum){point, (sv_real)(value * block->metres), (sv_real)precision, .pass = m->passes};
        m->slope_precision += precision;
    }
}

sv_qg_misfit sv_qg_misfit_new(const sv_qg_mesh *mesh, sv_qg_errors errors, sv_pool *pool)
{
    const sv_block *block = mesh->block;
    const double noise = errors.noise, pass_sd = errors.pass_sd;
    sv_qg_misfit m = {mesh, block->count, sv_block_data(block), SV_NEW(pool, datum, sv_block_data(block) + 1),
                      .pass_sd = pass_sd};
    int64_t *keys = SV_NEW(pool, int64_t, block->count + 1);
    m.passes = keys ? list_passes(block, keys) : 0;
    m.pass_weights = SV_NEW(pool, double, m.passes + 1);
    m.pass_sums = SV_NEW(pool, double, m.passes + 1);
    for (long i = 0; !pool->failed && i < m.count; i++) {
        const sv_observation *o = &block->observations[i];
        const int64_t key = pass_key(o), *found = bsearch(&key, keys, m.passes, sizeof key, compare_keys);
        double precision = 1 / (pow(o->sd * block->metres, 2) + noise * noise);
        m.data[i] = (datum){sv_qg_observe(mesh, o), (sv_real)(o->value * block->metres), (sv_real)precision,
                            .mission = o->source, found ? found - keys : m.passes};
        m.precision += precision;
        m.pass_weights[m.data[i].pass] += found ? precision : 0;
        m.missions = o->source > 0 ? SV_MAX(m.missions, o->source + 1) : m.missions;
    }
    /* By Woodbury's identity, a pass's R⁻¹ is P − w P 1 1ᵀ P, where P holds the values' own precisions. */
    for (long pass = 0; !pool->failed && pass < m.passes; pass++)
        m.pass_weights[pass] = pass_sd * pass_sd / (1 + pass_sd * pass_sd * m.pass_weights[pass]);
    if (!pool->failed)
        add_slopes(&m, errors);
    return m;
}

/* The same point, on a field that has no time. */
static sv_qg_point timeless(const sv_qg_mesh *mesh, sv_qg_point point)
{
    point.corner %= mesh->cells;
    point.later = 0;
    return point;
}

double sv_qg_misfit_pull(const sv_qg_misfit *m, sv_real *field, const sv_real *mean, sv_real *mean_pull,
                         const sv_real *offsets, sv_real *gradient)
{
    double twice = 0;
    /* The departures, and their weighted sum along each pass. */
    memset(m->pass_sums, 0, (size_t)(m->passes + 1) * sizeof *m->pass_sums);
    for (datum *d = m->data; d < m->data + m->count; d++) {
        d->departure = sv_qg_gather(m->mesh, &d->point, field) - d->value;
        d->departure += m->missions ? (sv_real)SV_QG_OFFSET_SD * offsets[d->mission] : 0;
        m->pass_sums[d->pass] += d->precision * d->departure;
    }
    for (datum *d = m->data + m->count; d < m->data + m->total; d++) {
        const sv_qg_point still = timeless(m->mesh, d->point);
        d->departure =
            sv_qg_gather(m->mesh, &d->point, field) + sv_qg_gather(m->mesh, &still, mean) - d->value;
    }
    /* Hᵀ R⁻¹ d. */
    memset(field, 0, m->mesh->size * sizeof *field);
    memset(gradient, 0, (size_t)m->missions * sizeof *gradient);
    for (const datum *d = m->data; d < m->data + m->count; d++) {
        double pull = d->precision * (d->departure - m->pass_weights[d->pass] * m->pass_sums[d->pass]);
        twice += pull * d->departure;
        sv_qg_scatter(m->mesh, &d->point, (sv_real)pull, field);
        if (m->missions)
            gradient[d->mission] += (sv_real)(SV_QG_OFFSET_SD * pull);
    }
    for (const datum *d = m->data + m->count; d < m->data + m->total; d++) {
        const sv_qg_point still = timeless(m->mesh, d->point);
        twice += d->precision * d->departure * d->departure;
        sv_qg_scatter(m->mesh, &d->point, d->precision * d->departure, field);
        sv_qg_scatter(m->mesh, &still, d->precision * d->departure, mean_pull);
    }
    return twice / 2;
}

void sv_qg_misfit_draw(const sv_qg_misfit *m, uint64_t seed, int member)
{
    const sv_block *block = m->mesh->block;
    uint64_t key = sv_random_key(seed, "pass", member, 0);
    for (long i = 0; i < m->total; i++) {
        const sv_observation *o = sv_block_datum(block, i);
        double shared = o->pass < 0 ? 0 : m->pass_sd * sv_random_normal(key, (uint64_t)pass_key(o));
        m->data[i].value =
            (sv_real)(shared + sv_block_noise(block, o, seed, member) / sqrt((double)m->data[i].precision));
    }
}
