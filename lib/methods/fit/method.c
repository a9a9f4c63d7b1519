/* The method fit (docs/fit.md). Its model holds theta, `background` and the attributes spde_*, which take the
 * place of the stream's own prior. */
#include "assim/background.h"
#include "methods/fit/fit.h"
#include "posterior/exact.h"
#include "spde/variables.h"

enum { AUTO, YES, NO };
enum { MOST_UPDATES = 200 };

typedef struct {
    int order, noise_order, mean_map; /* positions among the choices; -1 for none */
    int knot_spacing;
    bool likelihood_only;
    sv_exact exact;
} settings;

static const settings DEFAULTS = {-1, -1, AUTO, -1, false, SV_EXACT_DEFAULTS};
static const char *const ALPHAS[] = {"2", "4", NULL}, *const NOISE_ALPHAS[] = {"0", "2", "4", NULL};
static const char *const MEAN_MAPS[] = {"auto", "yes", "no", NULL};
static const sv_option TRAINING[] = {
    SV_CHOICE("--alpha", &DEFAULTS.order, ALPHAS, "the order of the SPDE [by validation]"),
    SV_CHOICE("--noise-alpha", &DEFAULTS.noise_order, NOISE_ALPHAS,
              "smoothness of the noise [by validation]"),
    SV_CHOICE("--mean-map", &DEFAULTS.mean_map, MEAN_MAPS, "work about the training period's mean map"),
    SV_INTEGER("--knot-spacing", &DEFAULTS.knot_spacing, "N", 0, 1e6,
               "cells over which theta may vary; 0 keeps it constant [8; without truth 16]"),
    SV_FLAG("--likelihood-only", &DEFAULTS.likelihood_only, "do not tune theta on the error of its maps"),
    {0},
};
static const sv_option MAPPING[] = {SV_EXACT_MAP_OPTIONS(DEFAULTS.exact), {0}};
static const sv_option DRAWING[] = {SV_EXACT_DRAW_OPTIONS(DEFAULTS.exact), {0}};

static int store(const sv_fitted *fitted, sv_model *model, sv_error *error)
{
    sv_header *header = &model->header;
    size_t cells = sv_header_cells(header);
    bool failed = sv_header_set_real(header, "validation_rmse", fitted->rmse, error) ||
                  sv_theta_declare(header, &fitted->spde, false, error);
    for (int i = 0; !failed && i < SV_THETA_COUNT; i++)
        failed = sv_frame_put(&model->statics, sv_header_find(header, sv_theta_names[i]),
                              fitted->theta + i * cells, cells, error);
    return -(failed || sv_model_put(model, "background", "y,x", sv_header_get(header, "units"), "prior mean",
                                    fitted->mean, error));
}

static int train(sv_job *job, sv_error *error)
{
    const settings *s = job->state;
    int updates = job->epochs ? job->epochs : MOST_UPDATES;
    const sv_fit_settings choices = {
        .updates = s->likelihood_only ? 0 : updates,
        .alpha = s->order < 0 ? -1 : 2 + 2 * s->order,
        .noise_alpha = s->noise_order < 0 ? -1 : 2 * s->noise_order,
        .knot_spacing = s->knot_spacing,
        .constant_mean = s->mean_map != YES,
        .mean_map = s->mean_map != NO,
    };
    sv_fitted fitted = {0};
    if (sv_fit(job, &choices, &fitted, error))
        return -1;
    sv_job_note(job, NULL, "fitted to %s: validation rmse %.4g, observation error %.3g",
                fitted.from_truth ? "truth" : "obs alone", fitted.rmse, fitted.noise);
    return store(&fitted, job->model, error);
}

static const double *get_field(sv_job *job, const char *name, sv_error *error)
{
    return sv_model_get(job->model, name, 1, &job->series.stage->in,
                        ", or with --knot-spacing 0 --mean-map no", &job->pool, error);
}

/* Gives the model's prior and background to the stage. */
static int apply(sv_job *job, sv_error *error)
{
    sv_stage *stage = job->series.stage;
    const sv_header *model = &job->model->header;
    const sv_variable *obs = sv_header_find(&stage->in, "obs");
    const bool centres = !sv_background_overrules(&stage->in, model);
    sv_domain domain;
    sv_spde spde;
    sv_header_drop(&stage->out, SV_BACKGROUND_CORRECTION);
    if (sv_require_whole_grid(stage, error) || sv_spde_read(model, &spde, error))
        return -1;
    if (stage->in.x.count != model->x.count || stage->in.y.count != model->y.count)
        spde.edges = SV_EDGES_CLOSED;
    if (sv_stage_domain(stage, &domain, &job->pool, error) ||
        sv_theta_declare(&stage->out, &spde, false, error) ||
        (centres && sv_header_declare(&stage->out, sv_own_mean(&stage->in), SV_FLOAT64, "y,x",
                                      obs ? obs->units : "", SV_OWN_MEAN_TITLE, error)))
        return -1;
    for (int i = 0; i < SV_THETA_COUNT + centres; i++) {
        const char *name = i < SV_THETA_COUNT ? sv_theta_names[i] : sv_own_mean(&stage->in);
        const double *field = get_field(job, i < SV_THETA_COUNT ? name : "background", error);
        if (!field || sv_stage_put_field(stage, 0, &domain, name, field, error))
            return -1;
    }
    return 0;
}

static int map(sv_job *job, sv_error *error)
{
    sv_exact exact = ((const settings *)job->state)->exact;
    return apply(job, error) ? -1 : sv_exact_map(job, exact, error);
}

static int draw(sv_job *job, sv_error *error)
{
    sv_exact exact = ((const settings *)job->state)->exact;
    return apply(job, error) ? -1 : sv_exact_draw(job, exact, error);
}

const sv_method sv_fit_method = {
    .name = "fit",
    .summary = "a static SPDE, fitted with no network and mapped exactly",
    .defaults = &DEFAULTS,
    .size = sizeof DEFAULTS,
    .options = {TRAINING, MAPPING, DRAWING},
    .needs_model = true,
    .train = train,
    .map = map,
    .draw = draw,
};
