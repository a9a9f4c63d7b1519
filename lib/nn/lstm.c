/* The LSTM's gates in one pass over memory, forward and backward, beside their plain form. */
#include "nn/kernels.h"
#include "nn/ops.h"

static sv_lstm_state plain_lstm(sv_node *gates, sv_node *c)
{
    int width = c->shape.n[SV_CHANNEL];
    sv_node *i = sv_sigmoid(sv_slice(gates, SV_CHANNEL, 0, width));
    sv_node *f = sv_sigmoid(sv_slice(gates, SV_CHANNEL, width, width));
    sv_node *o = sv_sigmoid(sv_slice(gates, SV_CHANNEL, 2 * width, width));
    sv_node *g = sv_tanh(sv_slice(gates, SV_CHANNEL, 3 * width, width));
    sv_node *kept = sv_multiply(f, c);
    c = sv_add(kept, sv_multiply(i, g));
    return (sv_lstm_state){sv_multiply(o, sv_tanh(c)), c};
}

static void run_pixels(const sv_call *call, long first, long count)
{
    const sv_kernels *kernels = sv_kernels_for(call);
    long width = call->node->twin->shape.n[SV_CHANNEL];
    for (long at = first * width; at < (first + count) * width; at += width) {
        const sv_real *in[4] = {call->in[0] + 4 * at};
        for (int i = 1; i < call->node->input_count; i++)
            in[i] = call->in[i] + at;
        if (call->node->input_count == 2)
            kernels->lstm(width, in, call->out + at, call->twin_out + at);
        else
            kernels->lstm_pull(width, in, call->out + 4 * at, call->twin_out + at);
    }
}

static int run(const sv_call *call, sv_error *error)
{
    sv_shape cells = call->node->twin->shape;
    long width = cells.n[SV_CHANNEL];
    (void)error;
    return sv_parallel_for(call, (long)sv_shape_size(cells) / width, 4 * width, run_pixels);
}

/* The second derivative is that of the plain form. Each input gets a name of its own, since one node may
 * stand in two places. */
static sv_node *pull_backward(sv_node *node, int input, sv_node *const cotangent[2])
{
    sv_node *in[4], *first[2], *second[4];
    for (int i = 0; i < 4; i++)
        in[i] = sv_alias(node->inputs[i], i);
    sv_lstm_state state = plain_lstm(in[0], in[1]);
    sv_pull(2, (sv_node *[]){state.h, state.c}, in + 2, 2, in, first);
    sv_pull(2, first, cotangent, 4, in, second);
    return second[input];
}

static sv_node *pull_forward(sv_node *node, int input, sv_node *const cotangent[2])
{
    /* The kernel reads a pixel's gates before it writes their cotangents, so those can take their place. */
    static const sv_op op = {.name = "lstm backward", .run = run, .pull = pull_backward, .in_place = true};
    sv_node *in[4] = {node->inputs[0], node->inputs[1]};
    for (int i = 0; i < 2; i++)
        in[2 + i] = cotangent[i] ? cotangent[i] : sv_fill(node->graph, node->shape, 0);
    sv_node *gates = sv_apply(node->graph, &op, in[0]->shape, 4, in, NULL, 0);
    sv_node *c = sv_twin(gates, node->shape);
    return input == 0 ? gates : c;
}

sv_lstm_state sv_lstm(sv_node *gates, sv_node *c)
{
    static const sv_op op = {.name = "lstm", .run = run, .pull = pull_forward};
    if (!sv_shape_equal(gates->shape, sv_shape_with(c->shape, SV_CHANNEL, 4 * c->shape.n[SV_CHANNEL])))
        gates = sv_graph_fail(c->graph, "shapes disagree in", op.name);
    if (c->graph->plain)
        return plain_lstm(gates, c);
    sv_node *h = sv_apply(c->graph, &op, c->shape, 2, (sv_node *[]){gates, c}, NULL, 0);
    return (sv_lstm_state){h, sv_twin(h, c->shape)};
}
