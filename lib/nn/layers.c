#include "nn/layers.h"

#include <math.h>
#include <stdio.h>

static const double SCALAR_PACE = 8;

sv_node *sv_pad_to_multiple(sv_node *x, int multiple)
{
    for (int axis = SV_Y; axis <= SV_X; axis++)
        x = sv_pad(x, axis, 0, (x->shape.n[axis] + multiple - 1) / multiple * multiple);
    return x;
}

sv_node *sv_corner(sv_node *x, int nx, int ny)
{
    return sv_slice(sv_slice(x, SV_Y, 0, ny), SV_X, 0, nx);
}

sv_node *sv_inverse_rms(sv_node *x, sv_shape shape)
{
    double share = (double)sv_shape_size(shape) / (double)sv_shape_size(x->shape);
    return sv_power(sv_affine(sv_sum_to(sv_square(x), shape), share, 1e-8), -0.5);
}

static sv_node *kernel_node(sv_network network, const char *name, sv_shape shape, double gain)
{
    char full[SV_WEIGHT_NAME_SIZE];
    snprintf(full, sizeof full, "%s_kernel", name);
    double inputs = (double)shape.n[0] * shape.n[1] * shape.n[2];
    return sv_weight_node(network, full, shape, (sv_initial){.sd = gain / sqrt(inputs), .pace = 1});
}

static sv_node *bias_node(sv_network network, const char *name, int channels)
{
    char full[SV_WEIGHT_NAME_SIZE];
    snprintf(full, sizeof full, "%s_bias", name);
    return sv_weight_node(network, full, SV_SHAPE(1, 1, 1, channels), (sv_initial){.pace = 1});
}

sv_node *sv_conv_layer(sv_network network, const char *name, sv_node *x, int size, int channels, double gain)
{
    sv_node *kernel =
        kernel_node(network, name, SV_SHAPE(size, size, x->shape.n[SV_CHANNEL], channels), gain);
    return sv_convolve(x, kernel, bias_node(network, name, channels));
}

sv_node *sv_scalars(sv_network network, const char *name, int count, double start)
{
    return sv_weight_node(network, name, SV_SHAPE(1, 1, 1, count), (sv_initial){start, 0, SCALAR_PACE});
}

sv_lstm_state sv_conv_lstm(sv_network network, sv_node *x, sv_lstm_state state, int channels)
{
    int inputs = x->shape.n[SV_CHANNEL];
    sv_node *kernel = kernel_node(network, "lstm", SV_SHAPE(3, 3, inputs + channels, 4 * channels), 1);
    if (state.h) {
        x = sv_transient(sv_concat(SV_CHANNEL, 2, (sv_node *[]){x, state.h}));
    } else {
        kernel = sv_slice(kernel, 2, 0, inputs); /* h is zero */
        state.c = sv_fill(network.graph, sv_shape_with(x->shape, SV_CHANNEL, channels), 0);
    }
    return sv_lstm(sv_convolve(x, kernel, bias_node(network, "lstm", 4 * channels)), state.c);
}

static sv_node *level_layer(sv_network network, const char *kind, int level, sv_node *x, int size,
                            int channels)
{
    char name[SV_WEIGHT_NAME_SIZE / 2];
    snprintf(name, sizeof name, "unet_%s%d", kind, level);
    return sv_conv_layer(network, name, x, size, channels, size == 3 ? M_SQRT2 : 1);
}

static sv_node *unet_level(sv_network network, sv_node *x, int channels, int level, int levels)
{
    x = sv_transient(sv_silu(level_layer(network, "down", level, x, 3, channels)));
    if (level + 1 < levels) {
        sv_node *below =
            unet_level(network, sv_pool_mean(sv_pad_to_multiple(x, 2)), 2 * channels, level + 1, levels);
        below = sv_transient(sv_upsample(level_layer(network, "lift", level, below, 1, channels)));
        x = sv_transient(sv_add(x, sv_corner(below, x->shape.n[SV_X], x->shape.n[SV_Y])));
    }
    return sv_transient(sv_silu(level_layer(network, "up", level, x, 3, channels)));
}

sv_node *sv_unet(sv_network network, sv_node *x, int channels, int levels, int outputs)
{
    return sv_conv_layer(network, "unet_out", unet_level(network, x, channels, 0, levels), 1, outputs, 0.5);
}
