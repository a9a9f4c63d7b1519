#include "assim/blocks/block.h"

#include <math.h>
#include <stdlib.h>

#include "assim/layout.h"
#include "base/random.h"
#include "grid/sample.h"

/* The mean of the whole block weighs as much as this share of the usual count. */
static const double PRIOR_WEIGHT = 0.03;
static const double GAP_RADIUS = 30; /* km: a field's gaps are filled from about this far */

static void locate(const sv_block *block, const sv_observation *o, sv_sample *sample)
{
    const int lengths[] = {block->nx, block->ny, block->steps};
    const float at[] = {o->x, o->y, o->t};
    if (o->kind == SV_EAST_SLOPE)
        sv_sample_slope(sample, lengths, at, SV_EAST, block->widths[o->cell / block->nx]);
    else if (o->kind == SV_NORTH_SLOPE)
        sv_sample_slope(sample, lengths, at, SV_NORTH, block->dy);
    else
        sv_sample_value(sample, lengths, at);
}

double sv_block_observe(const sv_block *block, const float *field, const sv_observation *observation)
{
    sv_sample sample;
    locate(block, observation, &sample);
    return sv_sample_gather(&sample, field);
}

void sv_block_scatter(const sv_block *block, const sv_observation *observation, double value, float *field)
{
    sv_sample sample;
    locate(block, observation, &sample);
    sv_sample_scatter(&sample, value, field);
}

double sv_block_at(const sv_block *block, const float *field, const sv_observation *observation)
{
    const int lengths[] = {block->nx, block->ny, block->steps};
    const double place[] = {observation->x, observation->y, observation->t};
    double sum = 0, weights = 0;
    for (int corner = 0; corner < 8; corner++) {
        size_t at[3];
        double weight = 1;
        for (int axis = 0; axis < 3; axis++) {
            double below = floor(place[axis]), share = place[axis] - below;
            int above = corner >> axis & 1;
            at[axis] = (size_t)fmin(fmax(below + above, 0), lengths[axis] - 1);
            weight *= above ? share : 1 - share;
        }
        size_t cell = at[1] * block->nx + at[0];
        if (block->sea[cell]) {
            sum += weight * field[at[2] * sv_block_cells(block) + cell];
            weights += weight;
        }
    }
    return weights > 0 ? sum / weights : 0;
}

double sv_block_noise(const sv_block *block, const sv_observation *observation, uint64_t seed, int member)
{
    static const char *const purposes[] = {"observation", "east slope", "north slope"};
    long x = sv_wrap(block->first_x + observation->cell % block->nx, block->grid_nx);
    long y = block->first_y + observation->cell / block->nx;
    return sv_random_normal(
        sv_random_key(seed, purposes[observation->kind], member, block->first_step + observation->step),
        (uint64_t)(y * block->grid_nx + x));
}

/* Along one axis, in place. `scratch` has room for twice its length. */
static void smooth(double *line, int length, size_t stride, double sd, double *scratch)
{
    int reach = (int)fmin(ceil(3 * sd), length - 1);
    double *kernel = scratch + length;
    for (int k = 0; k <= reach; k++)
        kernel[k] = exp(-0.5 * k * k / (sd * sd));
    for (int i = 0; i < length; i++)
        scratch[i] = line[i * stride];
    for (int i = 0; i < length; i++) {
        double sum = 0;
        for (int j = SV_MAX(i - reach, 0); j <= SV_MIN(i + reach, length - 1); j++)
            sum += kernel[abs(j - i)] * scratch[j];
        line[i * stride] = sum;
    }
}

int sv_block_average(const sv_block *block, double radius, double *sums, double *counts, float *means,
                     sv_error *error)
{
    size_t cells = sv_block_cells(block);
    double *scratch = calloc(2 * (size_t)SV_MAX(block->nx, block->ny), sizeof *scratch);
    if (!scratch)
        return sv_fail_memory(error);
    for (int which = 0; which < 2; which++) {
        double *field = which ? counts : sums;
        for (int y = 0; y < block->ny; y++)
            smooth(field + (size_t)y * block->nx, block->nx, 1, radius / block->widths[y], scratch);
        for (int x = 0; x < block->nx; x++)
            smooth(field + x, block->ny, (size_t)block->nx, radius / block->dy, scratch);
    }
    free(scratch);
    double sum = 0, count = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        sum += PRIOR_WEIGHT * sums[cell] / (double)cells;
        count += PRIOR_WEIGHT * counts[cell] / (double)cells;
    }
    for (size_t cell = 0; cell < cells; cell++)
        means[cell] = count > 0 ? (float)((sums[cell] + sum) / (counts[cell] + count)) : 0;
    return 0;
}

int sv_block_fill(const sv_block *block, float *field, sv_error *error)
{
    size_t cells = sv_block_cells(block), known = 0;
    sv_pool pool = {0};
    double *sums = SV_NEW(&pool, double, cells), *counts = SV_NEW(&pool, double, cells);
    float *means = SV_NEW(&pool, float, cells);
    int status = pool.failed ? sv_fail_memory(error) : 0;
    for (size_t cell = 0; !status && cell < cells; cell++)
        if (isfinite(field[cell])) {
            sums[cell] = field[cell];
            counts[cell] = 1;
            known++;
        }
    if (!status && known < cells)
        status = sv_block_average(block, GAP_RADIUS, sums, counts, means, error);
    for (size_t cell = 0; !status && cell < cells; cell++)
        field[cell] = isfinite(field[cell]) ? field[cell] : means[cell];
    sv_pool_free(&pool);
    return status;
}

int sv_block_variance(const sv_block *block, double radius, float *variance, sv_error *error)
{
    size_t cells = sv_block_cells(block);
    double *sums = calloc(2 * cells, sizeof *sums);
    if (!sums)
        return sv_fail_memory(error);
    for (const sv_observation *o = block->observations; o < block->observations + block->count; o++) {
        sums[o->cell] += (double)o->value * o->value;
        sums[cells + o->cell]++;
    }
    int status = sv_block_average(block, radius, sums, sums + cells, variance, error);
    free(sums);
    return status;
}
