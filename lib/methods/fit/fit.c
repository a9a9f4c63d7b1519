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
enum { NARROW_FAMILIES = 2, MOST_ALPHA = 4 };
/* A noise whose range is below this share of a cell is white, which takes half as long to map with. */
static const double WHITE = 0.15;
enum { USUAL_FAMILIES = 4, MOST_KNOTS = 33, MOST_PAIRS = 400, UPDATES_IN_A_ROUND = 20 };
/* A patch of the validation compares so many steps, and has a rim of cells and of steps around those. */
enum { PATCH_SIDE = 64, PATCH_STEPS = 24, RIM = 6, MOST_PATCHES = 12 };

/* The shares of the budget at which the rounds end. */
static const double FAMILIES_END = 0.35, FIELDS_END = 0.5, CONSTANT_TUNING_END = 0.68, TUNING_END = 0.86;
static const double SPARSE_LIKELIHOOD = 0.15, SPARSE_FAMILIES_END = 0.7, SPARSE_END = 0.93;
/* A map of the variance serves the error bars and hardly moves the RMSE, so a candidate that gains this much
 * in likelihood for each value by varying may raise the RMSE to that share. */
static const double CLEAR_GAIN = 0.02, TOLERABLE = 1.01;
static const double TRUSTING = 1.025; /* likewise, one that takes the stated errors */
/* A gain in the likelihood of all the values that is well within its noise, which is about 1. */
static const double LEAST_NATS = 0.05;
/* Where the field varies more, its larger scales gain most, so the scales between tracks go as this power. */
static const double LOCAL_POWER = 0.7;

typedef struct {
    sv_form form;
    double *u, rmse;
    sv_loss loss;  /* on validation */
    double lead;   /* over the best before it */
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
    const double tolerance =
        f->pairs.count ? 1e-7 : LEAST_NATS / (double)sv_clusters_points(&f->scatter.small);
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
                          tolerance * (f->next.varying ? 10 : 1),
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
                               .tolerance = 3e-3,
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

static int validate(fitter *f, sv_error *error)
{
    candidate *c = &f->next;
    const sv_loss *rival = c->trusting || c->varying > f->best.varying ? NULL : &f->best.loss;
    const int status = f->sparse
                           ? sv_scatter_validate(&f->scatter, &c->form, c->u, f->job->team, &c->loss, error)
                           : sv_validation_run(&f->validation, map_case, f, rival, &c->loss, error);
    if (status)
        c->loss = (sv_loss){{INFINITY}};
    c->rmse = sqrt(sv_loss_total(&c->loss));
    c->lead = sv_loss_lead(&c->loss, &f->best.loss);
    return status;
}

/* A candidate that is paid for is kept on less evidence than it takes to search further. */
static bool is_better(const candidate *c, const candidate *best)
{
    if (c->trusting)
        return c->rmse < TRUSTING * best->rmse;
    if (c->varying && c->misfit < best->misfit - CLEAR_GAIN)
        return c->rmse < TOLERABLE * best->rmse;
    return c->lead > SV_LIKELY_LEAD && c->rmse < (1 - SV_WORTH_A_MOVE) * best->rmse;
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
    if (validate(f, error) && isinf(f->best.rmse))
        return -1;
    sv_progress_show(f->job->series.stage->progress, (f->tried + 1.0) / (f->tried + 1 + USUAL_FAMILIES));
    const bool better = is_better(c, &f->best);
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

static int try_family(fitter *f, const int orders[2], sv_error *error)
{
    const double end = f->sparse ? SPARSE_FAMILIES_END : FAMILIES_END;
    sv_form *form = &f->next.form;
    form->remembers = f->next.tuned = false;
    form->alpha = orders[0];
    form->noise_alpha = orders[1];
    sv_form_guess(form, f->next.u);
    if (f->pairs.count)
        f->next.u[SV_FORM_NUGGET] = log(1e-2);
    if (maximise_likelihood(f, f->sparse ? sv_clock() + SPARSE_LIKELIHOOD * f->seconds : deadline(f, end),
                            error))
        return -1;
    if (!f->sparse && f->settings->noise_alpha < 0 && f->next.u[SV_FORM_NOISE_LENGTH] < log(WHITE))
        form->noise_alpha = 0;
    return -(tune_sparse(f, end, error) || keep_if_best(f, error));
}

/* Without a truth, a smoother noise is not tried for an alpha whose noise came out white, or that lost
 * clearly with a white one. */
static int try_families(fitter *f, sv_error *error)
{
    const sv_fit_settings *s = f->settings;
    const int usual = f->sparse ? NARROW_FAMILIES : USUAL_FAMILIES;
    const bool open = s->alpha < 0 && s->noise_alpha < 0;
    const double last_start = deadline(f, f->sparse ? SPARSE_FAMILIES_END / 2 : 0.8 * FAMILIES_END);
    bool settled[MOST_ALPHA + 1] = {0};
    for (int i = 0; i < (open ? usual : SV_COUNT(FAMILIES)); i++) {
        const int alpha = FAMILIES[i][0], noise_alpha = FAMILIES[i][1];
        if (settled[alpha] || (s->alpha >= 0 && s->alpha != alpha) ||
            (s->noise_alpha >= 0 && s->noise_alpha != noise_alpha))
            continue;
        if (isfinite(f->best.rmse) && sv_clock() > last_start)
            break;
        if (try_family(f, FAMILIES[i], error))
            return -1;
        const bool white = f->next.form.noise_alpha == 0, lost = f->next.lead < -SV_CLEAR_LEAD;
        settled[alpha] = !f->pairs.count && white && (noise_alpha > 0 || lost);
    }
    return 0;
}

static int try_mean_map(fitter *f, sv_error *error)
{
    if (!f->settings->constant_mean || !f->settings->mean_map)
        return 0;
    copy(&f->next, &f->best);
    f->next.form.mean = f->data.map;
    /* About a mean that holds the few values of each cell, observations would seem to have no memory. */
    const bool refits = !f->next.tuned && f->data.has_truth;
    return -((refits && maximise_likelihood(f, deadline(f, (FAMILIES_END + FIELDS_END) / 2), error)) ||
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

/* In rounds, for as long as each gains clearly. */
static int try_tuning(fitter *f, bool varying, double share, sv_error *error)
{
    sv_fit_tuning tuning = {f->job->train, varying, .deadline = deadline(f, share), .seed = f->job->seed};
    for (int left = f->settings->updates; left > 0; left -= tuning.updates, tuning.round++) {
        const double before = f->best.rmse;
        tuning.updates = SV_MIN(left, UPDATES_IN_A_ROUND);
        copy(&f->next, &f->best);
        f->next.varying |= varying;
        f->next.tuned = true;
        const int made = sv_fit_tune(&tuning, &f->next.form, f->next.u, f->job->team, error);
        if (made <= 0)
            return made;
        if (keep_if_best(f, error))
            return -1;
        if (f->next.lead < SV_CLEAR_LEAD || f->next.rmse > (1 - SV_WORTH_A_ROUND) * before)
            break;
    }
    return 0;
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
    /* Tuning on a few days learns their weather. */
    const bool tunes = !f->sparse && !sv_fit_is_brief(&f->data);
    if (tunes && (try_tuning(f, false, may_vary ? CONSTANT_TUNING_END : TUNING_END, error) ||
                  (may_vary && try_tuning(f, true, TUNING_END, error))))
        return -1;
    return -(!mean_first && (try_mean_map(f, error) || try_stated_noise(f, error)));
}

/* A validation may take a twentieth of the budget, at the cost of a cell and step on two cores. */
static int plan_validation(fitter *f, sv_error *error)
{
    const double affordable = fmin(f->seconds / 20 / 12e-6, 1.2e6);
    const sv_header *in = &f->job->series.stage->in;
    const sv_axis *axes[] = {&in->x, &in->y, &in->time};
    sv_layout layouts[SV_AXES];
    double work = 1;
    for (int axis = 0; axis < SV_AXES; axis++) {
        const double step = axes[axis]->step, core = axis == SV_TIME ? PATCH_STEPS : PATCH_SIDE - 2 * RIM;
        layouts[axis] = sv_layout_halos(
            axes[axis], axis == SV_TIME ? f->job->valid : (sv_range){0, axes[axis]->count - 1}, false,
            (sv_overlap){core * step, RIM * step, step / 4}, &f->pool);
        work *= fmin(core + 2 * RIM, (double)axes[axis]->count);
    }
    if (f->pool.failed)
        return sv_fail_memory(error);
    return sv_validation_draw(&f->validation, layouts, (long)fmax(2, fmin(affordable / work, MOST_PATCHES)),
                              RIM, error);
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
    f->best = f->next = (candidate){.form = form, .rmse = INFINITY, .loss = {{INFINITY}}};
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
