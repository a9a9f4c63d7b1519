/* The marginal likelihood of clusters of observations. For one of covariance S and values y, with a = S^-1 y,
 * the value is (log|S| + y.a) / 2, and its derivative in S is (S^-1 - a a^T) / 2. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/lapack.h"
#include "base/random.h"
#include "fit/covariance.h"
#include "fit/likelihood.h"

enum { MOST_POINTS = 512, WIDEST = SV_TORUS / 2 - 8, PARTS = 4, AXES = 3 };

typedef struct {
    int at[AXES];     /* x, y, step */
    double value, sd; /* the value is less data->constant */
} point;

typedef struct {
    int count;
    point points[MOST_POINTS]; /* in order of time */
} cluster;

/* The sums over every PARTS-th cluster. */
typedef struct {
    double value, *table_bar, *gradient, *matrix;
} part;

struct sv_clusters {
    sv_pool pool;
    cluster *list;
    long count, most, seen;
    sv_random random;
    sv_tabulator *tabulator;
    double *table, *moved_table;
    part parts[PARTS];
    const sv_form *form; /* of the evaluation in hand */
    const double *u;
};

static int compare(const void *a, const void *b, void *axis)
{
    const point *p = a, *q = b;
    for (int i = 0, k = *(int *)axis; i < AXES; i++, k = (k + 1) % AXES)
        if (p->at[k] != q->at[k])
            return p->at[k] < q->at[k] ? -1 : 1;
    return 0;
}

/* Halves the points along their longest side, a step counting as a cell, and keeps a random sample of the
 * ends. */
static void divide(sv_clusters *c, point *points, long count)
{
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
    bool small = count <= MOST_POINTS && extent <= WIDEST;
    qsort_r(points, (size_t)count, sizeof *points, compare, &(int){small ? AXES - 1 : longest});
    if (!small) {
        divide(c, points, count / 2);
        divide(c, points + count / 2, count - count / 2);
    } else if (count > 0) {
        c->seen++;
        long slot = c->count < c->most ? c->count++ : sv_random_below(&c->random, c->seen);
        if (slot >= c->most)
            return;
        c->list[slot].count = (int)count;
        memcpy(c->list[slot].points, points, (size_t)count * sizeof *points);
    }
}

static int collect(sv_clusters *c, const sv_fit_data *data, sv_range period, sv_pool *scratch,
                   sv_error *error)
{
    enum { SIDE = 256 };
    long patch_count;
    sv_fit_patch *patches = sv_fit_patches(&data->domain, period, SIDE, SV_LAGS, &patch_count, scratch);
    point *points = SV_NEW(scratch, point, (size_t)SIDE * SIDE * SV_LAGS);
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
                if (!isnan(obs[cell]))
                    points[count++] =
                        (point){{box.x + cell % box.nx, box.y + cell / box.nx, (int)t}, obs[cell], sd[cell]};
        }
        divide(c, points, count);
    }
    return 0;
}

sv_clusters *sv_clusters_new(const sv_fit_data *data, sv_range period, int most, uint64_t seed,
                             sv_error *error)
{
    sv_pool pool = {0}, scratch = {0};
    sv_clusters *c = SV_NEW(&pool, sv_clusters, 1);
    if (!c) {
        (void)sv_fail_memory(error);
        return NULL;
    }
    *c = (sv_clusters){.pool = pool, .most = most, .random = {.key = sv_random_key(seed, "clusters", 0, 0)}};
    c->list = SV_NEW(&c->pool, cluster, most);
    c->table = SV_NEW(&c->pool, double, SV_TABLE_SIZE);
    c->moved_table = SV_NEW(&c->pool, double, SV_TABLE_SIZE);
    for (int i = 0; i < PARTS; i++) {
        c->parts[i].table_bar = SV_NEW(&c->pool, double, SV_TABLE_SIZE);
        c->parts[i].matrix = SV_NEW(&c->pool, double, MOST_POINTS *MOST_POINTS);
    }
    bool failed = (c->pool.failed && sv_fail_memory(error)) || !(c->tabulator = sv_tabulator_new(error)) ||
                  collect(c, data, period, &scratch, error);
    sv_pool_free(&scratch);
    if (failed)
        sv_clusters_free(c);
    return failed ? NULL : c;
}

void sv_clusters_free(sv_clusters *clusters)
{
    if (!clusters)
        return;
    sv_tabulator_free(clusters->tabulator);
    sv_pool_free(&clusters->pool);
}

static int entry(const point *later, const point *earlier)
{
    return sv_table_index(later->at[2] - earlier->at[2], later->at[0] - earlier->at[0],
                          later->at[1] - earlier->at[1]);
}

/* Replaces the lower triangle of S by that of its inverse, sets a, and returns the value; NAN if S is
 * singular. */
static double invert(int n, double *s, const double *y, double *a)
{
    int info;
    double value = 0;
    dpotrf_("L", &n, s, &n, &info, 1);
    if (info != 0)
        return NAN;
    for (int i = 0; i < n; i++)
        value += log(s[i * n + i]);
    dpotri_("L", &n, s, &n, &info, 1);
    memset(a, 0, (size_t)n * sizeof *a);
    for (int j = 0; j < n; j++) {
        double sum = s[j * n + j] * y[j];
        for (int i = j + 1; i < n; i++) {
            sum += s[j * n + i] * y[i];
            a[i] += s[j * n + i] * y[j];
        }
        a[j] += sum;
        value += y[j] * a[j] / 2;
    }
    return value;
}

static void add_cluster(const sv_clusters *c, const cluster *group, part *sum)
{
    const sv_form *form = c->form;
    const sv_fit_data *data = form->data;
    const point *points = group->points;
    sv_spde spde = sv_form_spde(form, c->u);
    int n = group->count, first = SV_FORM_CONSTANTS + SV_FORM_SD * sv_form_knots(form);
    double y[MOST_POINTS], a[MOST_POINTS], local[MOST_POINTS], log_local_bar[MOST_POINTS] = {0},
                                                               *s = sum->matrix;
    for (int i = 0; i < n; i++) {
        size_t cell = (size_t)points[i].at[1] * data->domain.nx + points[i].at[0];
        sv_corners corners = sv_form_corners(form, points[i].at[0], points[i].at[1]);
        y[i] = points[i].value + data->constant[cell] - form->mean[cell];
        local[i] = 1;
        for (int k = 0; k < 4; k++)
            local[i] *= exp(corners.weight[k] * c->u[first + corners.knot[k]]);
    }
    for (int j = 0; j < n; j++) {
        for (int i = j; i < n; i++)
            s[j * n + i] = local[i] * local[j] * c->table[entry(&points[i], &points[j])];
        s[j * n + j] += pow(spde.obs_scale * points[j].sd, 2) + pow(spde.nugget, 2);
    }
    double value = invert(n, s, y, a);
    sum->value += value;
    for (int j = 0; !isnan(value) && j < n; j++) {
        for (int i = j; i < n; i++) {
            int at = entry(&points[i], &points[j]);
            double bar = (i == j ? 0.5 : 1) * (s[j * n + i] - a[i] * a[j]) * local[i] * local[j];
            sum->table_bar[at] += bar;
            log_local_bar[i] += bar * c->table[at];
            log_local_bar[j] += bar * c->table[at];
        }
        double diagonal = s[j * n + j] - a[j] * a[j];
        sum->gradient[SV_FORM_NUGGET] += diagonal * pow(spde.nugget, 2);
        sum->gradient[SV_FORM_OBS_SCALE] += diagonal * pow(spde.obs_scale * points[j].sd, 2);
        sv_corners corners = sv_form_corners(form, points[j].at[0], points[j].at[1]);
        for (int k = 0; k < 4; k++)
            sum->gradient[first + corners.knot[k]] += corners.weight[k] * log_local_bar[j];
    }
}

static void add_part(void *context, long index, int worker)
{
    (void)worker;
    sv_clusters *c = context;
    part *sum = &c->parts[index];
    sum->value = 0;
    memset(sum->table_bar, 0, SV_TABLE_SIZE * sizeof(double));
    for (long i = index; i < c->count; i += PARTS)
        add_cluster(c, &c->list[i], sum);
}

static void tabulate(sv_clusters *c, const double *constants, double *table)
{
    double theta[SV_THETA_COUNT];
    sv_spde spde = sv_form_spde(c->form, constants);
    sv_form_constant_theta(c->form, constants, theta);
    sv_tabulate(c->tabulator, &c->form->data->domain, &spde, theta, table);
}

/* The table is a cheap and smooth function of eight numbers, so a difference pulls its cotangent back. */
static double pull_table(sv_clusters *c, const double *table_bar, int constant)
{
    const double step = 1e-7;
    double moved[SV_FORM_CONSTANTS], slope = 0;
    memcpy(moved, c->u, sizeof moved);
    moved[constant] += step;
    tabulate(c, moved, c->moved_table);
    for (int i = 0; i < SV_TABLE_SIZE; i++)
        slope += table_bar[i] * (c->moved_table[i] - c->table[i]);
    return slope / step;
}

int sv_marginal_likelihood(sv_clusters *clusters, const sv_form *form, const double *u, sv_team *team,
                           double *value, double *gradient, sv_error *error)
{
    int count = sv_form_count(form);
    double *gradients = calloc((size_t)count * PARTS, sizeof *gradients), points = 0;
    if (!gradients)
        return sv_fail_memory(error);
    part *parts = clusters->parts;
    clusters->form = form;
    clusters->u = u;
    for (int k = 0; k < PARTS; k++)
        parts[k].gradient = gradients + k * count;
    tabulate(clusters, u, clusters->table);
    sv_team_run(team, PARTS, add_part, clusters);
    for (int k = 1; k < PARTS; k++) {
        parts->value += parts[k].value;
        for (int i = 0; i < count; i++)
            gradients[i] += parts[k].gradient[i];
        for (int i = 0; i < SV_TABLE_SIZE; i++)
            parts->table_bar[i] += parts[k].table_bar[i];
    }
    for (int i = 0; i <= SV_FORM_NOISE_LENGTH; i++)
        gradients[i] = pull_table(clusters, parts->table_bar, i);
    for (long i = 0; i < clusters->count; i++)
        points += clusters->list[i].count;
    *value = parts->value / points;
    for (int i = 0; i < count; i++)
        gradient[i] = gradients[i] / points;
    free(gradients);
    return isfinite(*value) ? 0 : sv_fail(error, "the covariance of the observations is singular");
}
