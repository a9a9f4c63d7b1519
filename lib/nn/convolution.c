/* Convolution and its gradient in the kernel. Each one's backward rules are made of the two. */
#include "nn/convolver.h"
#include "nn/kernels.h"
#include "nn/ops.h"

/* The gradient in the kernel is summed in at most MOST_PARTS parts, of PART_PIXELS or more each. */
enum { MOST_PARTS = 4, PART_PIXELS = 448, LINE = 16 };

static long tiles(const sv_convolution_shape *layer, int side)
{
    return (long)layer->batch * ((layer->ny + side - 1) / side) * ((layer->nx + side - 1) / side);
}

/* Their transforms and their kernel cost more, so they need many channels, and an image that they fit. */
static bool suits_large_tiles(const sv_convolution_shape *layer)
{
    return layer->in * layer->out >= 64 * 64 && tiles(layer, 6) >= 16 &&
           2 * tiles(layer, 6) < tiles(layer, 4);
}

static const sv_convolver *way_for(const sv_graph *graph, const sv_convolution_shape *layer)
{
    if (graph->plain || layer->size > 3)
        return &sv_patches;
    if (layer->size == 1)
        return SV_PICK_ISA(sv_mixing, graph->isa);
    return suits_large_tiles(layer) ? SV_PICK_ISA(sv_winograd6, graph->isa)
                                    : SV_PICK_ISA(sv_winograd4, graph->isa);
}

static const sv_convolver *convolver(const sv_node *node)
{
    return way_for(node->graph, node->detail);
}

typedef struct {
    const sv_convolver *way;
    sv_convolution_shape layer;
} packing;

static int run_pack(const sv_call *call, sv_error *error)
{
    const packing *how = call->node->detail;
    (void)error;
    how->way->pack(&how->layer, call->in[0], call->out, call->team);
    return 0;
}

/* One node serves every convolution that goes the same way with this kernel, whatever the image. */
static sv_node *packed(sv_node *kernel, const sv_convolution_shape *layer)
{
    static const sv_op op = {.name = "pack", .run = run_pack};
    const packing how = {way_for(kernel->graph, layer),
                         {.in = layer->in, .out = layer->out, .size = layer->size}};
    if (!how.way->pack)
        return kernel;
    sv_shape shape = SV_SHAPE(1, 1, 1, (int)how.way->packed_size(layer));
    return sv_apply(kernel->graph, &op, shape, 1, &kernel, &how, sizeof how);
}

/* The inputs of a convolution. Nothing flows back through the packed kernel. */
enum { IMAGE, PACKED, KERNEL, BIAS };

static int run_convolve(const sv_call *call, sv_error *error)
{
    (void)error;
    convolver(call->node)
        ->convolve(call->node->detail, call->in[IMAGE], call->in[PACKED], call->in[BIAS], call->out,
                   call->scratch, call->team);
    return 0;
}

static size_t scratch_convolve(const sv_node *node, int workers)
{
    return (size_t)workers * convolver(node)->convolve_scratch(node->detail) * sizeof(sv_real);
}

static sv_node *pull_convolve(sv_node *node, int input, sv_node *const cotangent[2])
{
    sv_node *const *in = node->inputs;
    switch (input) {
    case IMAGE:
        return sv_convolve(cotangent[0], sv_mirror_kernel(in[KERNEL]), NULL);
    case KERNEL:
        return sv_correlate(in[IMAGE], cotangent[0], in[KERNEL]->shape.n[0]);
    case BIAS:
        return sv_sum_to(cotangent[0], in[BIAS]->shape);
    default:
        return NULL;
    }
}

sv_node *sv_convolve(sv_node *x, sv_node *kernel, sv_node *bias)
{
    static const sv_op op = {
        .name = "convolve", .run = run_convolve, .pull = pull_convolve, .scratch = scratch_convolve};
    const int *n = x->shape.n, *k = kernel->shape.n;
    const sv_convolution_shape layer = {n[SV_IMAGE], n[SV_Y], n[SV_X], n[SV_CHANNEL], k[3], k[0]};
    if (k[0] != k[1] || k[0] % 2 == 0 || k[2] != layer.in ||
        (bias && !sv_shape_equal(bias->shape, SV_SHAPE(1, 1, 1, layer.out))))
        return sv_graph_fail(x->graph, "shapes disagree in", op.name);
    return sv_apply(x->graph, &op, sv_shape_with(x->shape, SV_CHANNEL, layer.out), bias ? 4 : 3,
                    (sv_node *[]){x, packed(kernel, &layer), kernel, bias}, &layer, sizeof layer);
}

static int part_count(const sv_node *node)
{
    const sv_convolution_shape *layer = node->detail;
    long parts = (long)layer->batch * layer->ny * layer->nx / PART_PIXELS;
    if (parts >= 4 * MOST_PARTS)
        return MOST_PARTS;
    return parts >= 2 ? 2 : 1;
}

/* The scratch space holds the parts after the first, then each worker's own. */
static size_t part_size(const sv_node *node)
{
    return (sv_shape_size(node->shape) + LINE - 1) / LINE * LINE;
}

static size_t worker_offset(const sv_node *node, int worker)
{
    return (size_t)(part_count(node) - 1) * part_size(node) +
           (size_t)worker * convolver(node)->correlate_scratch(node->detail);
}

static size_t scratch_correlate(const sv_node *node, int workers)
{
    return worker_offset(node, workers) * sizeof(sv_real);
}

static void correlate_part(void *context, long part, int worker)
{
    const sv_call *call = context;
    const sv_node *node = call->node;
    sv_real *scratch = call->scratch;
    convolver(node)->correlate(node->detail, (int)part, part_count(node), call->in[0], call->in[1],
                               part == 0 ? call->out : scratch + (part - 1) * part_size(node),
                               scratch + worker_offset(node, worker));
}

static void add_parts(const sv_call *call, long first, long count)
{
    static const double sum[3] = {1, 1, 0};
    for (int part = 1; part < part_count(call->node); part++) {
        const sv_real *values = (const sv_real *)call->scratch + (part - 1) * part_size(call->node);
        sv_kernels_for(call)->combine(count, sum, call->out + first, values + first, call->out + first);
    }
}

static int run_correlate(const sv_call *call, sv_error *error)
{
    (void)error;
    sv_team_run_in_place(call->team, part_count(call->node), correlate_part, (void *)call);
    return sv_parallel_for(call, (long)sv_shape_size(call->node->shape), 1, add_parts);
}

static sv_node *pull_correlate(sv_node *node, int input, sv_node *const cotangent[2])
{
    return sv_convolve(node->inputs[1 - input], input == 0 ? sv_mirror_kernel(cotangent[0]) : cotangent[0],
                       NULL);
}

sv_node *sv_correlate(sv_node *x, sv_node *g, int size)
{
    static const sv_op op = {
        .name = "correlate", .run = run_correlate, .pull = pull_correlate, .scratch = scratch_correlate};
    const int *n = x->shape.n;
    const sv_convolution_shape layer = {n[SV_IMAGE], n[SV_Y], n[SV_X], n[SV_CHANNEL], g->shape.n[SV_CHANNEL],
                                        size};
    if (!sv_shape_equal(g->shape, sv_shape_with(x->shape, SV_CHANNEL, layer.out)))
        return sv_graph_fail(x->graph, "shapes disagree in", op.name);
    return sv_apply(x->graph, &op, SV_SHAPE(size, size, layer.in, layer.out), 2, (sv_node *[]){x, g}, &layer,
                    sizeof layer);
}
