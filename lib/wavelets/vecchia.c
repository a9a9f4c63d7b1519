#include "wavelets/vecchia.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "wavelets/neighbours.h"

enum { ROW = SV_NEIGHBOURS + 1, LANES = 8 };
_Static_assert(ROW % LANES == 0, "a row is whole vectors");

/* The likelihood takes one point in so many, within these bounds, and only this many of its neighbours. */
enum { SAMPLING = 8, FEWEST_SAMPLES = 50, MOST_SAMPLES = 1500, SAMPLE_NEIGHBOURS = 23 };

/* In the choice of neighbours a day counts as so many km, and a step as this many rows at least. */
static const double KM_A_DAY = 6, ROWS_A_STEP = 0.5;

typedef struct sv_vecchia_point {
    float x, y;  /* km */
    float scale; /* the local sd once gathered; before, the logarithm of the local variance over the mean */
    float sd, value;
    int step, observation;
    float east, north; /* km: a slope is the difference between the places so far to each side */
} point;

int sv_vecchia_init(sv_vecchia *vecchia, const sv_block *block, long count, sv_pool *pool, sv_error *error)
{
    *vecchia = (sv_vecchia){block,
                            count,
                            SV_NEW(pool, point, count),
                            SV_NEW(pool, int, count *SV_NEIGHBOURS),
                            SV_NEW(pool, float, count *ROW),
                            SV_NEW(pool, int, count *ROW),
                            0,
                            0};
    long *order = SV_NEW(pool, long, count);
    sv_spot *sites = SV_NEW(pool, sv_spot, count);
    if (pool->failed)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < sv_block_cells(block); cell++)
        vecchia->variance += block->variance[cell] / (double)sv_block_cells(block);
    sv_random random = {sv_random_key(0, "order", 0, 0), 0};
    sv_random_order(&random, count, order);
    float km_a_step = (float)fmax(KM_A_DAY * block->dt, ROWS_A_STEP * block->dy);
    for (int i = 0; i < count; i++) {
        const sv_observation *o = sv_block_datum(block, order[i]);
        float x = o->x * (float)block->dx, y = o->y * (float)block->dy;
        vecchia->points[i] = (point){x,
                                     y,
                                     (float)log(block->variance[o->cell] / vecchia->variance),
                                     o->sd,
                                     o->value,
                                     o->step,
                                     (int)order[i],
                                     o->kind == SV_EAST_SLOPE ? (float)block->dx / 2 : 0,
                                     0};
        vecchia->points[i].north = o->kind == SV_NORTH_SLOPE ? (float)block->dy / 2 : 0;
        sites[i] = (sv_spot){{x, y, km_a_step * (float)o->step}, i};
    }
    return sv_earlier_neighbours(sites, (int)count, vecchia->neighbours, error);
}

double sv_vecchia_scale(const sv_vecchia *vecchia, size_t cell, double contrast)
{
    return sqrt(vecchia->variance * pow(vecchia->block->variance[cell] / vecchia->variance, contrast));
}

/* Point i's nearest neighbours, and last itself. Returns their number. */
static int gather(const sv_vecchia *vecchia, long i, int most, double contrast, point points[ROW])
{
    int count = (int)SV_MIN(i, most);
    for (int k = 0; k < count; k++)
        points[k] = vecchia->points[vecchia->neighbours[i * SV_NEIGHBOURS + k]];
    points[count] = vecchia->points[i];
    for (int k = 0; k <= count; k++)
        points[k].scale = (float)sqrt(vecchia->variance) * expf((float)contrast / 2 * points[k].scale);
    return count + 1;
}

static bool is_slope(const point *p)
{
    return p->east + p->north > 0;
}

/* Of a value with the one that lies (dx, dy) from it, where `row` is that of their lag. */
static float between_values(const sv_band_covariance *c, const float *row, float dx, float dy)
{
    float column = SV_MIN(c->per_root * sqrtf(sqrtf(dx * dx + dy * dy)), SV_DISTANCES - 2);
    const float *at = row + (int)column;
    return at[0] + (column - (float)(int)column) * (at[1] - at[0]);
}

/* Likewise, with a point of any kind. */
static float with_point(const sv_band_covariance *c, const float *row, const point *p, float dx, float dy)
{
    if (!is_slope(p))
        return between_values(c, row, dx, dy);
    return (between_values(c, row, dx + p->east, dy + p->north) -
            between_values(c, row, dx - p->east, dy - p->north)) /
           (2 * (p->east + p->north));
}

static float covariance_of(const sv_band_covariance *c, const point *a, const point *b)
{
    const float *row = c->table + (long)abs(a->step - b->step) * SV_DISTANCES;
    float dx = a->x - b->x, dy = a->y - b->y;
    if (!is_slope(b))
        return a->scale * b->scale * with_point(c, row, a, dx, dy);
    return a->scale * b->scale *
           (with_point(c, row, a, dx - b->east, dy - b->north) -
            with_point(c, row, a, dx + b->east, dy + b->north)) /
           (2 * (b->east + b->north));
}

/* The last point's row of U: its error of prediction from the others, over that error's sd. */
static void condition(const sv_vecchia *vecchia, const sv_band_covariance *covariance, double noise,
                      const point *points, int count, float row[ROW])
{
    /* C = Rᵀ R. No pivot is below the point's own error, unless by the table's rounding. */
    float r[ROW][ROW], inverses[ROW];
    for (int i = 0; i < count; i++) {
        double own_noise = is_slope(&points[i]) ? vecchia->slope_noise : noise;
        float variance = (float)sv_error_variance(points[i].sd, points[i].scale, own_noise), line[ROW] = {0};
        for (int j = i; j < count; j++)
            line[j] = covariance_of(covariance, &points[i], &points[j]);
        for (int j = i - i % LANES; j < count; j += LANES) {
            float sums[LANES] = {0};
            for (int k = 0; k < i; k++)
                for (int lane = 0; lane < LANES; lane++)
                    sums[lane] += r[k][i] * r[k][j + lane];
            for (int lane = 0; lane < LANES; lane++)
                line[j + lane] -= sums[lane];
        }
        inverses[i] = 1 / sqrtf(SV_MAX(line[i], 0) + variance);
        for (int j = 0; j < ROW; j++)
            r[i][j] = line[j] * inverses[i];
    }
    /* R row = (0, ..., 0, 1). */
    for (int i = count - 1; i >= 0; i--) {
        float sum = i == count - 1 ? 1 : 0;
        for (int j = i + 1; j < count; j++)
            sum -= r[i][j] * row[j];
        row[i] = sum * inverses[i];
    }
}

double sv_vecchia_nll(const sv_vecchia *vecchia, const sv_band_covariance *covariance,
                      const sv_wave_spectrum *spectrum)
{
    long total = vecchia->count;
    long samples = SV_MAX(SV_MIN(total / SAMPLING, MOST_SAMPLES), FEWEST_SAMPLES);
    double sum = 0;
    for (long k = 0, i = 0; k < samples && i < total; k++) {
        point points[ROW];
        float row[ROW], innovation = 0;
        int count = gather(vecchia, i, SAMPLE_NEIGHBOURS, spectrum->contrast, points);
        condition(vecchia, covariance, spectrum->noise, points, count, row);
        for (int j = 0; j < count; j++)
            innovation += row[j] * points[j].value;
        sum += innovation * innovation / 2 - logf(row[count - 1]);
        i = SV_MAX(i + 1, (long)((double)total * pow((double)(k + 1) / (double)samples, 3)));
    }
    return sum;
}

void sv_vecchia_factor(const sv_vecchia *vecchia, const sv_band_covariance *covariance,
                       const sv_wave_spectrum *spectrum)
{
    for (long i = 0; i < vecchia->count; i++) {
        point points[ROW];
        const int count = gather(vecchia, i, SV_NEIGHBOURS, spectrum->contrast, points);
        condition(vecchia, covariance, spectrum->noise, points, count, vecchia->rows + i * ROW);
        for (int k = 0; k < count; k++)
            vecchia->columns[i * ROW + k] = points[k].observation;
    }
}

void sv_vecchia_solve(const sv_vecchia *vecchia, const double *in, double *out)
{
    memset(out, 0, (size_t)vecchia->count * sizeof *out);
    for (long i = 0; i < vecchia->count; i++) {
        const float *row = vecchia->rows + i * ROW;
        const int count = (int)SV_MIN(i, SV_NEIGHBOURS), *columns = vecchia->columns + i * ROW;
        double innovation = 0;
        for (int k = 0; k <= count; k++)
            innovation += row[k] * in[columns[k]];
        for (int k = 0; k <= count; k++)
            out[columns[k]] += row[k] * innovation;
    }
}
