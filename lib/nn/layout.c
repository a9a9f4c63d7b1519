/* Rearrangements and sums, each written as a move. */
#include <string.h>

#include "nn/kernels.h"
#include "nn/move.h"
#include "nn/ops.h"

static long stride(sv_shape shape, int axis)
{
    long values = 1;
    while (++axis < SV_RANK)
        values *= shape.n[axis];
    return values;
}

/* Fills `target` from the corner of `source`, repeating the axes where that has length 1. */
static sv_move corner(sv_shape source, sv_shape target)
{
    sv_move move = {0};
    for (int axis = 0; axis < SV_RANK; axis++)
        move.loop[axis] =
            (sv_loop){target.n[axis], source.n[axis] > 1 ? stride(source, axis) : 0, stride(target, axis)};
    return move;
}

static sv_node *disagree(sv_node *x, const char *operation)
{
    return sv_graph_fail(x->graph, "shapes disagree in", operation);
}

sv_node *sv_reshape(sv_node *x, sv_shape shape)
{
    if (sv_shape_size(shape) != sv_shape_size(x->shape))
        return disagree(x, "reshape");
    return sv_shape_equal(shape, x->shape) ? x : sv_view(x, 0, shape);
}

static sv_move slicing(sv_shape whole, int axis, int first, int count)
{
    sv_move move = corner(whole, sv_shape_with(whole, axis, count));
    move.source = first * stride(whole, axis);
    return move;
}

sv_node *sv_slice(sv_node *x, int axis, int first, int count)
{
    if (first < 0 || first + count > x->shape.n[axis])
        return disagree(x, "slice");
    if (count == x->shape.n[axis])
        return x;
    return sv_moved(x, slicing(x->shape, axis, first, count), sv_shape_with(x->shape, axis, count));
}

sv_node *sv_pad(sv_node *x, int axis, int first, int length)
{
    sv_shape whole = sv_shape_with(x->shape, axis, length);
    if (first < 0 || first + x->shape.n[axis] > length)
        return disagree(x, "pad");
    if (length == x->shape.n[axis])
        return x;
    return sv_moved(x, sv_move_adjoint(slicing(whole, axis, first, x->shape.n[axis])), whole);
}

sv_node *sv_swap_axes(sv_node *x, int a, int b)
{
    sv_shape shape = sv_shape_with(sv_shape_with(x->shape, a, x->shape.n[b]), b, x->shape.n[a]);
    sv_move move = corner(x->shape, shape);
    move.loop[a].source = stride(x->shape, b);
    move.loop[b].source = stride(x->shape, a);
    return sv_moved(x, move, shape);
}

static bool repeats(sv_shape small, sv_shape large)
{
    bool fits = true;
    for (int axis = 0; axis < SV_RANK; axis++)
        fits &= small.n[axis] == 1 || small.n[axis] == large.n[axis];
    return fits;
}

sv_node *sv_expand(sv_node *x, sv_shape shape)
{
    if (!repeats(x->shape, shape))
        return disagree(x, "expand");
    return sv_shape_equal(shape, x->shape) ? x : sv_moved(x, corner(x->shape, shape), shape);
}

sv_node *sv_sum_to(sv_node *x, sv_shape shape)
{
    if (!repeats(shape, x->shape))
        return disagree(x, "sum");
    return sv_shape_equal(shape, x->shape) ? x : sv_moved(x, sv_move_adjoint(corner(shape, x->shape)), shape);
}

sv_node *sv_sum(sv_node *x)
{
    return sv_sum_to(x, SV_SCALAR);
}

/* From an image to its blocks of s by s pixels: stacked along the channels, or else summed. */
static sv_move blocks(sv_shape fine, int s, bool stacked)
{
    long c = fine.n[SV_CHANNEL], row = fine.n[SV_X] * c, pixel = stacked ? c * s * s : c;
    return (sv_move){.loop = {{(long)fine.n[SV_IMAGE] * fine.n[SV_Y] / s, s * row, fine.n[SV_X] / s * pixel},
                              {fine.n[SV_X] / s, s * c, pixel},
                              {s, row, stacked ? s * c : 0},
                              {s, c, stacked ? c : 0},
                              {c, 1, 1}}};
}

static sv_node *coarsen(sv_node *x, int s, bool stacked)
{
    const int *n = x->shape.n;
    if (n[SV_Y] % s || n[SV_X] % s)
        return disagree(x, "blocks of pixels");
    sv_shape coarse = SV_SHAPE(n[SV_IMAGE], n[SV_Y] / s, n[SV_X] / s, n[SV_CHANNEL] * (stacked ? s * s : 1));
    return sv_moved(x, blocks(x->shape, s, stacked), coarse);
}

static sv_node *refine(sv_node *x, int s, bool stacked)
{
    const int *n = x->shape.n;
    if (stacked && n[SV_CHANNEL] % (s * s))
        return disagree(x, "blocks of pixels");
    sv_shape fine = SV_SHAPE(n[SV_IMAGE], n[SV_Y] * s, n[SV_X] * s, n[SV_CHANNEL] / (stacked ? s * s : 1));
    return sv_moved(x, sv_move_adjoint(blocks(fine, s, stacked)), fine);
}

sv_node *sv_space_to_depth(sv_node *x, int s)
{
    return s == 1 ? x : coarsen(x, s, true);
}

sv_node *sv_depth_to_space(sv_node *x, int s)
{
    return s == 1 ? x : refine(x, s, true);
}

sv_node *sv_pool_mean(sv_node *x)
{
    return sv_affine(coarsen(x, 2, false), 0.25, 0);
}

sv_node *sv_upsample(sv_node *x)
{
    return refine(x, 2, false);
}

sv_node *sv_mirror_kernel(sv_node *kernel)
{
    const int *n = kernel->shape.n;
    long taps = (long)n[0] * n[1], in = n[2], out = n[3];
    sv_move move = {.source = (taps - 1) * in * out,
                    .loop = {{taps, -in * out, in * out}, {out, 1, in}, {in, out, 1}}};
    return sv_moved(kernel, move, SV_SHAPE(n[0], n[1], n[3], n[2]));
}

/* A row is everything from the joined axis on. */
static long row_size(const sv_node *node, int axis)
{
    return node->shape.n[axis] * stride(node->shape, axis);
}

static void concat_rows(const sv_call *call, long first, long count)
{
    const sv_node *node = call->node;
    int axis = *(const int *)node->detail;
    long whole = row_size(node, axis), offset = 0;
    for (int i = 0; i < node->input_count; i++) {
        long size = row_size(node->inputs[i], axis);
        for (long row = first; row < first + count; row++)
            memcpy(call->out + row * whole + offset, call->in[i] + row * size,
                   (size_t)size * sizeof(sv_real));
        offset += size;
    }
}

static int run_concat(const sv_call *call, sv_error *error)
{
    long size = row_size(call->node, *(const int *)call->node->detail);
    (void)error;
    return sv_parallel_for(call, (long)sv_shape_size(call->node->shape) / size, size, concat_rows);
}

static sv_node *pull_concat(sv_node *node, int input, sv_node *const cotangent[2])
{
    int axis = *(const int *)node->detail, first = 0;
    for (int i = 0; i < input; i++)
        first += node->inputs[i]->shape.n[axis];
    return sv_slice(cotangent[0], axis, first, node->inputs[input]->shape.n[axis]);
}

sv_node *sv_concat(int axis, int count, sv_node *const *parts)
{
    static const sv_op op = {.name = "concat", .run = run_concat, .pull = pull_concat};
    if (count > SV_MOST_INPUTS) {
        sv_node *head = sv_concat(axis, count / 2, parts);
        return sv_concat(axis, 2, (sv_node *[]){head, sv_concat(axis, count - count / 2, parts + count / 2)});
    }
    sv_shape shape = sv_shape_with(parts[0]->shape, axis, 0);
    for (int i = 0; i < count; i++) {
        if (!sv_shape_equal(sv_shape_with(parts[i]->shape, axis, shape.n[axis]), shape))
            return disagree(parts[0], op.name);
        shape.n[axis] += parts[i]->shape.n[axis];
    }
    return count == 1 ? parts[0] : sv_apply(parts[0]->graph, &op, shape, count, parts, &axis, sizeof axis);
}
