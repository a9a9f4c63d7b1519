#include "methods/varnet/patch.h"

#include <math.h>

#include <string.h>

#include "assim/patches.h"
#include "methods/varnet/config.h"

static const double TRUSTED_INSET = 5, LEAST_SEA = 0.1;

int sv_patch_init(sv_patch *patch, int steps, sv_box size, bool truth, bool theta, sv_error *error)
{
    *patch = (sv_patch){.steps = steps, .cells = (size_t)size.nx * (size_t)size.ny, .box = size};
    size_t count = patch->cells * (size_t)steps;
    patch->inset = SV_NEW(&patch->pool, double, patch->cells);
    patch->obs = SV_NEW(&patch->pool, double, count);
    patch->obs_sd = SV_NEW(&patch->pool, double, count);
    patch->dynamic = SV_NEW(&patch->pool, double, count);
    patch->background = SV_NEW(&patch->pool, double, count);
    patch->estimate = SV_NEW(&patch->pool, double, count);
    patch->truth = truth ? SV_NEW(&patch->pool, double, count) : NULL;
    patch->truth_sd = truth ? SV_NEW(&patch->pool, double, count) : NULL;
    patch->theta = theta ? SV_NEW(&patch->pool, double, count *SV_COORDINATES) : NULL;
    patch->first_guess = SV_NEW(&patch->pool, float, count);
    patch->density = SV_NEW(&patch->pool, float, count);
    patch->cues = SV_NEW(&patch->pool, float, patch->cells *SV_ERROR_CUES);
    patch->kriging = sv_patch_kriging_new((int[]){size.nx, size.ny, steps}, &patch->pool);
    return patch->pool.failed ? sv_fail_memory(error) : 0;
}

void sv_patch_free(sv_patch *patch)
{
    sv_pool_free(&patch->pool);
    sv_pool_free(&patch->domain_pool);
}

int sv_patch_place(sv_patch *patch, const sv_domain *whole, sv_box box, sv_error *error)
{
    patch->box = box;
    patch->causal = false;
    sv_pool_free(&patch->domain_pool);
    if (sv_domain_crop(&patch->domain, whole, box, &patch->domain_pool, error))
        return -1;
    for (size_t cell = 0; cell < patch->cells; cell++)
        patch->inset[cell] = sv_inset(whole, box, patch->domain.edges != whole->edges, cell);
    return 0;
}

/* Reverses the middle axis of an array [outer][count][inner] of items of that size, if there is one. */
static inline void reverse_items(void *values, size_t size, size_t outer, size_t count, size_t inner)
{
    char *block = values, kept[sizeof(double)];
    for (size_t k = 0; values && k < outer; k++, block += count * inner * size)
        for (size_t i = 0; i < count / 2; i++)
            for (size_t j = 0; j < inner; j++) {
                char *near = block + (i * inner + j) * size,
                     *far = block + ((count - 1 - i) * inner + j) * size;
                memcpy(kept, near, size);
                memcpy(near, far, size);
                memcpy(far, kept, size);
            }
}

static void reverse(double *values, size_t outer, size_t count, size_t inner)
{
    reverse_items(values, sizeof *values, outer, count, inner);
}

static void mirror(sv_patch *patch, int axis)
{
    size_t nx = (size_t)patch->box.nx, ny = (size_t)patch->box.ny, steps = (size_t)patch->steps;
    size_t count = axis == SV_MIRROR_X ? nx : axis == SV_MIRROR_Y ? ny : steps;
    size_t inner = axis == SV_MIRROR_X ? 1 : axis == SV_MIRROR_Y ? nx : patch->cells;
    double *fields[] = {patch->obs,      patch->obs_sd,  patch->truth,
                        patch->truth_sd, patch->dynamic, patch->background};
    for (int i = 0; i < SV_COUNT(fields); i++)
        reverse(fields[i], steps * patch->cells / (count * inner), count, inner);
    reverse_items(patch->first_guess, sizeof(float), steps * patch->cells / (count * inner), count, inner);
    reverse_items(patch->density, sizeof(float), steps * patch->cells / (count * inner), count, inner);
    if (axis == SV_MIRROR_TIME)
        return;
    size_t outer = patch->cells / (count * inner);
    reverse(patch->inset, outer, count, inner);
    reverse_items(patch->domain.sea, 1, outer, count, inner);
    if (axis == SV_MIRROR_Y) {
        reverse(patch->domain.dx, 1, ny, 1);
        reverse(patch->domain.dy, 1, ny, 1);
    }
}

int sv_patch_mirror(sv_patch *patch, int axes)
{
    int sign = 1;
    for (int axis = SV_MIRROR_X; axis <= SV_MIRROR_TIME; axis *= 2)
        if (axes & axis) {
            mirror(patch, axis);
            sign = -sign;
        }
    return sign;
}

static double trust(const sv_patch *patch, size_t cell)
{
    return SV_MIN(1, (patch->inset[cell] + 1) / (TRUSTED_INSET + 1));
}

double sv_patch_loss_weight(const sv_patch *patch, int steps, int t, size_t cell)
{
    double truth = patch->truth[(size_t)(t + (patch->steps - steps) / 2) * patch->cells + cell];
    return isnan(truth) ? 0 : sv_window_weight(t, steps) * trust(patch, cell);
}

double sv_patch_total_loss_weight(const sv_patch *patch, int steps, double usual)
{
    double total = 0, full = 0;
    for (int t = 0; t < steps; t++) {
        for (size_t cell = 0; cell < patch->cells; cell++) {
            total += sv_patch_loss_weight(patch, steps, t, cell);
            full += sv_window_weight(t, steps) * trust(patch, cell);
        }
    }
    return fmax(total, (usual < 1 ? usual : LEAST_SEA) * full);
}
