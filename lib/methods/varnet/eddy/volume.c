#include "methods/varnet/eddy/volume.h"

#include <math.h>
#include <string.h>

#include "nn/kernels.h"

enum { LOBES = 3, MOST_REACH = 128, STRETCH = 256 };

static size_t values_within(sv_volume volume, int axis)
{
    size_t count = 1;
    for (int i = 0; i < axis; i++)
        count *= (size_t)volume.n[i];
    return count;
}

static void smooth_along(sv_volume volume, int axis, double sd, const sv_real *field, sv_real *out)
{
    const sv_kernels *kernels = SV_PICK_ISA(sv_kernels, sv_isa_best());
    const int reach = SV_MIN((int)ceil(2.5 * sd), MOST_REACH), nodes = volume.n[axis];
    const long inner = (long)values_within(volume, axis);
    sv_real weights[2 * MOST_REACH + 1] = {0}, total = 0, padded[STRETCH + 2 * MOST_REACH];
    for (int k = -reach; k <= reach; k++)
        total += weights[reach + k] = (sv_real)exp(-0.5 * k * k / (sd * sd));
    for (int k = 0; k <= 2 * reach; k++)
        weights[k] /= total;
    for (size_t line = 0; line < sv_volume_size(volume); line += nodes * inner) {
        /* A row is filtered a stretch at a time, between zeros. */
        for (int i = 0; inner == 1 && i < nodes; i += STRETCH) {
            const int count = SV_MIN(STRETCH, nodes - i), first = SV_MAX(i - reach, 0);
            memset(padded, 0, (size_t)(count + 2 * reach) * sizeof *padded);
            memcpy(padded + first - i + reach, field + line + first,
                   (size_t)(SV_MIN(i + count + reach, nodes) - first) * sizeof *padded);
            kernels->filter(count, 2 * reach + 1, weights, padded, 1, out + line + i);
        }
        /* Across rows and steps too, so that what is read stays in the cache. */
        for (long start = 0; inner > 1 && start < inner; start += STRETCH)
            for (int i = 0; i < nodes; i++) {
                const int first = SV_MAX(i - reach, 0), last = SV_MIN(i + reach, nodes - 1);
                kernels->filter(SV_MIN(STRETCH, inner - start), last - first + 1, weights + first - i + reach,
                                field + line + first * inner + start, inner, out + line + i * inner + start);
            }
    }
}

void sv_volume_smooth(sv_volume volume, sv_blur blur, sv_real *field, sv_real *scratch)
{
    if (blur.cells > 0) {
        smooth_along(volume, SV_EAST, blur.cells, field, scratch);
        smooth_along(volume, SV_NORTH, blur.cells, scratch, field);
    }
    if (blur.steps > 0) {
        smooth_along(volume, SV_TIME, blur.steps, field, scratch);
        memcpy(field, scratch, sv_volume_size(volume) * sizeof *field);
    }
}

static int run_smooth(const sv_call *call, sv_error *error)
{
    const int *n = call->node->shape.n;
    const sv_volume volume = {{n[SV_X], n[SV_Y], n[SV_IMAGE]}};
    (void)error;
    memcpy(call->out, call->in[0], sv_volume_size(volume) * sizeof *call->out);
    sv_volume_smooth(volume, *(const sv_blur *)call->node->detail, call->out, call->scratch);
    return 0;
}

static sv_node *pull_smooth(sv_node *node, int input, sv_node *const cotangent[2])
{
    (void)input;
    return sv_smoothed(cotangent[0], *(const sv_blur *)node->detail);
}

static size_t scratch_smooth(const sv_node *node, int workers)
{
    (void)workers;
    return sv_shape_size(node->shape) * sizeof(sv_real);
}

sv_node *sv_smoothed(sv_node *x, sv_blur blur)
{
    static const sv_op op = {"smooth", run_smooth, pull_smooth, scratch_smooth, false};
    return sv_apply(x->graph, &op, x->shape, 1, &x, &blur, sizeof blur);
}

sv_real *sv_volume_mean(sv_volume volume, sv_blur blur, const sv_real *field, sv_pool *pool)
{
    const size_t size = sv_volume_size(volume);
    sv_real *sums = SV_NEW(pool, sv_real, size), *counts = SV_NEW(pool, sv_real, 2 * size);
    if (pool->failed)
        return NULL;
    for (size_t i = 0; i < size; i++) {
        counts[i] = !isnan(field[i]);
        sums[i] = isnan(field[i]) ? 0 : field[i];
    }
    sv_volume_smooth(volume, blur, sums, counts + size);
    sv_volume_smooth(volume, blur, counts, counts + size);
    for (size_t i = 0; i < size; i++)
        sums[i] /= counts[i] + 1e-7F;
    return sums;
}

static double lanczos(double x)
{
    return fabs(x) < 1e-9 ? 1 : LOBES * sin(M_PI * x) * sin(M_PI * x / LOBES) / (M_PI * M_PI * x * x);
}

/* Sets the weights of the nodes from `first` on, for a value at `place`, and returns their number. */
static int taps(double place, double width, int nodes, int *first, sv_real *weights)
{
    place = fmin(fmax(place, 0), nodes - 1);
    const int low = (int)ceil(place - LOBES * width), high = (int)floor(place + LOBES * width);
    const int count = SV_MIN(high, nodes - 1) - (*first = SV_MAX(low, 0)) + 1;
    double total = 0;
    memset(weights, 0, (size_t)count * sizeof *weights);
    for (int node = low; node <= high; node++) {
        double weight = lanczos((node - place) / width);
        weights[SV_MIN(SV_MAX(node, 0), nodes - 1) - *first] += (sv_real)weight;
        total += weight;
    }
    for (int k = 0; k < count; k++)
        weights[k] /= (sv_real)total;
    return count;
}

/* `volume` becomes that of the result. */
static sv_real *resample_along(sv_volume *volume, int axis, const sv_real *field, int count, sv_placing at,
                               sv_pool *pool)
{
    const sv_kernels *kernels = SV_PICK_ISA(sv_kernels, sv_isa_best());
    const int nodes = volume->n[axis];
    const size_t inner = values_within(*volume, axis),
                 lines = sv_volume_size(*volume) / inner / (size_t)nodes;
    volume->n[axis] = count;
    sv_real *out = SV_NEW(pool, sv_real, sv_volume_size(*volume)),
            *weights = SV_NEW(pool, sv_real, (long)count * nodes);
    int *firsts = SV_NEW(pool, int, count), *lengths = SV_NEW(pool, int, count);
    if (pool->failed)
        return NULL;
    for (long i = 0; i < count; i++)
        lengths[i] = taps(at.first + (double)i * at.stride, fmax(fabs(at.stride), 1), nodes, &firsts[i],
                          weights + i * nodes);
    for (size_t line = 0; line < lines; line++)
        for (size_t i = 0; i < (size_t)count; i++) {
            const sv_real *w = weights + i * nodes, *from = field + (line * nodes + firsts[i]) * inner;
            sv_real *to = out + (line * count + i) * inner;
            if (inner > 1)
                kernels->filter((long)inner, lengths[i], w, from, (long)inner, to);
            for (int k = 0; inner == 1 && k < lengths[i]; k++)
                *to += w[k] * from[k];
        }
    return out;
}

sv_real *sv_volume_resample(sv_volume from, const sv_real *field, sv_volume to, const sv_placing at[SV_AXES],
                            sv_pool *pool)
{
    /* Rows are the slowest to resample, so that is done while they are the fewest. */
    const bool grows = sv_volume_size(to) > sv_volume_size(from);
    sv_pool scratch = {0};
    sv_real *out = NULL;
    for (int i = 0; field && i < SV_AXES; i++) {
        const int axis = grows ? i : SV_TIME - i;
        field = out =
            resample_along(&from, axis, field, to.n[axis], at[axis], i + 1 < SV_AXES ? &scratch : pool);
    }
    pool->failed |= !out;
    sv_pool_free(&scratch);
    return out;
}
