#include "assim/blocks/waters.h"

#include <math.h>
#include <string.h>

#include "assim/blocks/reader.h"

/* Shares of a solver's halo: the detour that counts for nothing, and the blending of waters. */
static const double DETOUR = 0.2, BLEND = 0.3;
/* A water with fewer observations than this borrows a level from a model, which counts as so many more, and a
 * variance from the others. Its variance is never below this share of theirs. */
enum { FEW = 50 };
static const double LEVEL_WEIGHT = 2, LEAST_SHARE = 1e-6;

int sv_block_divide(sv_block *block, const sv_block_solver *solver, sv_pool *pool, sv_error *error)
{
    sv_pool scratch = {0};
    sv_domain domain = {block->nx, block->ny, SV_NEW(&scratch, double, block->ny),
                        SV_NEW(&scratch, double, block->ny),
                        .sea = sv_pool_copy(&scratch, block->sea, sv_block_cells(block), 1)};
    unsigned char *observed = SV_NEW(&scratch, unsigned char, sv_block_cells(block));
    for (int y = 0; !scratch.failed && y < block->ny; y++) {
        domain.dx[y] = block->widths[y];
        domain.dy[y] = block->dy;
    }
    for (long i = 0; observed && i < block->count; i++)
        observed[block->observations[i].cell] = 1;
    const double halo = fmax(solver->space.halo, 4 * block->dy);
    const sv_barrier barrier = {DETOUR * halo, halo, BLEND * halo};
    int status = scratch.failed ? sv_fail_memory(error)
                                : sv_waters_find(&block->waters, &domain, observed, barrier, pool, error);
    sv_pool_free(&scratch);
    return status;
}

/* A water as a block. Its numbers owe nothing to the other waters, not even their rounding, which an
 * iterative solver would magnify. */
typedef struct {
    const sv_water *water;
    sv_block block;
} part;

/* Those of `count` observations that a water uses, in its own cells. */
static sv_observation *select_observations(const sv_water *water, int nx, const sv_observation *all,
                                           long count, long *kept, sv_pool *pool)
{
    sv_observation *own = NULL;
    *kept = 0;
    for (const sv_observation *o = all; o < all + count; o++) {
        long cell = sv_water_find(water, o->cell % nx, o->cell / nx);
        if (cell < 0 || !(own = sv_pool_grow(pool, own, (size_t)*kept, sizeof *own)))
            continue;
        own[*kept] = *o;
        own[*kept].x -= (float)water->box.x;
        own[*kept].y -= (float)water->box.y;
        own[(*kept)++].cell = (int)cell;
    }
    return own;
}

/* The water's box of `steps` planes of the whole, plus a constant. NULL for NULL. */
static float *cut(const sv_block *whole, const sv_water *water, int steps, const float *planes, double plus,
                  sv_pool *pool)
{
    const sv_box box = water->box;
    float *own = planes ? SV_NEW(pool, float, steps *sv_box_cells(box)) : NULL, *next = own;
    for (long t = 0; own && t < steps; t++)
        for (long y = box.y; y < box.y + box.ny; y++)
            for (long x = box.x; x < box.x + box.nx; x++)
                *next++ = (float)(planes[(t * whole->ny + y) * whole->nx + x] + plus);
    return own;
}

/* The water's cells of a static field, if there is one, continued over the rest of its box. */
static int cut_static(const sv_block *whole, const part *p, const float *field, double plus,
                      const float **own, sv_pool *pool, sv_error *error)
{
    float *values = cut(whole, p->water, 1, field, plus, pool);
    if (!(*own = values))
        return field ? sv_fail_memory(error) : 0;
    for (size_t cell = 0; cell < sv_block_cells(&p->block); cell++)
        values[cell] = p->water->sea[cell] ? values[cell] : NAN;
    return sv_block_fill(&p->block, values, error);
}

/* Its grid and observations. */
static part outline(const sv_block *whole, const sv_water *water, sv_pool *pool)
{
    const sv_box box = water->box;
    sv_block b = *whole;
    b.nx = box.nx;
    b.ny = box.ny;
    b.widths += box.y;
    b.latitudes = b.latitudes ? b.latitudes + box.y : NULL;
    b.dx = b.widths[box.ny / 2];
    b.sea = water->sea;
    b.waters = (sv_waters){0};
    b.mapped = water->mapped;
    b.mapped.x -= box.x;
    b.mapped.y -= box.y;
    b.observations = select_observations(water, whole->nx, whole->observations, whole->count, &b.count, pool);
    b.slopes = select_observations(water, whole->nx, whole->slopes, whole->slope_count, &b.slope_count, pool);
    b.first_x += box.x;
    b.first_y += box.y;
    return (part){water, b};
}

/* Gives it the level of its own observations, and returns the sum of their squares about that. With none, it
 * has a model's, or NAN. */
static double set_level(sv_block *b)
{
    sv_observation *end = b->observations + b->count;
    double sum = 0, weight = (double)b->count, squares = 0;
    for (sv_observation *o = b->observations; o < end; o++)
        sum += o->value = (float)(o->value + (o->rounding + b->level));
    if (!isnan(b->usual_level) && b->count < FEW) {
        sum += LEVEL_WEIGHT * b->usual_level;
        weight += LEVEL_WEIGHT;
    }
    b->level = sum / weight;
    for (sv_observation *o = b->observations; o < end; o++)
        squares += pow(o->value -= (float)b->level, 2);
    return squares;
}

/* The level of the water whose observation is nearest to the middle of this one; or else the whole's. */
static double nearest_level(const sv_block *whole, const part *parts, const sv_block *own)
{
    double least = INFINITY, level = whole->level;
    for (const part *p = parts; p < parts + whole->waters.count; p++) {
        double east = (double)(p->block.first_x - own->first_x) - (own->nx - 1) / 2.0;
        double north = (double)(p->block.first_y - own->first_y) - (own->ny - 1) / 2.0;
        for (const sv_observation *o = p->block.observations; o < p->block.observations + p->block.count;
             o++) {
            double square = pow((east + o->x) * own->dx, 2) + pow((north + o->y) * own->dy, 2);
            level = square < least ? p->block.level : level;
            least = fmin(square, least);
        }
    }
    return level;
}

/* Without a model's, it is that of the water's own observations, and tends to `pooled` where they are few. */
static int set_variance(const sv_block *whole, part *p, double pooled, sv_pool *pool, sv_error *error)
{
    if (!whole->own_variance || !(pooled > 0))
        return cut_static(whole, p, whole->variance, 0, &p->block.variance, pool, error);
    float *variance = SV_NEW(pool, float, sv_block_cells(&p->block));
    if (variance ? sv_block_variance(&p->block, SV_VARIANCE_RADIUS, variance, error) : sv_fail_memory(error))
        return -1;
    double share = fmax(1 - (double)p->block.count / FEW, 0);
    for (size_t cell = 0; cell < sv_block_cells(&p->block); cell++)
        variance[cell] =
            (float)fmax(variance[cell] + share * (pooled - variance[cell]), LEAST_SHARE * pooled);
    p->block.variance = variance;
    return 0;
}

static part *parts_of(const sv_block *whole, sv_pool *pool, sv_error *error)
{
    const int count = whole->waters.count;
    part *parts = SV_NEW(pool, part, count);
    double squares = 0, values = 0;
    for (int i = 0; parts && i < count; i++)
        parts[i] = outline(whole, &whole->waters.list[i], pool);
    if (pool->failed) {
        (void)sv_fail_memory(error);
        return NULL;
    }
    for (part *p = parts; p < parts + count; p++) {
        squares += set_level(&p->block);
        values += (double)p->block.count;
    }
    for (part *p = parts; p < parts + count; p++) {
        sv_block *b = &p->block;
        b->level = isnan(b->level) ? nearest_level(whole, parts, b) : b->level;
        if (cut_static(whole, p, whole->pattern, b->level, &b->mean, pool, error) ||
            cut_static(whole, p, whole->mdt, 0, &b->mdt, pool, error) ||
            cut_static(whole, p, whole->rossby_radius, 0, &b->rossby_radius, pool, error) ||
            set_variance(whole, p, squares / values, pool, error))
            return NULL;
    }
    return parts;
}

/* sums += weights (planes + plus), for `count` planes of the part and of the whole. */
static void blend(const sv_block *whole, const part *p, long count, const float *planes, double plus,
                  float *sums)
{
    const sv_box box = p->water->box;
    for (long k = 0; k < count; k++)
        for (long y = 0, cell = 0; y < box.ny; y++) {
            float *row = sums + (k * whole->ny + box.y + y) * whole->nx + box.x;
            for (long x = 0; x < box.nx; x++, cell++, planes++)
                row[x] += p->water->sea[cell] ? p->water->weights[cell] * (float)(*planes + plus) : 0;
        }
}

int sv_block_solve(const sv_block_solver *solver, const double *values, const sv_block *block, float *field,
                   sv_error *error)
{
    if (block->waters.count == 0)
        return solver->solve(values, block, field, error);
    sv_pool pool = {0};
    const part *parts = parts_of(block, &pool, error);
    int status = parts ? 0 : -1;
    memset(field, 0, sv_block_size(block) * sizeof *field);
    for (const part *p = parts; !status && p < parts + block->waters.count; p++) {
        sv_pool scratch = {0};
        float *own = SV_NEW(&scratch, float, sv_block_size(&p->block));
        if (!own)
            status = sv_fail_memory(error);
        else if (sv_block_data(&p->block) == 0 || !(status = solver->solve(values, &p->block, own, error)))
            blend(block, p, block->steps, own, p->block.level - block->level, field);
        sv_pool_free(&scratch);
    }
    sv_pool_free(&pool);
    return status;
}

int sv_block_by_waters(const sv_block *block, const float *field, int count, sv_water_task *task,
                       const void *context, float *out, sv_error *error)
{
    if (block->waters.count == 0)
        return task(context, block, field, out, error);
    sv_pool pool = {0};
    const part *parts = parts_of(block, &pool, error);
    int status = parts ? 0 : -1;
    memset(out, 0, count * sv_block_size(block) * sizeof *out);
    for (const part *p = parts; !status && p < parts + block->waters.count; p++) {
        sv_pool scratch = {0};
        const float *centre =
            cut(block, p->water, block->steps, field, block->level - p->block.level, &scratch);
        float *own = SV_NEW(&scratch, float, count *sv_block_size(&p->block));
        if (scratch.failed)
            status = sv_fail_memory(error);
        else if (!(status = task(context, &p->block, centre, own, error)))
            blend(block, p, (long)count * block->steps, own, 0, out);
        sv_pool_free(&scratch);
    }
    sv_pool_free(&pool);
    return status;
}

typedef struct {
    const sv_block_solver *solver;
    const double *values;
    sv_members members;
} drawing;

static int draw(const void *context, const sv_block *water, const float *field, float *out, sv_error *error)
{
    const drawing *d = context;
    return d->solver->draw(d->values, water, field, d->members, out, error);
}

int sv_block_draw(const sv_block_solver *solver, const double *values, const sv_block *block,
                  const float *field, sv_members members, float *perturbations, sv_error *error)
{
    const drawing d = {solver, values, members};
    return sv_block_by_waters(block, field, members.count, draw, &d, perturbations, error);
}
