#include "methods/bfn/nudging.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CORRECTIONS = 4 };

/* An observation on the model's grid. */
typedef struct {
    size_t cell;       /* to its south-west */
    float east, north; /* of that, in cells */
    float departure;   /* from the guess, in metres */
    float noise, gain, weight;
} datum;

/* Fields are heights in metres on the model's grid. */
typedef struct {
    sv_block_layer *dynamics;
    sv_nudging settings;
    size_t cells;
    datum *data;
    long *starts;           /* [steps + 1]: of each step's data */
    sv_resampling gaussian; /* from the model's grid to itself */
    float *guess, *sums;    /* [steps][cells]: the guess, and the weighted departures from it */
    float *weights;         /* [steps]: of those sums */
    float decay;            /* of a departure from the guess, in a step */
    float *height, *departure, *spikes, *stage, *rate, *mean_rate;
} nudger;

static float *gaussian(int length, double sd, sv_pool *pool)
{
    float *matrix = SV_NEW(pool, float, (long)length *length);
    for (long i = 0; matrix && i < length; i++)
        for (long j = 0; j < length; j++)
            matrix[i * length + j] =
                fabs((double)(i - j)) < 5 * sd ? (float)exp(-pow((double)(i - j) / sd, 2) / 2) : 0;
    return matrix;
}

static float value_at(const nudger *n, const float *field, const datum *d)
{
    const float *south = field + d->cell, *north = south + n->dynamics->layer.nx;
    return (1 - d->north) * ((1 - d->east) * south[0] + d->east * south[1]) +
           d->north * ((1 - d->east) * north[0] + d->east * north[1]);
}

static void add_spike(const nudger *n, const datum *d, float value)
{
    float *south = n->spikes + d->cell, *north = south + n->dynamics->layer.nx;
    south[0] += value * (1 - d->north) * (1 - d->east);
    south[1] += value * (1 - d->north) * d->east;
    north[0] += value * d->north * (1 - d->east);
    north[1] += value * d->north * d->east;
}

/* field += the spikes under the Gaussian. They are cleared. */
static void spread_spikes(const nudger *n, float *field)
{
    sv_resample(&n->gaussian, 1, n->spikes, field);
    memset(n->spikes, 0, n->cells * sizeof *n->spikes);
}

/* The harmonic mean of the observations' variances, which a poor source hardly moves. 0 if any is exact. */
static double usual_variance(const sv_block *block)
{
    double precision = 0;
    for (long i = 0; i < block->count; i++)
        precision += pow(block->observations[i].sd, -2);
    return (double)block->count / precision;
}

/* Each observation's gain is 1 over its row sum of H G Hᵀ + noise, so that no correction overshoots. */
static void set_data(const nudger *n, const float *field)
{
    const sv_block_layer *d = n->dynamics;
    const sv_block *block = d->block;
    const double tolerated = pow(n->settings.tolerance, 2) * usual_variance(block);
    for (long t = 0, i = 0; t < block->steps; n->starts[++t] = i) {
        for (; i < block->count && block->observations[i].step == t; i++) {
            const sv_observation *o = &block->observations[i];
            double x = o->x / d->ratio_x + SV_LAYER_RIM, y = o->y / d->ratio_y + SV_LAYER_RIM;
            double departure = (o->value - sv_block_observe(block, field, o)) * block->metres;
            double noise = n->settings.noise * (tolerated > 0 ? fmax(o->sd * o->sd / tolerated, 1) : 1);
            n->data[i] = (datum){(size_t)y * d->layer.nx + (size_t)x, (float)(x - floor(x)),
                                 (float)(y - floor(y)), .departure = (float)departure, .noise = (float)noise};
            add_spike(n, &n->data[i], 1);
        }
        memset(n->stage, 0, n->cells * sizeof *n->stage);
        spread_spikes(n, n->stage);
        for (datum *v = n->data + n->starts[t]; v < n->data + i; v++)
            v->gain = 1 / (value_at(n, n->stage, v) + v->noise);
    }
}

/* One step of the block, to step t, by the classical Runge-Kutta scheme, in substeps that follow the flow's
 * speed. A run that has gone wild starts again from the guess. */
static void advance(const nudger *n, int direction, long t)
{
    static const float LENGTHS[] = {0.5F, 0.5F, 1, 0}, SHARES[] = {1.0F / 6, 1.0F / 3, 1.0F / 3, 1.0F / 6};
    float left = (float)n->dynamics->block->dt;
    for (int substeps = 2; substeps > 1;) {
        sv_error wild;
        if (sv_block_layer_substeps(n->dynamics, n->height, left, &substeps, &wild)) {
            memcpy(n->height, n->guess + t * n->cells, n->cells * sizeof *n->height);
            return;
        }
        float days = left / (float)substeps;
        left -= days;
        for (int k = 0; k < 4; k++) {
            sv_layer_tendency(&n->dynamics->layer, k > 0 ? n->stage : n->height, direction, n->rate);
            for (size_t i = 0; i < n->cells; i++) {
                n->stage[i] = n->height[i] + LENGTHS[k] * days * n->rate[i];
                n->mean_rate[i] = (k > 0 ? n->mean_rate[i] : 0) + SHARES[k] * n->rate[i];
            }
        }
        for (size_t i = 0; i < n->cells; i++)
            n->height[i] += days * n->mean_rate[i];
    }
}

/* Relaxes the height to the guess, and then draws it to the observations by Bratseth's corrections. */
static void correct(const nudger *n, long t)
{
    const float *guess = n->guess + t * n->cells;
    datum *first = n->data + n->starts[t], *end = n->data + n->starts[t + 1];
    for (size_t i = 0; i < n->cells; i++)
        n->departure[i] = n->decay * (n->height[i] - guess[i]);
    for (int k = 0; k < CORRECTIONS && first < end; k++) {
        for (datum *d = first; d < end; d++) {
            float weight = k > 0 ? d->weight : 0;
            float change = d->gain * (d->departure - value_at(n, n->departure, d) - d->noise * weight);
            d->weight = weight + change;
            add_spike(n, d, change);
        }
        spread_spikes(n, n->departure);
    }
    for (size_t i = 0; i < n->cells; i++)
        n->height[i] = guess[i] + n->departure[i];
}

/* The last run each way is kept, under a triangle about the window's centre. */
static void run_window(const nudger *n, long centre, long half)
{
    long first = SV_MAX(centre - half, 0), last = SV_MIN(centre + half, n->dynamics->block->steps - 1);
    memcpy(n->height, n->guess + first * n->cells, n->cells * sizeof *n->height);
    for (int run = 0, direction = 1; run < 2 * n->settings.rounds; run++, direction = -direction)
        for (long k = 0; k <= last - first; k++) {
            long t = direction > 0 ? first + k : last - k;
            if (k > 0)
                advance(n, direction, t);
            if (k > 0 || run == 0)
                correct(n, t);
            if (run < 2 * n->settings.rounds - 2)
                continue;
            float weight = 1 - (float)labs(t - centre) / (float)(half + 1);
            n->weights[t] += weight;
            for (size_t i = 0; i < n->cells; i++)
                n->sums[t * n->cells + i] += weight * n->departure[i];
        }
}

int sv_nudge(sv_block_layer *d, sv_nudging settings, float *field, sv_pool *pool, sv_error *error)
{
    const sv_block *block = d->block;
    const int nx = d->layer.nx, ny = d->layer.ny, steps = block->steps;
    nudger n = {d,
                settings,
                d->cells,
                SV_NEW(pool, datum, block->count),
                SV_NEW(pool, long, steps + 1),
                {nx, ny, nx, ny, gaussian(nx, settings.reach / (block->dx * d->ratio_x), pool),
                 gaussian(ny, settings.reach / (block->dy * d->ratio_y), pool),
                 SV_NEW(pool, float, d->cells)},
                .guess = SV_NEW(pool, float, steps * d->cells),
                .sums = SV_NEW(pool, float, steps * d->cells),
                .weights = SV_NEW(pool, float, steps),
                .decay = (float)exp(-block->dt / settings.memory)};
    float **fields[] = {&n.height, &n.departure, &n.spikes, &n.stage, &n.rate, &n.mean_rate};
    for (int i = 0; i < SV_COUNT(fields); i++)
        *fields[i] = SV_NEW(pool, float, d->cells);
    if (pool->failed)
        return sv_fail_memory(error);
    set_data(&n, field);
    for (size_t t = 0; t < (size_t)steps; t++) {
        int substeps;
        sv_block_layer_height(d, field + t * sv_block_cells(block), n.guess + t * d->cells);
        if (sv_block_layer_substeps(d, n.guess + t * d->cells, block->dt, &substeps, error))
            return -1;
    }
    long half = SV_MAX(lround(settings.window / block->dt / 2), 1);
    for (long centre = 0; centre < steps + half - 1; centre += half)
        run_window(&n, centre, half);
    for (size_t t = 0; t < (size_t)steps; t++)
        sv_resample(&d->up, 1 / (n.weights[t] * block->metres), n.sums + t * d->cells,
                    field + t * sv_block_cells(block));
    return 0;
}
