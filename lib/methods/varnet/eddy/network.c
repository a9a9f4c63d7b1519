#include "methods/varnet/eddy/network.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "nn/layers.h"

static const double LAW_LIMIT = 2;
/* Cells and days around the part of a scene that is wanted, which the networks see too. */
static const int CONTEXT[SV_AXES] = {6, 6, 10};

/* Fields of days, and voxels that hold two days of each. */

static sv_node *to_voxels(int count, sv_node **fields)
{
    const int *n = fields[0]->shape.n;
    for (int k = 0; k < count; k++)
        fields[k] = sv_reshape(fields[k], SV_SHAPE(n[SV_IMAGE] / 2, 2, n[SV_Y] * n[SV_X], 1));
    sv_node *voxels = sv_swap_axes(sv_concat(1, count, fields), 1, SV_CHANNEL);
    return sv_reshape(voxels, SV_SHAPE(n[SV_IMAGE] / 2, n[SV_Y], n[SV_X], 2 * count));
}

static sv_node *to_days(sv_node *voxels)
{
    const int *n = voxels->shape.n;
    voxels = sv_reshape(voxels, SV_SHAPE(n[SV_IMAGE], 1, n[SV_Y] * n[SV_X], 2));
    return sv_reshape(sv_swap_axes(voxels, 1, SV_CHANNEL), SV_SHAPE(2 * n[SV_IMAGE], n[SV_Y], n[SV_X], 1));
}

/* Adds x and the gradient there to the state. */
static sv_node *read_gradient(const sv_eddy_network *n, sv_network layers, sv_node *h, sv_node *x)
{
    sv_node *descent = sv_subtract(n->pull, sv_multiply(n->weight, x)), *seen[SV_GRADIENT_SCALES + 1] = {x};
    for (int k = 0; k < SV_GRADIENT_SCALES; k++)
        seen[k + 1] = sv_multiply(sv_smoothed(descent, sv_gradient_blurs[k]), n->preconditioners[k]);
    sv_node *voxels = sv_bound(to_voxels(SV_COUNT(seen), seen), 6);
    return sv_add(h, sv_conv_layer(layers, "gradient", voxels, 1, h->shape.n[SV_CHANNEL], 0.7));
}

static sv_node *layer(sv_network layers, const char *name, sv_node *h, int lag)
{
    return sv_gate(h,
                   sv_conv_layer(layers, name, sv_shift_images(h, lag), 3, 2 * h->shape.n[SV_CHANNEL], 0.7));
}

/* A UNet of two levels. */
static sv_node *update(sv_network layers, sv_node *h)
{
    h = layer(layers, "down", h, 1);
    sv_node *coarse = sv_pool_mean(h);
    sv_node *wide = layer(layers, "far", layer(layers, "near", coarse, 1), 3);
    return layer(layers, "up", sv_add(h, sv_upsample(sv_subtract(wide, coarse))), 1);
}

void sv_eddy_network_build(sv_eddy_network *n, sv_eddy_model *model, sv_volume size)
{
    const sv_shape days = SV_SHAPE(size.n[SV_TIME], size.n[SV_NORTH], size.n[SV_EAST], 1);
    char prefix[24] = "step1";
    sv_network layers = {&n->graph, &model->weights, prefix};
    sv_graph_init(&n->graph);
    n->features = sv_input(&n->graph, SV_SHAPE(days.n[0] / 2, days.n[1], days.n[2], SV_EDDY_FEATURES), false);
    n->weight = sv_input(&n->graph, days, false);
    n->pull = sv_input(&n->graph, days, false);
    for (int k = 0; k < SV_GRADIENT_SCALES; k++)
        n->preconditioners[k] = sv_input(&n->graph, days, false);

    /* Step 1. Untrained, it hardly moves the guess. */
    sv_node *h = sv_conv_layer(layers, "scene", n->features, 1, model->channels, 1),
            *x = sv_fill(&n->graph, days, 0);
    for (int i = 0; i < model->iterations; i++) {
        snprintf(prefix, sizeof prefix, "step1_%d", i);
        h = update(layers, read_gradient(n, layers, h, x));
        x = sv_combine(1, x, 0.3, to_days(sv_conv_layer(layers, "out", h, 1, 2, 0.03)));
    }
    n->correction = x;

    /* Step 2. */
    layers.prefix = "step2";
    h = sv_combine(0.5, h, 1, sv_conv_layer(layers, "scene", n->features, 1, model->channels, 1));
    h = layer(layers, "law", read_gradient(n, layers, h, x), 1);
    n->law = sv_bound(sv_affine(sv_conv_layer(layers, "out", h, 1, SV_LAW, 0.03), 0.5, 0), LAW_LIMIT);
}

int sv_eddy_network_feed(const sv_eddy_network *n, const sv_plan *plan, const sv_scene_view *view,
                         sv_error *error)
{
    sv_eddy_inputs inputs = {sv_plan_values(plan, n->features),
                             sv_plan_values(plan, n->weight),
                             sv_plan_values(plan, n->pull),
                             {0}};
    for (int k = 0; k < SV_GRADIENT_SCALES; k++)
        inputs.preconditioners[k] = sv_plan_values(plan, n->preconditioners[k]);
    return sv_view_fill(view, &inputs, error);
}

/* Adds a share of the results on a view to the scene's fields. The law is interpolated to the days. */
static void add_image(const sv_scene_view *view, const sv_real *correction, const sv_real *law, sv_real share,
                      sv_real *fields)
{
    const sv_volume mesh = view->scene->mesh;
    const long nx = view->size.n[SV_EAST], ny = view->size.n[SV_NORTH], days = view->size.n[SV_TIME];
    const sv_real north = sv_image_sign(view->image), east = sv_image_mirrors(view->image, SV_EAST) ? -1 : 1;
    const sv_real signs[SV_LAW] = {1, 1, 1, 1, north * east, 1, north * east};
    for (long day = 0; day < days; day++)
        for (long y = 0; y < ny; y++)
            for (long x = 0; x < nx; x++) {
                const long at[] = {x, y, day},
                           other = SV_MIN(SV_MAX(day / 2 + day % 2 * 2 - 1, 0), days / 2 - 1);
                long node = 0;
                for (int axis = SV_TIME; axis >= 0; axis--)
                    node =
                        node * mesh.n[axis] + view->first[axis] +
                        (sv_image_mirrors(view->image, axis) ? view->size.n[axis] - 1 - at[axis] : at[axis]);
                const sv_real *own = law + ((day / 2 * ny + y) * nx + x) * SV_LAW;
                const sv_real *next = law + ((other * ny + y) * nx + x) * SV_LAW;
                fields[node] += share * north * *correction++;
                for (size_t k = 0; k < SV_LAW; k++)
                    fields[(k + 1) * sv_volume_size(mesh) + node] +=
                        share * signs[k] * (3 * own[k] + next[k]) / 4;
            }
}

typedef struct {
    sv_scene_view view;
    sv_eddy_network network;
    int images;
    atomic_int next;
    sv_real *corrections[SV_IMAGES], *laws[SV_IMAGES];
} solving;

static void keep(const sv_plan *plan, const sv_node *node, sv_real *values)
{
    memcpy(values, sv_plan_values(plan, node), sv_shape_size(node->shape) * sizeof *values);
}

/* Each thread that takes part has a plan of its own. */
static int solve_images(void *context, long index, int worker, sv_error *error)
{
    solving *s = context;
    const sv_eddy_network *n = &s->network;
    sv_scene_view view = s->view;
    (void)index;
    (void)worker;
    if ((view.image = s->next++) >= s->images)
        return 0;
    sv_plan *plan = sv_plan_new(&n->graph, 2, (sv_node *[]){n->correction, n->law}, NULL, error);
    bool failed = !plan || sv_plan_prepare(plan, NULL, error);
    for (; !failed && view.image < s->images; view.image = s->next++) {
        if ((failed = sv_eddy_network_feed(n, plan, &view, error) || sv_plan_run(plan, NULL, error)))
            break;
        keep(plan, n->correction, s->corrections[view.image]);
        keep(plan, n->law, s->laws[view.image]);
    }
    sv_plan_free(plan);
    return -failed;
}

sv_real *sv_eddy_solve(sv_eddy_model *model, const sv_scene *scene, const float low[SV_AXES],
                       const float high[SV_AXES], int images, sv_team *team, sv_pool *pool, sv_error *error)
{
    sv_pool scratch = {0};
    solving s = {.view.scene = scene, .images = images};
    sv_scene_view *view = &s.view;
    for (int axis = 0; axis < SV_AXES; axis++) {
        const int nodes = scene->mesh.n[axis], end = ((int)high[axis] + CONTEXT[axis] + 2) / 2 * 2;
        view->first[axis] = SV_MIN(SV_MAX((int)low[axis] - CONTEXT[axis], 0) / 2 * 2, nodes - 2);
        view->size.n[axis] = SV_MIN(end, nodes) - view->first[axis];
    }
    sv_eddy_network_build(&s.network, model, view->size);
    for (int i = 0; i < images; i++) {
        s.corrections[i] = SV_NEW(&scratch, sv_real, sv_shape_size(s.network.correction->shape));
        s.laws[i] = SV_NEW(&scratch, sv_real, sv_shape_size(s.network.law->shape));
    }
    sv_real *fields = SV_NEW(pool, sv_real, SV_EDDY_FIELDS * sv_volume_size(scene->mesh));
    const bool failed = ((!fields || scratch.failed) && sv_fail_memory(error)) ||
                        sv_team_share(team, SV_MIN(images, sv_team_size(team)), solve_images, &s, error);
    for (; !failed && view->image < images; view->image++)
        add_image(view, s.corrections[view->image], s.laws[view->image], 1 / (sv_real)images, fields);
    sv_pool_free(&scratch);
    sv_graph_free(&s.network.graph);
    return failed ? NULL : fields;
}
