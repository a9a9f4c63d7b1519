#include "methods/varnet/step1.h"

#include "methods/varnet/transport.h"

/* The loss counts squared differences of the error between neighbours this many times. */
static const double SLOPE_WEIGHT = 2;

typedef struct {
    sv_network network;
    const sv_config *config;
    int nx, ny;
    sv_node *obs, *weight, *sea; /* padded, and folded to the networks' pixels */
    sv_node *features;           /* the guided update's, in the LSTM's channels; or NULL */
    sv_node *flow, *flow_gain;   /* as they come */
    double first_gain;           /* of the updates */
    sv_node *unit;               /* of the plain update's gradient */
} solver;

/* Padding goes no further than whole pixels: a network knows an edge by the zeros beyond it. */
static sv_node *folded(const sv_config *config, sv_node *x)
{
    return sv_space_to_depth(sv_pad_to_multiple(x, config->first.stride), config->first.stride);
}

static sv_node *unfolded(const solver *s, sv_node *x)
{
    return sv_corner(sv_depth_to_space(x, s->config->first.stride), s->nx, s->ny);
}

/* The gradient of |x - UNet(x)|^2 / 2 over the sea. */
static sv_node *prior_gradient(const solver *s, sv_node *x)
{
    const sv_config *config = s->config;
    sv_node *seen = x;
    if (s->features) {
        seen = sv_conv_layer(s->network, "unet_scene", s->features, 1, config->unet_channels, 1);
        seen = sv_add(seen, sv_conv_layer(s->network, "unet_in", x, 1, config->unet_channels, 1));
    }
    sv_node *fitted =
        sv_unet(s->network, seen, config->unet_channels, config->unet_levels, x->shape.n[SV_CHANNEL]);
    sv_node *residual = sv_multiply(sv_subtract(x, fitted), s->sea), *gradient;
    sv_pull(1, &residual, &residual, 1, &x, &gradient);
    return gradient;
}

/* What the LSTM sees of the inner cost at x. */
static sv_node *evidence(solver *s, sv_node *x)
{
    sv_node *prior = prior_gradient(s, x);
    sv_node *misfit = sv_multiply(sv_subtract(x, s->obs), s->weight);
    if (!s->features) {
        sv_node *lambda = sv_exp(sv_scalars(s->network, "log_lambda", 1, 0));
        sv_node *gradient = sv_add(misfit, sv_multiply(prior, lambda));
        if (!s->unit)
            s->unit = sv_inverse_rms(gradient, SV_SCALAR);
        return sv_transient(sv_multiply(gradient, s->unit));
    }
    /* Unbounded, the prior's gradient can grow with the UNet until a long training collapses. */
    sv_node *psi = sv_add(s->flow, sv_multiply(unfolded(s, x), s->flow_gain));
    sv_node *transport = sv_multiply(folded(s->config, sv_bound(sv_transport(s->network, psi), 3)), s->sea);
    sv_node *terms[] = {sv_affine(misfit, 2, 0), sv_bound(prior, 2), x, transport};
    sv_node *all = sv_concat(SV_CHANNEL, SV_COUNT(terms), terms);
    return sv_add(s->features, sv_conv_layer(s->network, "in", all, 1, s->config->first.channels, 1.5));
}

static void solve(solver *s, sv_node **iterates)
{
    const sv_solver_size *size = &s->config->first;
    sv_node *x = s->features ? sv_affine(s->obs, 0, 0) : s->obs;
    sv_lstm_state state = {0};
    for (int i = 0; i < size->iterations; i++) {
        iterates[i] = x;
        state = sv_conv_lstm(s->network, evidence(s, x), state, size->channels);
        sv_node *update = sv_conv_layer(s->network, "out", state.h, 1, x->shape.n[SV_CHANNEL], s->first_gain);
        x = sv_combine(1, x, s->features ? -1 : -1.0 / size->iterations, sv_multiply(update, s->sea));
    }
    iterates[size->iterations] = x;
}

/* The weighted squares of the error's differences along one axis. */
static sv_node *slope_loss(sv_node *error, sv_node *loss_weight, int axis)
{
    int count = error->shape.n[axis] - 1;
    if (count == 0)
        return sv_fill(error->graph, SV_SCALAR, 0);
    sv_node *ahead = sv_slice(error, axis, 1, count),
            *slope = sv_subtract(ahead, sv_slice(error, axis, 0, count));
    sv_node *weight = sv_slice(loss_weight, axis, 1, count);
    weight = sv_multiply(weight, sv_slice(loss_weight, axis, 0, count));
    return sv_sum(sv_multiply(sv_square(slope), weight));
}

void sv_step1_build(sv_step1 *step, sv_varnet *model, int nx, int ny)
{
    const sv_config *config = &model->config;
    sv_graph *graph = &step->graph;
    sv_shape shape = SV_SHAPE(1, ny, nx, config->first.window);
    *step = (sv_step1){0};
    sv_graph_init(graph);

    /* The inputs, folded to the networks' pixels. */
    step->obs = sv_input(graph, shape, false);
    step->weight = sv_input(graph, shape, false);
    step->sea = sv_input(graph, sv_shape_with(shape, SV_CHANNEL, 1), false);
    step->truth = sv_input(graph, shape, false);
    step->loss_weight = sv_input(graph, shape, false);

    solver s = {.network = {graph, &model->weights[0], "step1"}, .config = config, .nx = nx, .ny = ny};
    /* The better the first guess, the less an untrained network may disturb it. */
    s.first_gain = config->update == SV_UPDATE_PLAIN ? 0.5 : model->qg.solver ? 0.02 : 0.1;
    s.obs = folded(config, step->obs);
    s.weight = folded(config, step->weight);
    s.sea = folded(config, sv_expand(step->sea, shape));
    if (config->update == SV_UPDATE_GUIDED) {
        step->features = sv_input(
            graph, sv_shape_with(shape, SV_CHANNEL, SV_FEATURE_FIELDS * config->first.window), false);
        s.flow = step->flow = sv_input(graph, shape, false);
        s.flow_gain = step->flow_gain = sv_input(graph, SV_SCALAR, false);
        s.features =
            sv_conv_layer(s.network, "scene", folded(config, step->features), 1, config->first.channels, 1);
    }

    /* The iterations; the last gives the background. */
    solve(&s, step->iterates);
    for (int i = 0; i <= config->first.iterations; i++)
        step->background = step->iterates[i] = unfolded(&s, step->iterates[i]);

    /* The loss, on the error and its slopes. */
    sv_node *error = sv_subtract(step->background, step->truth);
    step->squared_error = sv_sum(sv_square(sv_multiply(error, step->loss_weight)));
    sv_node *slopes = slope_loss(error, step->loss_weight, SV_X);
    slopes = sv_add(slopes, slope_loss(error, step->loss_weight, SV_Y));
    /* Along a track of noisy observations, slopes are mostly noise. */
    step->loss =
        model->coverage < 1 ? step->squared_error : sv_combine(1, step->squared_error, SLOPE_WEIGHT, slopes);
}
