#include "methods/fit/scatter.h"

#include <math.h>
#include <stdlib.h>

#include "optim/lbfgs.h"

/* A likelihood learns from near neighbours. A withheld step is predicted from further away. */
enum { SMALL = 512, MOST_SMALL = 32, LARGE = 1400, MOST_LARGE = 16 };
/* Neighbours in an image say little about the scales that reach across a cloud. */
enum { IMAGE_SCALES = 3 };

int sv_scatter_init(sv_scatter *scatter, const sv_fit_data *data, sv_range train, sv_range valid,
                    double seconds, uint64_t seed, sv_error *error)
{
    sv_pool *pool = &scatter->pool;
    int small = (int)fmin(9 + seconds / 8, MOST_SMALL), large = (int)fmin(4 + seconds / 16, MOST_LARGE);
    bool sparse = sv_fit_is_sparse(data);
    /* A few days are too few to spare any, and a few constants cannot learn the validation by heart. */
    const bool borrows = sv_fit_is_brief(data) && train.last + 1 == valid.first;
    const sv_range likely = {train.first, borrows ? valid.last : train.last};
    if (!(scatter->marginal = sv_marginal_new(sparse ? LARGE : SMALL, error)) ||
        sv_clusters_draw(&scatter->small, data, likely,
                         (sv_clustering){SMALL, small, sparse ? 1 : IMAGE_SCALES, seed}, pool, error))
        return -1;
    return -(sparse && (sv_clusters_draw(&scatter->training, data, train,
                                         (sv_clustering){LARGE, large, 1, seed}, pool, error) ||
                        sv_clusters_draw(&scatter->validation, data, valid,
                                         (sv_clustering){LARGE, 2 * large, 1, seed}, pool, error)));
}

void sv_scatter_free(sv_scatter *scatter)
{
    sv_marginal_free(scatter->marginal);
    sv_pool_free(&scatter->pool);
}

int sv_scatter_likelihood(sv_scatter *scatter, const sv_form *form, const double *u, sv_team *team,
                          double *value, double *gradient, sv_error *error)
{
    return sv_marginal_evaluate(scatter->marginal, &scatter->small, sv_criterion_likelihood, form, u, team,
                                value, gradient, error);
}

typedef struct {
    sv_scatter *scatter;
    const sv_form *form;
    sv_team *team;
} tuner;

/* Its logarithm, so that a tolerance is a share. */
static int withheld_score(void *context, const double *u, double *value, double *gradient, sv_error *error)
{
    const tuner *t = context;
    if (sv_marginal_evaluate(t->scatter->marginal, &t->scatter->training, sv_criterion_withheld, t->form, u,
                             t->team, value, gradient, error))
        return -1;
    *value += 1e-12;
    for (int i = 0; i < sv_form_count(t->form); i++)
        gradient[i] /= *value;
    *value = log(*value) + sv_form_penalty(t->form, u, gradient);
    return 0;
}

int sv_scatter_tune(sv_scatter *scatter, const sv_form *form, double *u, int iterations, double deadline,
                    sv_team *team, sv_error *error)
{
    const double inverse_curvature = 20, tolerance = 3e-4;
    int count = sv_form_count(form);
    double *low = calloc(3 * (size_t)count, sizeof *low), value;
    if (!low)
        return sv_fail_memory(error);
    double *high = low + count, *metric = high + count;
    sv_form_bounds(form, low, high);
    for (int i = 0; i <= SV_FORM_NUGGET; i++)
        metric[i] = inverse_curvature;
    tuner t = {scatter, form, team};
    sv_lbfgs minimiser = {count, withheld_score, &t, low, high, metric, iterations, tolerance, deadline};
    int status = sv_lbfgs_minimise(&minimiser, u, &value, error);
    free(low);
    return status;
}

int sv_scatter_level(sv_scatter *scatter, const sv_form *form, double *u, sv_team *team, sv_error *error)
{
    const double most = 10;
    sv_predictions sums;
    if (sv_marginal_check(scatter->marginal, &scatter->training, form, u, team, &sums, error))
        return -1;
    const double change =
        log(fmax(1 / most, fmin(sqrt(sv_loss_total(&sums.squares) / sums.variances), most)));
    u[SV_FORM_SD] += change;
    u[SV_FORM_NUGGET] += change;
    u[SV_FORM_OBS_SCALE] += change;
    return 0;
}

int sv_scatter_validate(sv_scatter *scatter, const sv_form *form, const double *u, sv_team *team,
                        sv_loss *loss, sv_error *error)
{
    sv_predictions sums;
    if (sv_marginal_check(scatter->marginal, &scatter->validation, form, u, team, &sums, error))
        return -1;
    for (int i = 0; i < SV_LOSS_PARTS; i++)
        loss->parts[i] = sums.squares.parts[i] / sums.count;
    return 0;
}
