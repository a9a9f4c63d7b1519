#include "methods/fit/marginal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/object.h"
#include "spde/covariance.h"

enum { PARTS = 4 };

/* The sums over every PARTS-th cluster, and their scratch space. */
typedef struct {
    double value, *table_bar, *gradient;
    double *matrix, *work, *y, *local, *log_local_bar;
} part;

struct sv_marginal {
    sv_pool pool;
    sv_tabulator *tabulator;
    double *table, *moved_table;
    part parts[PARTS];
    /* The evaluation in hand: */
    const sv_clusters *clusters;
    sv_criterion *criterion;
    sv_predictions predictions[PARTS];
    const sv_form *form;
    const double *u;
    int lags; /* that its clusters span */
};

sv_marginal *sv_marginal_new(int largest, sv_error *error)
{
    sv_marginal *m = sv_object_new(sizeof *m, error);
    if (!m)
        return NULL;
    m->table = SV_NEW(&m->pool, double, SV_TABLE_SIZE);
    m->moved_table = SV_NEW(&m->pool, double, SV_TABLE_SIZE);
    for (part *p = m->parts; p < m->parts + PARTS; p++) {
        p->table_bar = SV_NEW(&m->pool, double, SV_TABLE_SIZE);
        p->matrix = SV_NEW(&m->pool, double, largest *largest);
        p->work = SV_NEW(&m->pool, double, sv_criterion_work_size(largest));
        p->y = SV_NEW(&m->pool, double, largest);
        p->local = SV_NEW(&m->pool, double, largest);
        p->log_local_bar = SV_NEW(&m->pool, double, largest);
    }
    bool failed = (m->pool.failed && sv_fail_memory(error)) || !(m->tabulator = sv_tabulator_new(error));
    if (failed)
        sv_marginal_free(m);
    return failed ? NULL : m;
}

void sv_marginal_free(sv_marginal *marginal)
{
    if (!marginal)
        return;
    sv_tabulator_free(marginal->tabulator);
    sv_pool_free(&marginal->pool);
}

static int entry(const sv_point *later, const sv_point *earlier)
{
    return sv_table_index(later->at[2] - earlier->at[2], later->at[0] - earlier->at[0],
                          later->at[1] - earlier->at[1]);
}

static int table_size(const sv_marginal *m)
{
    return sv_table_index(m->lags, 0, 0);
}

static int first_knot(const sv_form *form)
{
    return SV_FORM_CONSTANTS + SV_FORM_SD * sv_form_knots(form);
}

/* S is the table's covariance, times a local factor for each point, plus the errors' variances. */
static void fill(const sv_marginal *m, const sv_cluster *cluster, const sv_spde *spde, part *p)
{
    const sv_fit_data *data = m->form->data;
    const sv_point *points = cluster->points;
    int n = cluster->count;
    for (int i = 0; i < n; i++) {
        size_t cell = (size_t)points[i].at[1] * data->domain.nx + points[i].at[0];
        p->y[i] = (points[i].value + data->constant[cell] - m->form->mean[cell]) / data->scale;
        p->local[i] = sv_form_local_sd(m->form, m->u, points[i].at[0], points[i].at[1]) / data->scale;
    }
    for (int j = 0; j < n; j++) {
        for (int i = j; i < n; i++)
            p->matrix[j * n + i] = p->local[i] * p->local[j] * m->table[entry(&points[i], &points[j])];
        p->matrix[j * n + j] += sv_spde_error_variance(spde, points[j].sd) / (data->scale * data->scale);
    }
}

/* Its adjoint, once the matrix holds the derivative in S. */
static void pull(const sv_marginal *m, const sv_cluster *cluster, const sv_spde *spde, part *p)
{
    const sv_point *points = cluster->points;
    int n = cluster->count;
    memset(p->log_local_bar, 0, (size_t)n * sizeof(double));
    for (int j = 0; j < n; j++) {
        for (int i = j; i < n; i++) {
            int at = entry(&points[i], &points[j]);
            double bar = (i == j ? 1 : 2) * p->matrix[j * n + i] * p->local[i] * p->local[j];
            p->table_bar[at] += bar;
            p->log_local_bar[i] += bar * m->table[at];
            p->log_local_bar[j] += bar * m->table[at];
        }
        double diagonal = 2 * p->matrix[j * n + j] / pow(m->form->data->scale, 2);
        p->gradient[SV_FORM_NUGGET] += diagonal * pow(spde->nugget, 2);
        p->gradient[SV_FORM_OBS_SCALE] += diagonal * pow(spde->obs_scale * points[j].sd, 2);
        sv_knot_weights corners = sv_form_corners(m->form, points[j].at[0], points[j].at[1]);
        for (int k = 0; k < 4; k++)
            p->gradient[first_knot(m->form) + corners.knot[k]] += corners.weight[k] * p->log_local_bar[j];
    }
}

static void add_part(void *context, long index, int worker)
{
    (void)worker;
    sv_marginal *m = context;
    part *p = &m->parts[index];
    sv_spde spde = sv_form_spde(m->form, m->u);
    p->value = 0;
    memset(p->table_bar, 0, (size_t)table_size(m) * sizeof(double));
    for (long i = index; i < m->clusters->count && !isnan(p->value); i += PARTS) {
        const sv_cluster *cluster = &m->clusters->list[i];
        fill(m, cluster, &spde, p);
        p->value += m->criterion(cluster, p->y, p->matrix, p->work);
        pull(m, cluster, &spde, p);
    }
}

static void tabulate(sv_marginal *m, const double *constants, double *table)
{
    double theta[SV_THETA_COUNT];
    sv_spde spde = sv_form_spde(m->form, constants);
    sv_form_constant_theta(m->form, constants, theta);
    sv_tabulate(m->tabulator, &m->form->data->domain, &spde, theta, m->lags, table);
}

/* The table is a cheap and smooth function of a few numbers, so a difference pulls its cotangent back. */
static double pull_table(sv_marginal *m, const double *table_bar, int constant)
{
    const double step = 1e-7;
    double moved[SV_FORM_CONSTANTS], slope = 0;
    if ((constant == SV_FORM_NOISE_LENGTH && m->form->noise_alpha == 0) ||
        (constant == SV_FORM_NOISE_MEMORY && !m->form->remembers))
        return 0;
    memcpy(moved, m->u, sizeof moved);
    moved[constant] += step;
    tabulate(m, moved, m->moved_table);
    for (int i = 0; i < table_size(m); i++)
        slope += table_bar[i] * (m->moved_table[i] - m->table[i]);
    return slope / step;
}

static int fail_singular(sv_error *error)
{
    return sv_fail(error, "the covariance of the observations is singular");
}

static void begin(sv_marginal *m, const sv_clusters *clusters, const sv_form *form, const double *u)
{
    m->clusters = clusters;
    m->form = form;
    m->u = u;
    m->lags = 1;
    for (const sv_cluster *c = clusters->list; c < clusters->list + clusters->count; c++)
        m->lags = SV_MAX(m->lags, c->points[c->count - 1].at[2] - c->points->at[2] + 1);
    tabulate(m, u, m->table);
}

int sv_marginal_evaluate(sv_marginal *marginal, const sv_clusters *clusters, sv_criterion *criterion,
                         const sv_form *form, const double *u, sv_team *team, double *value, double *gradient,
                         sv_error *error)
{
    int count = sv_form_count(form);
    double *gradients = calloc((size_t)count * PARTS, sizeof *gradients);
    if (!gradients)
        return sv_fail_memory(error);
    part *parts = marginal->parts;
    marginal->criterion = criterion;
    for (int k = 0; k < PARTS; k++)
        parts[k].gradient = gradients + k * count;

    /* The covariance under the constants, then each cluster's criterion and its cotangents. */
    begin(marginal, clusters, form, u);
    sv_team_run(team, PARTS, add_part, marginal);

    /* Join the parts in order, and pull the table's cotangent back to the constants. */
    for (int k = 1; k < PARTS; k++) {
        parts->value += parts[k].value;
        for (int i = 0; i < count; i++)
            gradients[i] += parts[k].gradient[i];
        for (int i = 0; i < table_size(marginal); i++)
            parts->table_bar[i] += parts[k].table_bar[i];
    }
    for (int i = 0; i < SV_FORM_NUGGET; i++)
        gradients[i] = pull_table(marginal, parts->table_bar, i);
    double points = (double)sv_clusters_points(clusters);
    *value = parts->value / points;
    for (int i = 0; i < count; i++)
        gradient[i] = gradients[i] / points;
    free(gradients);
    return isfinite(*value) ? 0 : fail_singular(error);
}

static int check_part(void *context, long index, int worker, sv_error *error)
{
    (void)worker;
    sv_marginal *m = context;
    const sv_fit_data *data = m->form->data;
    part *p = &m->parts[index];
    sv_spde spde = sv_form_spde(m->form, m->u);
    sv_predictions *sums = &m->predictions[index];
    *sums = (sv_predictions){0};
    double *errors = p->local, *variances = p->log_local_bar;
    for (long k = 0; k < m->clusters->count; k++) {
        const sv_cluster *cluster = &m->clusters->list[k];
        if (k % PARTS != index)
            continue;
        fill(m, cluster, &spde, p);
        if (sv_withheld_errors(cluster, p->y, p->matrix, p->work, errors, variances))
            return fail_singular(error);
        for (int i = 0; i < cluster->count; i++) {
            sums->count++;
            sums->squares.parts[k % SV_LOSS_PARTS] += pow(errors[i] * data->scale, 2);
            sums->variances += variances[i] * pow(data->scale, 2);
        }
    }
    return 0;
}

int sv_marginal_check(sv_marginal *marginal, const sv_clusters *clusters, const sv_form *form,
                      const double *u, sv_team *team, sv_predictions *sums, sv_error *error)
{
    begin(marginal, clusters, form, u);
    if (sv_team_try(team, PARTS, check_part, marginal, error))
        return -1;
    *sums = (sv_predictions){0};
    for (const sv_predictions *p = marginal->predictions; p < marginal->predictions + PARTS; p++) {
        sums->count += p->count;
        sums->variances += p->variances;
        for (int i = 0; i < SV_LOSS_PARTS; i++)
            sums->squares.parts[i] += p->squares.parts[i];
    }
    return 0;
}
