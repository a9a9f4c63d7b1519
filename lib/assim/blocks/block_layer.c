#include "assim/blocks/block_layer.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

static const double WAVE_SPEED = 2.7;     /* m/s */
static const double LARGEST_RADIUS = 250; /* km, as at the equator */
static const double COAST = 15;           /* km: the dynamics fade out over about twice this */
static const double STABLE = 2.7;         /* radians in a Runge-Kutta step */
static const double FASTEST = 25;         /* m/s */

/* Keys's, which is exact for a parabola. */
static double cubic(double distance)
{
    return distance < 1 ? 1 + distance * distance * (1.5 * distance - 2.5)
                        : -0.5 * (distance - 1) * (distance - 2) * (distance - 2);
}

/* Point i lies at first + i step. Beyond an end the field keeps its slope: f(−s) = 2 f(0) − f(s). */
static float *interpolation(int from, int to, double first, double step, sv_pool *pool)
{
    float *matrix = SV_NEW(pool, float, (long)to *from);
    for (long i = 0; matrix && i < to; i++) {
        double at = first + (double)i * step;
        for (long j = (long)floor(at) - 1; j <= (long)floor(at) + 2; j++) {
            float weight = (float)cubic(fabs(at - (double)j));
            long end = SV_MIN(SV_MAX(j, 0), from - 1), mirrored = SV_MIN(SV_MAX(2 * end - j, 0), from - 1);
            matrix[i * from + end] += 2 * weight;
            matrix[i * from + mirrored] -= weight;
        }
    }
    return matrix;
}

void sv_resample(const sv_resampling *r, double factor, const float *from, float *to)
{
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, r->from_ny, r->to_nx, r->from_nx, 1, from,
                r->from_nx, r->along_x, r->from_nx, 0, r->halfway, r->to_nx);
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, r->to_ny, r->to_nx, r->from_ny, (float)factor,
                r->along_y, r->from_ny, r->halfway, r->to_nx, 1, to, r->to_nx);
}

void sv_resample_transposed(const sv_resampling *r, double factor, const float *to, float *from)
{
    cblas_sgemm(CblasRowMajor, CblasTrans, CblasNoTrans, r->from_ny, r->to_nx, r->to_ny, 1, r->along_y,
                r->from_ny, to, r->to_nx, 0, r->halfway, r->to_nx);
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, r->from_ny, r->from_nx, r->to_nx, (float)factor,
                r->halfway, r->to_nx, r->along_x, r->from_nx, 1, from, r->from_nx);
}

static void lay_grid(sv_block_layer *d, double cell, sv_pool *pool)
{
    const sv_block *b = d->block;
    double x = d->ratio_x = fmax(cell / b->dx, 1), y = d->ratio_y = fmax(cell / b->dy, 1);
    int nx = (int)ceil((b->nx - 1) / x) + 1 + 2 * SV_LAYER_RIM;
    int ny = (int)ceil((b->ny - 1) / y) + 1 + 2 * SV_LAYER_RIM;
    d->cells = (size_t)nx * (size_t)ny;
    d->down = (sv_resampling){b->nx,
                              b->ny,
                              nx,
                              ny,
                              interpolation(b->nx, nx, -SV_LAYER_RIM * x, x, pool),
                              interpolation(b->ny, ny, -SV_LAYER_RIM * y, y, pool),
                              SV_NEW(pool, float, (long)b->ny *nx)};
    d->up = (sv_resampling){nx,
                            ny,
                            b->nx,
                            b->ny,
                            interpolation(nx, b->nx, SV_LAYER_RIM, 1 / x, pool),
                            interpolation(ny, b->ny, SV_LAYER_RIM, 1 / y, pool),
                            SV_NEW(pool, float, (long)ny * b->nx)};
}

/* Sets the mean, which is continued over land, and the weight of the dynamics, which is 0 there. */
static int set_fields(const sv_block_layer *d, double mdt, float *weight, sv_pool *pool, sv_error *error)
{
    const sv_block *b = d->block;
    size_t cells = sv_block_cells(b);
    double *sums = SV_NEW(pool, double, cells), *counts = SV_NEW(pool, double, cells);
    float *mean = SV_NEW(pool, float, cells), *smooth = SV_NEW(pool, float, cells);
    if (pool->failed)
        return sv_fail_memory(error);
    for (size_t i = 0; i < cells; i++) {
        mean[i] = b->mean[i] + (b->mdt ? (float)mdt * b->mdt[i] : 0);
        counts[i] = b->sea[i] ? 1 : 0;
        sums[i] = counts[i] * mean[i];
    }
    if (sv_block_average(b, COAST, sums, counts, smooth, error))
        return -1;
    for (size_t i = 0; i < cells; i++) {
        mean[i] = b->sea[i] ? mean[i] : smooth[i];
        sums[i] = b->sea[i] ? 1 : 0;
        counts[i] = 1;
    }
    sv_resample(&d->down, b->metres, mean, d->mean);
    if (sv_block_average(b, COAST, sums, counts, smooth, error))
        return -1;
    for (size_t i = 0; i < cells; i++)
        smooth[i] = b->sea[i] ? smooth[i] : 0;
    sv_resample(&d->down, 1, smooth, weight);
    for (size_t i = 0; i < d->cells; i++)
        weight[i] = (float)fmin(fmax((weight[i] - 0.7) / 0.25, 0), 1);
    return 0;
}

/* Of a row of the block, in km. */
static double radius_of(const sv_block *b, long row)
{
    double coriolis = 2 * 7.2921e-5 * sin(b->latitudes[row] * M_PI / 180), sum = 0;
    for (int x = 0; b->rossby_radius && x < b->nx; x++)
        sum += b->rossby_radius[row * b->nx + x];
    return fmin(sum > 0 ? sum / b->nx : WAVE_SPEED / 1e3 / fabs(coriolis), LARGEST_RADIUS);
}

int sv_block_layer_init(sv_block_layer *d, const sv_block *block, sv_block_layer_settings settings,
                        sv_pool *pool, sv_error *error)
{
    *d = (sv_block_layer){.block = block};
    lay_grid(d, settings.cell, pool);
    int nx = d->down.to_nx, ny = d->down.to_ny;
    double *rows = SV_NEW(pool, double, 3L * ny);
    float *weight = SV_NEW(pool, float, d->cells);
    d->mean = SV_NEW(pool, float, d->cells);
    if (set_fields(d, settings.mdt, weight, pool, error))
        return -1;
    double *dx = rows, *latitudes = dx + ny, *radii = latitudes + ny;
    for (int y = 0; y < ny; y++) {
        long row = lround(fmin(fmax((y - SV_LAYER_RIM) * d->ratio_y, 0), block->ny - 1));
        /* Towards a pole, rows would be too narrow for any time step. */
        dx[y] = fmax(block->widths[row], block->dx / 2) * d->ratio_x;
        latitudes[y] = block->latitudes[row];
        radii[y] = settings.radius * radius_of(block, row);
    }
    d->layer = sv_layer_new(&(sv_layer_physics){nx, ny, block->dy * d->ratio_y, dx, latitudes, radii, weight,
                                                settings.drift, settings.damping},
                            pool);
    return pool->failed ? sv_fail_memory(error) : 0;
}

void sv_block_layer_height(const sv_block_layer *d, const float *anomaly, float *height)
{
    memcpy(height, d->mean, d->cells * sizeof *height);
    sv_resample(&d->down, d->block->metres, anomaly, height);
}

int sv_block_layer_substeps(sv_block_layer *d, const float *height, double days, int *substeps,
                            sv_error *error)
{
    const sv_block *block = d->block;
    double frequency = sv_layer_frequency(&d->layer, height);
    double speed = frequency * fmin(block->dx * d->ratio_x, block->dy * d->ratio_y) / 2 / 86.4;
    if (!(speed < FASTEST))
        return sv_fail(error,
                       "the slopes of the sea give currents of about %.0f m/s; check the units of obs and "
                       "mdt, or use --method miost",
                       speed);
    *substeps = (int)fmax(ceil(frequency * days / STABLE), 1);
    return 0;
}
