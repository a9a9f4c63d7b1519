/* The eddies of a covariate. Its level, units, sign, mean map and seasons are all taken off, so that a
 * temperature and its anomaly are the same to the solver. */
#include <math.h>

#include "methods/varnet/eddy/scene.h"

static const sv_blur WEATHER = {12, 0}, LASTING = {0, 40}, NEARBY = {7, 15};
/* A covariate counts from the first of these correlations with the eddies, and in full from the second. */
static const double LEAST_LINK = 0.08, SURE_LINK = 0.16;
/* In its local sd. A cloud that was taken for the sea lies further out. */
static const sv_real WILD = 5;

static void take_off(sv_volume mesh, sv_blur blur, sv_real *field, sv_pool *pool)
{
    sv_pool scratch = {0};
    const sv_real *mean = sv_volume_mean(mesh, blur, field, &scratch);
    for (size_t i = 0; mean && i < sv_volume_size(mesh); i++)
        field[i] -= mean[i];
    pool->failed |= scratch.failed;
    sv_pool_free(&scratch);
}

/* The local mean of a b, where both are known. */
static sv_real *mean_product(sv_volume mesh, const sv_real *a, const sv_real *b, sv_pool *pool)
{
    sv_real *product = SV_NEW(pool, sv_real, sv_volume_size(mesh));
    for (size_t i = 0; product && i < sv_volume_size(mesh); i++)
        product[i] = a[i] * b[i];
    return product ? sv_volume_mean(mesh, NEARBY, product, pool) : NULL;
}

/* The covariate as a departure from its first value, so that float32 has room for its eddies. */
static float *departures(const sv_block *block, const float *covariate, sv_pool *pool)
{
    float *values = SV_NEW(pool, float, sv_block_size(block)), level = NAN;
    for (size_t i = 0; values && i < sv_block_size(block); i++) {
        if (!isfinite(level))
            level = covariate[i];
        values[i] = covariate[i] - level;
    }
    return values;
}

/* Scales the covariate, sets the link, and returns the mean of that. */
static double relate(const sv_scene *scene, sv_real *field, sv_real *link, sv_pool *scratch)
{
    const size_t size = sv_volume_size(scene->mesh);
    sv_real *eddies = sv_pool_copy(scratch, scene->eddies, size, sizeof *eddies);
    if (!eddies)
        return 0;
    for (size_t i = 0; i < size; i++)
        eddies[i] = isnan(field[i]) ? NAN : eddies[i];
    take_off(scene->mesh, LASTING, eddies, scratch);
    const sv_real *own = mean_product(scene->mesh, field, field, scratch);
    const sv_real *theirs = mean_product(scene->mesh, eddies, eddies, scratch);
    const sv_real *both = mean_product(scene->mesh, field, eddies, scratch);
    double sum = 0, count = 1;
    for (size_t i = 0; own && theirs && both && i < size; i++) {
        const sv_real sd = (sv_real)sqrt(own[i] + 1e-30), scaled = field[i] / sd;
        link[i] = both[i] / (sd * (sv_real)sqrt(theirs[i] + 1e-6));
        field[i] = fabs((double)scaled) < WILD ? scaled : NAN;
        sum += isnan(field[i]) ? 0 : link[i];
        count += !isnan(field[i]);
    }
    return sum / count;
}

int sv_scene_add_covariate(sv_scene *scene, const sv_block *block, const float *covariate, sv_error *error)
{
    const size_t size = sv_volume_size(scene->mesh);
    sv_pool scratch = {0};
    const float *values = departures(block, covariate, &scratch);
    sv_real *field = values ? sv_scene_take(scene, block, values, 1, &scene->pool) : NULL;
    sv_real *link = SV_NEW(&scene->pool, sv_real, size);
    double overall = 0;
    if (field && link) {
        take_off(scene->mesh, WEATHER, field, &scratch);
        take_off(scene->mesh, LASTING, field, &scratch);
        take_off(scene->mesh, SV_WIDE, field, &scratch);
        overall = relate(scene, field, link, &scratch);
    }
    const bool failed = !field || !link || scratch.failed || scene->pool.failed;
    sv_pool_free(&scratch);
    if (failed)
        return sv_fail_memory(error);
    if (!(fabs(overall) > LEAST_LINK))
        return 0;
    const sv_real trust =
        (sv_real)copysign(fmin((fabs(overall) - LEAST_LINK) / (SURE_LINK - LEAST_LINK), 1), overall);
    for (size_t i = 0; i < size; i++) {
        field[i] *= trust;
        link[i] *= trust;
    }
    scene->covariate = field;
    scene->link = link;
    return 0;
}
