/* Takes a stream to the mapping or the ensemble of a model's method. */
#include <math.h>

#include "fit/model.h"
#include "gauss/map.h"
#include "method/trained.h"
#include "spde/ensemble.h"

sv_manner sv_manner_defaults(void)
{
    return (sv_manner){.exact = sv_exact_defaults, .conditioning = -1, .spread = NAN};
}

static sv_tiling tiling_of(const sv_manner *manner)
{
    return (sv_tiling){manner->tiling.tile ? manner->tiling.tile : SV_USUAL_TILE, manner->tiling.hop};
}

/* A fitted prior takes the place of the stream's. */
static int prepare(sv_stage *stage, const sv_trained *model, sv_exact *exact, sv_pool *pool, sv_error *error)
{
    if (sv_shard_check(&stage->shard, &stage->in, error))
        return -1;
    if (model->method != SV_METHOD_FIT)
        return 0;
    const sv_model grid = {.header = model->header};
    sv_box box;
    if (sv_require_whole_grid(stage, error) || sv_model_check(&grid, &stage->in, error))
        return -1;
    const sv_box *place = sv_model_locate(&grid, &stage->in, &box) ? &box : NULL;
    return -(
        sv_fitted_apply(&model->header, &model->statics, place, stage, error) ||
        sv_fitted_spread_map(&model->header, &model->statics, place, stage, pool, &exact->spread_map, error));
}

static int krige(sv_stage *stage, const sv_trained *model, sv_team *team, sv_error *error)
{
    sv_pool pool = {0};
    sv_gauss prior;
    bool failed = sv_gauss_load(&prior, &stage->in, &model->header, &model->statics, &pool, error) ||
                  sv_gauss_map(stage, &prior, team, error);
    sv_pool_free(&pool);
    return -failed;
}

int sv_trained_map(sv_stage *stage, sv_trained *model, const sv_manner *manner, sv_team *team,
                   sv_exact_report *report, sv_error *error)
{
    sv_pool pool = {0};
    sv_exact exact = manner->exact;
    exact.spread = model->fit_spread;
    bool failed = prepare(stage, model, &exact, &pool, error) ||
                  (model->method == SV_METHOD_GAUSS ? krige(stage, model, team, error)
                   : sv_trained_is_neural(model)
                       ? sv_neural_map(stage, &model->networks, tiling_of(manner), exact.lead, team, error)
                       : sv_exact_infer(stage, &exact, team, report, error));
    sv_pool_free(&pool);
    return -failed;
}

static double spread_of(const sv_trained *model, int conditioning)
{
    if (conditioning == SV_CONDITION_NONE)
        return 1;
    if (!sv_trained_is_neural(model))
        return model->fit_spread;
    return conditioning == SV_CONDITION_NEURAL ? model->networks.spread_neural : model->networks.spread_exact;
}

static int check_draws(const sv_trained *model, int conditioning, sv_error *error)
{
    if (model->method == SV_METHOD_GAUSS)
        return sv_fail(error, "the model is of --method gauss, which draws no members; infer gives its sd");
    if (conditioning == SV_CONDITION_NEURAL && !sv_trained_is_neural(model))
        return sv_fail_usage(error, "--conditioning neural needs a neural --model");
    if (sv_trained_is_neural(model) && !sv_has_step2(&model->networks.design))
        return sv_fail(
            error, "the model has no step 2, and so no prior to draw from; train one with --method two-step");
    return 0;
}

static int draw_prior(sv_stage *stage, const sv_exact *exact, sv_members members, sv_team *team,
                      sv_error *error)
{
    sv_prior prior = {.learned = exact->learned};
    bool failed = sv_prior_open(&prior, stage, error) ||
                  sv_prior_ensemble(stage, &prior, members, exact->spread, team, error);
    sv_prior_free(&prior);
    return -failed;
}

int sv_trained_draw(sv_stage *stage, sv_trained *model, const sv_manner *manner, sv_members members,
                    sv_team *team, sv_exact_report *report, sv_error *error)
{
    int conditioning = sv_manner_conditioning(manner, model);
    sv_exact exact = manner->exact;
    exact.spread = isnan(manner->spread) ? spread_of(model, conditioning) : manner->spread;
    exact.learned = model->method >= 0;
    sv_pool pool = {0};
    bool failed =
        check_draws(model, conditioning, error) || prepare(stage, model, &exact, &pool, error) ||
        sv_header_set_real(&stage->out, "spread_factor", exact.spread, error) ||
        (conditioning == SV_CONDITION_EXACT    ? sv_exact_condsim(stage, &exact, members, team, report, error)
         : conditioning == SV_CONDITION_NEURAL ? sv_neural_members(stage, &model->networks, tiling_of(manner),
                                                                   members, exact.spread, team, error)
                                               : draw_prior(stage, &exact, members, team, error));
    sv_pool_free(&pool);
    return -failed;
}

int sv_infer(sv_stage *stage, sv_trained *model, sv_team *team, sv_error *error)
{
    sv_trained none = sv_untrained;
    sv_manner manner = sv_manner_defaults();
    return sv_trained_map(stage, model ? model : &none, &manner, team, NULL, error);
}

int sv_condsim(sv_stage *stage, sv_trained *model, int members, uint64_t seed, sv_team *team, sv_error *error)
{
    sv_trained none = sv_untrained;
    sv_manner manner = sv_manner_defaults();
    if (members < 1)
        return sv_fail_usage(error, "an ensemble needs one member or more");
    return sv_trained_draw(stage, model ? model : &none, &manner, (sv_members){seed, 0, members}, team, NULL,
                           error);
}
