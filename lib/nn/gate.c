/* The two operations of a gated residual layer over time. Each has a first derivative only. */
#include "nn/kernels.h"
#include "nn/ops.h"

static void gate(const sv_call *call, long first, long count)
{
    const long width = call->node->shape.n[SV_CHANNEL], at = first * width;
    sv_kernels_for(call)->gate(count, width, call->in[0] + at, call->in[1] + 2 * at, call->out + at);
}

static void gate_backward(const sv_call *call, long first, long count)
{
    const long width = call->node->shape.n[SV_CHANNEL] / 2, at = first * width;
    sv_kernels_for(call)->gate_pull(count, width, call->in[0] + at, call->in[1] + 2 * at, call->out + 2 * at);
}

/* Over rows of the images. */
static void shift(const sv_call *call, long first, long count)
{
    const int *n = call->node->shape.n, lag = *(const int *)call->node->detail;
    const long width = n[SV_CHANNEL], length = n[SV_X] * width,
               starts[] = {0, width / 4, width / 4 * 2, width};
    const long lags[] = {-lag, lag, 0};
    for (long row = first; row < first + count; row++)
        for (int part = 0; part < SV_COUNT(lags); part++) {
            const long from = row + lags[part] * n[SV_Y];
            const bool within = from >= 0 && from < (long)n[SV_IMAGE] * n[SV_Y];
            sv_kernels_for(call)->copy_channels(n[SV_X], width, starts[part + 1] - starts[part],
                                                within ? call->in[0] + from * length + starts[part] : NULL,
                                                call->out + row * length + starts[part]);
        }
}

static int run_voxels(const sv_call *call, sv_stretch *work)
{
    const long width = call->node->shape.n[SV_CHANNEL];
    return sv_parallel_for(call, (long)sv_shape_size(call->node->shape) / width, width, work);
}

static int run_gate(const sv_call *call, sv_error *error)
{
    (void)error;
    return run_voxels(call, gate);
}

static int run_gate_backward(const sv_call *call, sv_error *error)
{
    (void)error;
    return run_voxels(call, gate_backward);
}

static int run_shift(const sv_call *call, sv_error *error)
{
    const int *n = call->node->shape.n;
    (void)error;
    return sv_parallel_for(call, (long)n[SV_IMAGE] * n[SV_Y], (long)n[SV_X] * n[SV_CHANNEL], shift);
}

static sv_node *pull_gate(sv_node *node, int input, sv_node *const cotangent[2])
{
    static const sv_op op = {.name = "gate backward", .run = run_gate_backward, .in_place = true};
    sv_node *in[] = {cotangent[0], node->inputs[1]};
    return input == 0 ? cotangent[0] : sv_apply(node->graph, &op, in[1]->shape, 2, in, NULL, 0);
}

static sv_node *pull_shift(sv_node *node, int input, sv_node *const cotangent[2])
{
    (void)input;
    return sv_shift_images(cotangent[0], -*(const int *)node->detail);
}

sv_node *sv_gate(sv_node *h, sv_node *uv)
{
    static const sv_op op = {.name = "gate", .run = run_gate, .pull = pull_gate, .in_place = true};
    if (!sv_shape_equal(uv->shape, sv_shape_with(h->shape, SV_CHANNEL, 2 * h->shape.n[SV_CHANNEL])))
        return sv_graph_fail(h->graph, "shapes disagree in", op.name);
    return sv_apply(h->graph, &op, h->shape, 2, (sv_node *[]){h, uv}, NULL, 0);
}

sv_node *sv_shift_images(sv_node *x, int lag)
{
    static const sv_op op = {.name = "shift", .run = run_shift, .pull = pull_shift};
    return sv_apply(x->graph, &op, x->shape, 1, &x, &lag, sizeof lag);
}
