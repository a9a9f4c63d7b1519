#include "wavelets/wavelets.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "assim/layout.h"
#include "base/random.h"
#include "wavelets/banded.h"

enum { DIRECTIONS = 4 }; /* in a quadrant */

/* The factors along one axis. */
typedef struct {
    int rank;
    long first;    /* the number of the first one, on the whole grid */
    float *values; /* [rank][length] */
    long period;   /* of their numbers round the globe; 0 on another grid */
} factors;

/* The steps that are nearest to a node in time. */
typedef struct {
    long first, end;
} span;

/* Its amplitudes are [DIRECTIONS][nodes][y.rank][x.rank]. */
typedef struct sv_wavelet_band {
    int nodes, counts[SV_SPEEDS]; /* in time: all, and those of each speed */
    factors x[DIRECTIONS], y[DIRECTIONS];
    float *tapers; /* [nodes][steps], with the band's standard deviation */
    sv_banded to_nodes, from_nodes, to_y[DIRECTIONS],
        from_y[DIRECTIONS]; /* those and y, and their transposes */
    span *spans;            /* [nodes] */
} band;

static double taper(double u)
{
    return fabs(u) < 1 ? cos(M_PI / 2 * u) : 0;
}

/* In cells. The centres are a half width apart, so that the squares of the factors add up to 1. On an axis
 * that closes after `around` cells, and not 0, the width is rounded to fit. */
static factors factors_of(long first, int length, long around, double wavenumber, double width, double shift,
                          sv_pool *pool)
{
    long turn = (long)ceil((double)around / width);
    width = turn ? (double)around / (double)turn : width;
    long from = (long)floor((double)first / width - shift);
    long centres = (long)ceil((double)(first + length - 1) / width - shift) - from + 1;
    int phases = wavenumber > 0 ? 2 : 1;
    factors f = {phases * (int)centres, phases * from, SV_NEW(pool, float, phases *centres *length),
                 phases * turn};
    for (long k = 0; f.values && k < f.rank; k++) {
        long centre = from + k / phases;
        for (int i = 0; i < length; i++) {
            double s = (double)(first + i) - ((double)centre + shift) * width, weight = taper(s / width);
            if (weight > 0)
                f.values[k * length + i] = (float)(weight * (k % phases ? sin : cos)(wavenumber * s));
        }
    }
    return f;
}

/* Nodes are half a lifetime apart, so that the squares of their tapers add up to 2. */
static void set_nodes(band *b, const sv_wave_band *given, int steps, sv_pool *pool)
{
    for (int k = 0; k < SV_SPEEDS; k++)
        b->nodes += b->counts[k] = (int)ceil((steps - 1) / (given->lifetimes[k] / 2)) + 3;
    b->tapers = SV_NEW(pool, float, (long)b->nodes *steps);
    b->spans = SV_NEW(pool, span, b->nodes);
    for (long k = 0, node = 0; k < SV_SPEEDS && !pool->failed; k++)
        for (int j = -1; j < b->counts[k] - 1; j++, node++) {
            double spacing = given->lifetimes[k] / 2, sd = sqrt(given->variances[k] / 2 / DIRECTIONS);
            for (int t = 0; t < steps; t++)
                b->tapers[node * steps + t] = (float)(sd * taper((t / spacing - j) / 2));
            b->spans[node] = (span){(long)ceil((j - 0.5) * spacing), (long)ceil((j + 0.5) * spacing)};
        }
}

sv_wavelets sv_wavelets_new(const sv_wave_spectrum *spectrum, const sv_block *block, const float *scale,
                            sv_pool *pool)
{
    sv_wave_band given[SV_MOST_BANDS];
    sv_wavelets w = {block, scale, .count = sv_bands_of(spectrum, block, given)};
    long nodes = 0, rows = 0, around = block->wraps ? block->grid_nx : 0;
    w.bands = SV_NEW(pool, band, w.count);
    for (int i = 0; w.bands && i < w.count; i++) {
        band *b = &w.bands[i];
        double k = given[i].wavenumber, width = given[i].width;

        set_nodes(b, &given[i], block->steps, pool);
        b->to_nodes = sv_banded_new(b->tapers, b->nodes, block->steps, block->steps, 1, pool);
        b->from_nodes = sv_banded_new(b->tapers, block->steps, 1, b->nodes, block->steps, pool);
        nodes = SV_MAX(nodes, b->nodes);
        /* Each direction has its own lattice, so that no place is special. */
        for (int d = 0; d < DIRECTIONS; d++) {
            double shift = (d + 0.5) / DIRECTIONS, angle = M_PI / 2 * shift;
            b->x[d] = factors_of(block->first_x, block->nx, around, k * cos(angle) * block->dx,
                                 width / block->dx, shift, pool);
            b->y[d] = factors_of(block->first_y, block->ny, 0, k * sin(angle) * block->dy, width / block->dy,
                                 shift, pool);
            b->to_y[d] = sv_banded_new(b->y[d].values, b->y[d].rank, block->ny, block->ny, 1, pool);
            b->from_y[d] = sv_banded_new(b->y[d].values, block->ny, 1, b->y[d].rank, block->ny, pool);
            w.size += (size_t)b->nodes * (size_t)b->y[d].rank * (size_t)b->x[d].rank;
            rows = SV_MAX(rows, (long)b->nodes * b->y[d].rank);
        }
    }
    w.amplitudes = SV_NEW(pool, float, w.size);
    w.snapshots = SV_NEW(pool, float, nodes *sv_block_cells(block));
    w.halfway = SV_NEW(pool, float, DIRECTIONS *rows * block->nx);
    return w;
}

static void rescale(const sv_wavelets *w, float *field)
{
    size_t cells = sv_block_cells(w->block);
    for (int t = 0; t < w->block->steps; t++, field += cells)
        for (size_t cell = 0; cell < cells; cell++)
            field[cell] *= w->scale[cell];
}

/* The planes of a band's nodes, with y in the factors of each direction: [DIRECTIONS][nodes][y.rank][nx]. */
static float *halfway(const sv_wavelets *w, const band *b, int direction, long node)
{
    long rows = node * b->y[direction].rank;
    for (int d = 0; d < direction; d++)
        rows += (long)b->nodes * b->y[d].rank;
    return w->halfway + rows * w->block->nx;
}

void sv_wavelets_sum(const sv_wavelets *w, float *field)
{
    const float *amplitudes = w->amplitudes;
    const int nx = w->block->nx, cells = nx * w->block->ny;
    for (const band *b = w->bands; b < w->bands + w->count; b++) {
        for (int d = 0; d < DIRECTIONS; d++) {
            const factors *x = &b->x[d], *y = &b->y[d];
            cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, b->nodes * y->rank, nx, x->rank, 1,
                        amplitudes, x->rank, x->values, nx, 0, halfway(w, b, d, 0), nx);
            amplitudes += (long)b->nodes * y->rank * x->rank;
        }
        for (long node = 0; node < b->nodes; node++)
            for (int d = 0; d < DIRECTIONS; d++)
                sv_banded_multiply(&b->from_y[d], nx, halfway(w, b, d, node), d > 0,
                                   w->snapshots + node * cells);
        sv_banded_multiply(&b->from_nodes, cells, w->snapshots, b > w->bands, field);
    }
    rescale(w, field);
}

void sv_wavelets_convolve(const sv_wavelets *w, float *field)
{
    float *amplitudes = w->amplitudes;
    const int nx = w->block->nx, cells = nx * w->block->ny;
    rescale(w, field);
    for (const band *b = w->bands; b < w->bands + w->count; b++) {
        sv_banded_multiply(&b->to_nodes, cells, field, false, w->snapshots);
        for (long node = 0; node < b->nodes; node++)
            for (int d = 0; d < DIRECTIONS; d++)
                sv_banded_multiply(&b->to_y[d], nx, w->snapshots + node * cells, false,
                                   halfway(w, b, d, node));
        for (int d = 0; d < DIRECTIONS; d++) {
            const factors *x = &b->x[d], *y = &b->y[d];
            cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, b->nodes * y->rank, x->rank, nx, 1,
                        halfway(w, b, d, 0), nx, x->values, nx, 0, amplitudes, x->rank);
            amplitudes += (long)b->nodes * y->rank * x->rank;
        }
    }
    sv_wavelets_sum(w, field);
}

/* Blocks have their own lifetimes and nodes. So the noise belongs to the steps, and a node sums that of its
 * own. */
static void draw_node(const factors *x, const factors *y, span steps, uint64_t key, float *amplitudes)
{
    double share = 1 / sqrt((double)(steps.end - steps.first));
    for (long t = steps.first; t < steps.end; t++)
        for (long j = 0; j < y->rank; j++) {
            uint64_t row = sv_random_key(key, "row", t, y->first + j);
            /* Uniform numbers cost far less than normal ones, and a field is the sum of hundreds. */
            for (long i = 0; i < x->rank; i++) {
                long number = x->period ? sv_wrap(x->first + i, x->period) : x->first + i;
                amplitudes[j * x->rank + i] +=
                    (float)(share * sqrt(12) * (sv_random_uniform(row, (uint64_t)number) - 0.5));
            }
        }
}

void sv_wavelets_draw(const sv_wavelets *w, uint64_t seed, int member)
{
    float *amplitudes = w->amplitudes;
    long origin = w->block->first_step;
    memset(amplitudes, 0, w->size * sizeof *amplitudes);
    for (const band *b = w->bands; b < w->bands + w->count; b++)
        for (int d = 0; d < DIRECTIONS; d++)
            for (int node = 0; node < b->nodes; node++) {
                span steps = b->spans[node];
                long kind = ((b - w->bands) * DIRECTIONS + d) * SV_SPEEDS + (node >= b->counts[0]);
                draw_node(&b->x[d], &b->y[d], (span){origin + steps.first, origin + steps.end},
                          sv_random_key(seed, "wavelets", member, kind), amplitudes);
                amplitudes += (long)b->y[d].rank * b->x[d].rank;
            }
}
