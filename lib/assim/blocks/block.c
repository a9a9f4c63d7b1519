#include "assim/blocks/block.h"

#include <math.h>
#include <stdlib.h>

#include "assim/layout.h"
#include "base/random.h"
#include "grid/sample.h"
#include "grid/smooth.h"

static const double GAP_RADIUS = 30; /* km: a field's gaps are filled from about this far */

double sv_block_coarsening(const sv_block *block, double radius)
{
    const double least_radius = 30, usual_row = 27.5, most = 1.18;
    const double factor = sqrt(least_radius / radius) * fmin(block->dy / usual_row, 1);
    return block->mapped.nx > 0 ? fmin(fmax(factor, 1), most) : 1;
}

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

double sv_block_noise(const sv_block *block, const sv_observation *observation, uint64_t seed, int member)
{
    static const char *const purposes[] = {"observation", "east slope", "north slope"};
    long x = sv_wrap(block->first_x + observation->cell % block->nx, block->grid_nx);
    long y = block->first_y + observation->cell / block->nx;
    return sv_random_normal(
        sv_random_key(seed, purposes[observation->kind], member, block->first_step + observation->step),
        (uint64_t)(y * block->grid_nx + x));
}

int sv_block_average(const sv_block *block, double radius, double *sums, double *counts, float *means,
                     sv_error *error)
{
    const sv_smoothing how = {block->nx, block->ny, radius, block->widths, block->dy, .wraps = false};
    if (sv_smooth_mean(how, SV_BLOCK_DOUBT, sums, counts, error))
        return -1;
    for (size_t cell = 0; cell < sv_block_cells(block); cell++)
        means[cell] = (float)sums[cell];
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
