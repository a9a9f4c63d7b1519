#include "methods/fit/fit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "assim/validation.h"
#include "methods/fit/likelihood.h"
#include "methods/fit/scatter.h"
#include "methods/fit/tune.h"
#include "optim/lbfgs.h"
#include "spde/variables.h"

/* Alpha and noise_alpha, the likeliest first, as a short budget leaves the last ones out. */
static const int FAMILIES[][2] = {{2, 2}, {4, 0}, {2, 4}, {4, 2}, {2, 0}, {4, 4}};
/* With a memory of the noise the wider stencils take three times as long to map with, and map no better. */
enum { NARROW_FAMILIES = 2 };
enum { USUAL_FAMILIES = 4, MOST_KNOTS = 33, MOST_PAIRS = 400 };
/* A patch of the validation compares so many steps, and has a rim of cells and of steps around those. */
enum { PATCH_STEPS = 24, RIM = 6 };

/* The shares of the budget at which the rounds end. */
static const double FAMILIES_END = 0.35, FIELDS_END = 0.5, CONSTANT_TUNING_END = 0.68, TUNING_END = 0.86;
static const double SPARSE_LIKELIHOOD = 0.15, SPARSE_FAMILIES_END = 0.7, SPARSE_END = 0.93;
static const double WORTHWHILE = 0.998; /* a richer candidate must lower the RMSE to this share */
/* A map of the variance serves the error bars and hardly moves the RMSE, so a candidate that gains this much
 * in likelihood for each value by varying may raise the RMSE to that share. */
static const double CLEAR_GAIN = 0.02, TOLERABLE = 1.01;
static const double TRUSTING = 1.025; /* likewise, one that takes the stated errors */
/* Where the field varies more, its larger scales gain most, so the scales between tracks go as this power. */
static const double LOCAL_POWER = 0.7;

typedef struct {
    sv_form form;
    double *u, rmse;
    double misfit; /* the negative log-likelihood, before any tuning */
    bool varying, tuned;
    bool trusting; /* it takes the observations' errors as they are stated */
} candidate;

typedef struct {
    sv_pool pool;
    const sv_fit_settings *settings;
    sv_job *job;
    double began, seconds;
    sv_fit_data data;
    sv_pairs pairs;
    sv_scatter scatter; /* if there are no pairs */
    bool sparse, may_vary;
    sv_analysis *analysis;    /* of the likelihood in hand */
    sv_validation validation; /* unless it is sparse */
    candidate best, next;
    int tried;
    double *low, *high, *metric;
} fitter;

static double deadline(const fitter *f, double share)
{
    return f->began + share * f->seconds;
}

static int likelihood(void *context, const double *u, double *value, double *gradient, sv_error *error)
{
    fitter *f = context;
    const sv_form *form = &f->next.form;
    if (f->pairs.count
            ? sv_truth_likelihood(&f->pairs, form, u, &f->analysis, f->job->team, value, gradient, error)
            : sv_scatter_likelihood(&f->scatter, form, u, f->job->team, value, gradient, error))
        return -1;
    *value += sv_form_penalty(form, u, gradient);
    return 0;
}

/* A knot moves a small part of the data, so its curvature is as much smaller than a constant's. The constants
 * trade off along a flat valley, and a search that stops early in it leaves kappa and tau too large. */
static int maximise_likelihood(fitter *f, double until, sv_error *error)
{
    const sv_form *form = &f->next.form;
    int count = sv_form_count(form), knots = sv_form_knots(form);
    for (int i = 0; i < count; i++) {
        bool is_free = f->next.varying && (f->pairs.count || (i - SV_FORM_CONSTANTS) / knots == SV_FORM_SD);
        f->metric[i] = i < SV_FORM_CONSTANTS ? 1 : is_free * knots;
    }
    sv_lbfgs minimiser = {count,
                          likelihood,
                          f,
                          f->low,
                          f->high,
                          f->metric,
                          f->next.varying ? 120 : 60,
                          (f->pairs.count ? 1e-7 : 3e-6) * (f->next.varying ? 10 : 1),
                          until};
    int status = sv_lbfgs_minimise(&minimiser, f->next.u, &f->next.misfit, error);
    sv_analysis_free(f->analysis);
    f->analysis = NULL;
    return status;
}

static int map_case(void *context, long index, int worker, double *map, sv_error *error)
{
    const fitter *f = context;
    const sv_case *c = &f->validation.cases[index];
    const sv_piece *time = &c->pieces[SV_TIME];
    const sv_box box = sv_pieces_box(&c->pieces[SV_EAST], &c->pieces[SV_NORTH]);
    sv_fit_validation patch = {{box, {time->first, time->first + time->count - 1}},
                               c->fold,
                               .tolerance = 1e-3,
                               .map = malloc(sv_box_cells(box) * time->count * sizeof *map)};
    const int status =
        patch.map ? sv_fit_validation_run(&patch, &f->next.form, f->next.u, error) : sv_fail_memory(error);
    (void)worker;
    for (size_t i = 0; !status && i < sv_pieces_targets(c->pieces); i++) {
        const size_t at = sv_pieces_target(c->pieces, i);
        map[i] = patch.map[at] + f->next.form.mean[sv_box_cell(&f->data.domain, box, at % sv_box_cells(box))];
    }
    free(patch.map);
    return status;
}

static int validate(fitter *f, double *rmse, sv_error *error)
{
    sv_loss loss;
    if (f->sparse)
        return sv_scatter_validate(&f->scatter, &f->next.form, f->next.u, f->job->team, rmse, error);
    const int status = sv_validation_run(&f->validation, map_case, f, NULL, &loss, error);
    *rmse = sqrt(sv_loss_total(&loss));
    return status;
}

static void copy(candidate *to, const candidate *from)
{
    double *u = memcpy(to->u, from->u, (size_t)sv_form_count(&from->form) * sizeof *u);
    *to = *from;
    to->u = u;
}

/* Keeps the next candidate if it maps best. One that cannot be mapped is passed over, unless it is the first.
 */
static int keep_if_best(fitter *f, sv_error *error)
{
    candidate *c = &f->next;
    bool failed = validate(f, &c->rmse, error);
    if (failed && isinf(f->best.rmse))
        return -1;
    c->rmse = failed ? INFINITY : c->rmse;
    bool clear = c->varying && c->misfit < f->best.misfit - CLEAR_GAIN;
    double allowed = clear ? TOLERABLE : WORTHWHILE;
    bool better = c->rmse < (c->trusting ? TRUSTING : allowed) * f->best.rmse;
    const sv_log_row row = sv_log_round(++f->tried, sv_clock() - f->began, c->rmse);
    sv_job_note(
        f->job, &row,
        "%4.0f s: alpha %d, noise alpha %d and memory %.2g, %s mean, %s theta, %s%s; validation rmse %.4g%s",
        row.seconds, c->form.alpha, c->form.noise_alpha, sv_form_spde(&c->form, c->u).noise_memory,
        c->form.mean == f->data.map ? "mapped" : "constant", c->varying ? "varying" : "constant",
        c->tuned ? "tuned" : "likeliest", c->trusting ? ", stated noise" : "", c->rmse,
        better ? " (best)" : "");
    if (better)
        copy(&f->best, c);
    return 0;
}

/* On sparse observations tuning is quick, so every candidate has it, and the noise may take a memory. */
static int tune_sparse(fitter *f, double share, sv_error *error)
{
    if (!f->sparse || f->settings->updates == 0)
        return 0;
    bool is_first = !f->next.tuned;
    f->next.form.remembers = f->next.tuned = true;
    if (is_first && sv_scatter_level(&f->scatter, &f->next.form, f->next.u, f->job->team, error))
        return -1;
    return sv_scatter_tune(&f->scatter, &f->next.form, f->next.u, f->settings->updates, deadline(f, share),
                           f->job->team, error);
}

static int try_families(fitter *f, sv_error *error)
{
    const sv_fit_settings *s = f->settings;
    int usual = f->sparse ? NARROW_FAMILIES : USUAL_FAMILIES;
    bool open = s->alpha < 0 && s->noise_alpha < 0;
    for (int i = 0; i < (open ? usual : SV_COUNT(FAMILIES)); i++) {
        if ((s->alpha >= 0 && s->alpha != FAMILIES[i][0]) ||
            (s->noise_alpha >= 0 && s->noise_alpha != FAMILIES[i][1]))
            continue;
        bool is_first = isinf(f->best.rmse);
        double end = f->sparse ? SPARSE_FAMILIES_END : FAMILIES_END;
        if (!is_first && sv_clock() > deadline(f, (f->sparse ? 0.5 : 0.8) * end))
            break;
        f->next.form.remembers = f->next.tuned = false;
        f->next.form.alpha = FAMILIES[i][0];
        f->next.form.noise_alpha = FAMILIES[i][1];
        sv_form_guess(&f->next.form, f->next.u);
        if (f->pairs.count)
            f->next.u[SV_FORM_NUGGET] = log(1e-2);
        double until = f->sparse ? sv_clock() + SPARSE_LIKELIHOOD * f->seconds : deadline(f, end);
        if (maximise_likelihood(f, until, error) || tune_sparse(f, end, error) || keep_if_best(f, error))
            return -1;
    }
    return 0;
}

static int try_mean_map(fitter *f, sv_error *error)
{
    if (!f->settings->constant_mean || !f->settings->mean_map)
        return 0;
    copy(&f->next, &f->best);
    f->next.form.mean = f->data.map;
    return -(
        (!f->next.tuned && maximise_likelihood(f, deadline(f, (FAMILIES_END + FIELDS_END) / 2), error)) ||
        keep_if_best(f, error));
}

/* The likelihood finds the departures. The few clusters of sparse observations would see only some places, so
 * there the variance follows that of all the values. */
static int try_variation(fitter *f, sv_error *error)
{
    double until = deadline(f, f->sparse ? SPARSE_END : FIELDS_END);
    if (sv_clock() > until)
        return 0;
    copy(&f->next, &f->best);
    f->next.varying = true;
    if (f->sparse)
        sv_form_follow_variability(&f->next.form, LOCAL_POWER, f->next.u);
    return -((f->sparse ? tune_sparse(f, SPARSE_END, error) : maximise_likelihood(f, until, error)) ||
             keep_if_best(f, error));
}

static int try_tuning(fitter *f, bool varying, double share, sv_error *error)
{
    const sv_fit_settings *s = f->settings;
    sv_fit_tuning tuning = {f->job->train, varying, s->updates, deadline(f, share), f->job->seed};
    copy(&f->next, &f->best);
    f->next.varying |= varying;
    f->next.tuned = true;
    int updates = sv_fit_tune(&tuning, &f->next.form, f->next.u, f->job->team, error);
    return updates > 0 ? keep_if_best(f, error) : updates;
}

/* What differs from cell to cell of an image may be noise, or peaks that the map should show. Withheld values
 * hardly tell which, so the stated errors have the benefit of the doubt. */
static int try_stated_noise(fitter *f, sv_error *error)
{
    const double stated = f->data.obs_sd, clearly = 1.5;
    const sv_spde spde = sv_form_spde(&f->best.form, f->best.u);
    const double excess = sqrt(sv_spde_error_variance(&spde, stated)) / stated;
    if (f->sparse || !(stated > 0) || excess < clearly)
        return 0;
    /* All the way to them, or else three quarters or half of it. */
    for (int quarters = 4; quarters >= 2 && !f->best.trusting; quarters--) {
        copy(&f->next, &f->best);
        f->next.trusting = true;
        f->next.u[SV_FORM_NUGGET] -= quarters / 4.0 * log(excess);
        f->next.u[SV_FORM_OBS_SCALE] -= quarters / 4.0 * log(excess);
        if (keep_if_best(f, error))
            return -1;
    }
    return 0;
}

static int search(fitter *f, sv_error *error)
{
    bool may_vary = f->may_vary;
    if (try_families(f, error))
        return -1;
    /* A mean map of observations holds the very values that tuning withholds, so it comes last. */
    bool mean_first = f->data.has_truth;
    if ((mean_first && try_mean_map(f, error)) || (may_vary && try_variation(f, error)))
        return -1;
    if (!f->sparse && (try_tuning(f, false, may_vary ? CONSTANT_TUNING_END : TUNING_END, error) ||
                       (may_vary && try_tuning(f, true, TUNING_END, error))))
        return -1;
    return -(!mean_first && (try_mean_map(f, error) || try_stated_noise(f, error)));
}

/* A validation may take a twentieth of the budget, at the cost of a cell and step on two cores. */
static int plan_validation(fitter *f, sv_error *error)
{
    double affordable = fmin(f->seconds / 20 / 12e-6, 4e6);
    int side = affordable > 1e6 ? 128 : 64;
    const sv_header *in = &f->job->series.stage->in;
    const sv_axis *axes[] = {&in->x, &in->y, &in->time};
    sv_layout layouts[SV_AXES];
    double patches = 1;
    for (int axis = 0; axis < SV_AXES; axis++) {
        const double step = axes[axis]->step, core = axis == SV_TIME ? PATCH_STEPS : side - 2 * RIM;
        layouts[axis] = sv_layout_halos(
            axes[axis], axis == SV_TIME ? f->job->valid : (sv_range){0, axes[axis]->count - 1}, false,
            (sv_overlap){core * step, RIM * step, step / 4}, &f->pool);
        patches *= (double)layouts[axis].count;
    }
    if (f->pool.failed)
        return sv_fail_memory(error);
    const double work = (double)sv_domain_cells(&f->data.domain) * (double)sv_range_length(f->job->valid);
    return sv_validation_draw(&f->validation, layouts, (long)fmax(2, patches * affordable / work), RIM,
                              error);
}

static int conclude(fitter *f, sv_fitted *fitted, sv_error *error)
{
    const sv_domain *domain = &f->data.domain;
    const sv_form *form = &f->best.form;
    sv_box all = {0, 0, domain->nx, domain->ny};
    fitted->theta = SV_NEW(&f->job->pool, double, sv_domain_cells(domain) * SV_THETA_COUNT);
    fitted->mean = sv_pool_copy(&f->job->pool, form->mean, sv_domain_cells(domain), sizeof(double));
    if (f->job->pool.failed)
        return sv_fail_memory(error);
    sv_form_theta(form, f->best.u, all, fitted->theta);
    fitted->spde = sv_form_spde(form, f->best.u);
    fitted->spde.shores = SV_SHORES_ABSORBING;
    fitted->rmse = f->best.rmse;
    fitted->noise = hypot(fitted->spde.nugget, fitted->spde.obs_scale * f->data.obs_sd);
    fitted->from_truth = f->pairs.count > 0;
    for (int i = 0; i < SV_FORM_LIMITS; i++)
        if (sv_form_limit(form, f->best.u, i))
            sv_job_note(f->job, NULL, "warning: %s", sv_form_limit(form, f->best.u, i));
    return 0;
}

static int count_knots(int cells, int spacing)
{
    return spacing ? SV_MIN((cells + spacing - 1) / spacing + 1, MOST_KNOTS) : 2;
}

static int prepare(fitter *f, sv_error *error)
{
    const sv_fit_settings *s = f->settings;
    const sv_domain *domain = &f->data.domain;
    f->data.one_mean = !s->mean_map && s->knot_spacing == 0;
    if (sv_fit_summarise(&f->data, f->job, error) ||
        sv_pairs_choose(&f->pairs, &f->data, f->job->train, (long)fmin(16 + f->seconds / 3, MOST_PAIRS),
                        &f->pool, error))
        return -1;
    f->sparse = sv_fit_is_sparse(&f->data);
    if (f->pairs.count == 0 &&
        sv_scatter_init(&f->scatter, &f->data, f->job->train, f->job->valid, f->seconds, f->job->seed, error))
        return -1;
    f->may_vary = s->knot_spacing > 0 || (s->knot_spacing < 0 && !sv_fit_is_brief(&f->data));
    int spacing = s->knot_spacing >= 0 ? s->knot_spacing : f->pairs.count ? 8 : 16;
    sv_form form = {&f->data,
                    0,
                    0,
                    count_knots(domain->nx, spacing),
                    count_knots(domain->ny, spacing),
                    s->constant_mean ? f->data.constant : f->data.map,
                    false};
    f->best = f->next = (candidate){.form = form, .rmse = INFINITY};
    double **vectors[] = {&f->best.u, &f->next.u, &f->low, &f->high, &f->metric};
    for (int i = 0; i < SV_COUNT(vectors); i++)
        *vectors[i] = SV_NEW(&f->pool, double, sv_form_count(&form));
    if (f->pool.failed)
        return sv_fail_memory(error);
    sv_form_bounds(&form, f->low, f->high);
    return f->sparse ? 0 : plan_validation(f, error);
}

int sv_fit(sv_job *job, const sv_fit_settings *settings, sv_fitted *fitted, sv_error *error)
{
    fitter f = {.settings = settings, .job = job, .began = sv_clock(), .seconds = sv_job_seconds(job)};
    f.validation.job = job;
    f.data = (sv_fit_data){.series = &job->series, .has_truth = sv_series_has(&job->series, "truth")};
    bool failed = sv_stage_domain(job->series.stage, &f.data.domain, &f.pool, error) ||
                  sv_series_cache(&job->series, job->train, job->valid, NULL, error) || prepare(&f, error) ||
                  search(&f, error) || conclude(&f, fitted, error);
    sv_scatter_free(&f.scatter);
    sv_pool_free(&f.validation.pool);
    sv_pool_free(&f.pool);
    return -failed;
}
