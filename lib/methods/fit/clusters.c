#include "methods/fit/clusters.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "spde/covariance.h"

enum { WIDEST = SV_TORUS / 2 - 4, AXES = 3, SIDE = 256, THINNING = 8 };

typedef struct {
    sv_clusters *clusters;
    long first, most, seen; /* it fills the list from `first` to `most` */
    double share;
    sv_random random;
} sampler;

static int compare(const void *a, const void *b, void *axis)
{
    const sv_point *p = a, *q = b;
    for (int i = 0, k = *(int *)axis; i < AXES; i++, k = (k + 1) % AXES)
        if (p->at[k] != q->at[k])
            return p->at[k] < q->at[k] ? -1 : 1;
    return 0;
}

/* Halves the points along their longest side, a step counting as a cell, and keeps a random sample of the
 * ends. */
static void divide(sampler *s, sv_point *points, long count)
{
    sv_clusters *c = s->clusters;
    int longest = 0, extent = 0;
    for (int axis = 0; count > 0 && axis < AXES; axis++) {
        int low = points->at[axis], high = low;
        for (long i = 0; i < count; i++) {
            low = SV_MIN(low, points[i].at[axis]);
            high = SV_MAX(high, points[i].at[axis]);
        }
        longest = high - low > extent ? axis : longest;
        extent = SV_MAX(extent, high - low);
    }
    bool small = count <= c->largest && extent <= WIDEST;
    qsort_r(points, (size_t)count, sizeof *points, compare, &(int){small ? AXES - 1 : longest});
    if (!small) {
        divide(s, points, count / 2);
        divide(s, points + count / 2, count - count / 2);
    } else if (count > 0) {
        s->seen++;
        long slot = c->count < s->most ? c->count++ : s->first + sv_random_below(&s->random, s->seen);
        if (slot >= s->most)
            return;
        c->list[slot].count = (int)count;
        memcpy(c->list[slot].points, points, (size_t)count * sizeof *points);
    }
}

static int collect(sampler *s, const sv_fit_data *data, sv_range period, sv_pool *scratch, sv_error *error)
{
    long patch_count;
    sv_fit_patch *patches = sv_fit_patches(&data->domain, period, SIDE, SV_LAGS, &patch_count, scratch);
    sv_point *points = SV_NEW(scratch, sv_point, (size_t)SIDE * SIDE * SV_LAGS);
    double *obs = SV_NEW(scratch, double, SIDE *SIDE), *sd = SV_NEW(scratch, double, SIDE *SIDE);
    if (scratch->failed)
        return sv_fail_memory(error);
    for (const sv_fit_patch *patch = patches; patch < patches + patch_count; patch++) {
        sv_box box = patch->box;
        long count = 0;
        for (long t = patch->range.first; t <= patch->range.last; t++) {
            if (sv_fit_observations(data, data->constant, t, box, obs, sd, error))
                return -1;
            for (int cell = 0; cell < box.nx * box.ny; cell++)
                if (!isnan(obs[cell]) && (s->share == 1 || sv_random_next(&s->random) < s->share))
                    points[count++] = (sv_point){
                        {box.x + cell % box.nx, box.y + cell / box.nx, (int)t}, obs[cell], sd[cell]};
        }
        divide(s, points, count);
    }
    return 0;
}

int sv_clusters_draw(sv_clusters *clusters, const sv_fit_data *data, sv_range period, sv_clustering how,
                     sv_pool *pool, sv_error *error)
{
    *clusters = (sv_clusters){0, how.largest, SV_NEW(pool, sv_cluster, how.most)};
    for (int i = 0; i < how.most && !pool->failed; i++)
        clusters->list[i].points = SV_NEW(pool, sv_point, how.largest);
    int status = pool->failed ? sv_fail_memory(error) : 0;
    for (int scale = 0; !status && scale < how.scales; scale++) {
        sv_pool scratch = {0};
        sampler s = {clusters, clusters->count, (long)how.most * (scale + 1) / how.scales,
                     .share = pow(THINNING, -scale),
                     .random = {.key = sv_random_key(how.seed, "clusters", scale, 0)}};
        status = collect(&s, data, period, &scratch, error);
        sv_pool_free(&scratch);
    }
    return status;
}
