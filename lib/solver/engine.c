#include "solver/engine.h"

#include <string.h>

static bool has_step(const sv_networks *networks, int step)
{
    const sv_design *design = &networks->model->design;
    return step == 0 ? sv_has_step1(design) : sv_has_step2(design) && networks->steps > 1;
}

void sv_networks_build(sv_networks *networks, sv_model *model, int steps, sv_box size, sv_box origin)
{
    *networks = (sv_networks){.model = model, .origin = origin, .steps = steps};
    if (has_step(networks, 0))
        sv_step1_build(&networks->first, model, size.nx, size.ny);
    if (has_step(networks, 1))
        sv_step2_build(&networks->second, model, SV_FOR_MAPS, size.nx, size.ny);
}

void sv_networks_free(sv_networks *networks)
{
    sv_graph_free(&networks->first.graph);
    sv_graph_free(&networks->second.graph);
}

int sv_engine_init(sv_engine *engine, const sv_networks *networks, const int counts[2],
                   sv_node *const *const outputs[2], double tolerance, sv_team *team, sv_error *error)
{
    const sv_graph *graphs[] = {&networks->first.graph, &networks->second.graph};
    sv_node *const usual[2][2] = {{networks->first.background},
                                  {networks->second.anomaly, networks->second.theta}};
    *engine = (sv_engine){.networks = networks};
    for (int step = 0; step < 2; step++) {
        bool chosen = outputs && outputs[step];
        if (has_step(networks, step) &&
            !(engine->plans[step] = sv_plan_new(graphs[step], chosen ? counts[step] : 2,
                                                chosen ? outputs[step] : usual[step], team, error)))
            return -1;
    }
    const sv_design *design = &networks->model->design;
    if (has_step(networks, 1))
        engine->algebra = sv_algebra_new(sv_design_alpha(design), design->scheme, tolerance, error);
    return has_step(networks, 1) && !engine->algebra ? -1 : 0;
}

void sv_engine_free(sv_engine *engine)
{
    sv_plan_free(engine->plans[0]);
    sv_plan_free(engine->plans[1]);
    sv_algebra_free(engine->algebra);
    *engine = (sv_engine){0};
}

static int run_step(sv_engine *engine, int step, sv_error *error)
{
    if (!engine->prepared[step] && sv_plan_prepare(engine->plans[step], engine->algebra, error))
        return -1;
    engine->prepared[step] = true;
    return sv_plan_run(engine->plans[step], engine->algebra, error);
}

static int run_step1(sv_engine *engine, const sv_patch *patch, sv_error *error)
{
    const sv_networks *networks = engine->networks;
    sv_step1_feed(&networks->first, engine->plans[0], networks->model, patch, engine->level);
    return run_step(engine, 0, error);
}

/* To one of the four geostrophic mirror images (picker.h), or back from it. */
enum { NORTH_SOUTH = 1, EAST_WEST = 2 };
static void reflect(sv_patch *patch, double *level, int image)
{
    if (image & NORTH_SOUTH)
        sv_patch_mirror(patch, SV_MIRROR_Y);
    if (image & EAST_WEST) {
        sv_patch_mirror(patch, SV_MIRROR_X);
        sv_patch_mirror(patch, SV_MIRROR_TIME);
    }
    for (size_t i = 0; image & NORTH_SOUTH && i < patch->steps * patch->cells; i++) {
        patch->obs[i] = -patch->obs[i];
        patch->guess[i] = -patch->guess[i];
        patch->background[i] = -patch->background[i];
    }
    *level = image & NORTH_SOUTH ? -*level : *level;
}

int sv_engine_background(sv_engine *engine, sv_patch *patch, sv_error *error)
{
    const sv_networks *networks = engine->networks;
    int images = networks->model->mirrored == 0 ? 1 : patch->causal ? 2 : 4;
    size_t count = patch->steps * patch->cells;
    memset(patch->estimate, 0, count * sizeof *patch->estimate);
    engine->level = sv_step1_guess(networks->model, patch);
    for (int image = images - 1; image >= 0; image--) {
        reflect(patch, &engine->level, image);
        if (run_step1(engine, patch, error))
            return -1;
        sv_step1_read(engine->plans[0], networks->first.background, networks->model, engine->level, patch);
        reflect(patch, &engine->level, image);
        for (size_t i = 0; i < count; i++)
            patch->estimate[i] += patch->background[i] / images;
    }
    memcpy(patch->background, patch->estimate, count * sizeof *patch->background);
    return 0;
}

int sv_engine_run(sv_engine *engine, sv_patch *patch, uint64_t key, sv_error *error)
{
    const sv_networks *networks = engine->networks;
    if (!engine->plans[1]) {
        engine->level = sv_step1_guess(networks->model, patch);
        return run_step1(engine, patch, error);
    }
    if (engine->plans[0] && sv_engine_background(engine, patch, error))
        return -1;
    sv_step2_feed(&networks->second, engine->plans[1], networks->model, patch, networks->origin, key);
    return sv_algebra_place(engine->algebra, &patch->domain, error) ? -1 : run_step(engine, 1, error);
}

int sv_engine_map(sv_engine *engine, sv_patch *patch, sv_error *error)
{
    const sv_networks *networks = engine->networks;
    const sv_model *model = networks->model;
    size_t whole = patch->steps * patch->cells, count = sv_steps_mapped(&model->design) * patch->cells;
    size_t start = (whole - count) / 2;
    if (!engine->plans[1])
        return sv_engine_background(engine, patch, error);
    if (sv_engine_run(engine, patch, 0, error))
        return -1;
    const sv_real *anomaly = sv_plan_values(engine->plans[1], networks->second.anomaly);
    const sv_real *theta = sv_plan_values(engine->plans[1], networks->second.theta);
    for (size_t i = 0; i < count; i++)
        patch->estimate[start + i] = patch->background[start + i] + model->anomaly_scale * anomaly[i];
    for (size_t k = 0; k < SV_COORDINATES; k++)
        for (size_t i = 0; i < count; i++)
            patch->theta[k * whole + start + i] = *theta++;
    return 0;
}
