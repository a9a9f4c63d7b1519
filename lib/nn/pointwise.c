/* Sums and products, value by value. */
#include "nn/kernels.h"
#include "nn/ops.h"

typedef struct {
    const sv_call *call;
    long count, grain;
    sv_stretch *work;
} spread;

static void run_stretch(void *context, long index, int worker)
{
    const spread *job = context;
    long first = index * job->grain;
    (void)worker;
    job->work(job->call, first, SV_MIN(job->grain, job->count - first));
}

int sv_parallel_for(const sv_call *call, long count, long values_per_item, sv_stretch *work)
{
    spread job = {call, count, SV_MAX(SV_GRAIN / values_per_item, 1), work};
    sv_team_run_in_place(call->team, (count + job.grain - 1) / job.grain, run_stretch, &job);
    return 0;
}

static void fill(const sv_call *call, long first, long count)
{
    sv_real value = (sv_real) * (const double *)call->node->detail;
    for (long i = first; i < first + count; i++)
        call->out[i] = value;
}

static void combine(const sv_call *call, long first, long count)
{
    sv_kernels_for(call)->combine(count, call->node->detail, call->in[0] + first,
                                  call->in[1] ? call->in[1] + first : NULL, call->out + first);
}

static void multiply(const sv_call *call, long first, long count)
{
    sv_kernels_for(call)->multiply(count, call->in[0] + first, call->in[1] + first, call->out + first);
}

static int run_pointwise(const sv_call *call, sv_error *error);

static sv_node *pull_combine(sv_node *node, int input, sv_node *const cotangent[2])
{
    return sv_affine(cotangent[0], ((const double *)node->detail)[input], 0);
}

static sv_node *pull_multiply(sv_node *node, int input, sv_node *const cotangent[2])
{
    return sv_multiply(cotangent[0], node->inputs[1 - input]);
}

static const sv_op FILL = {.name = "fill", .run = run_pointwise};
static const sv_op COMBINE = {
    .name = "combine", .run = run_pointwise, .pull = pull_combine, .in_place = true};
static const sv_op MULTIPLY = {
    .name = "multiply", .run = run_pointwise, .pull = pull_multiply, .in_place = true};

static int run_pointwise(const sv_call *call, sv_error *error)
{
    const sv_op *op = call->node->op;
    (void)error;
    return sv_parallel_for(call, (long)sv_shape_size(call->node->shape), 1,
                           op == &FILL      ? fill
                           : op == &COMBINE ? combine
                                            : multiply);
}

sv_node *sv_fill(sv_graph *graph, sv_shape shape, double value)
{
    return sv_apply(graph, &FILL, shape, 0, NULL, &value, sizeof value);
}

sv_node *sv_affine(sv_node *x, double a, double b)
{
    const double abc[3] = {a, 0, b};
    if (x->op == &FILL)
        return sv_fill(x->graph, x->shape, a * *(const double *)x->detail + b);
    return a == 1 && b == 0 ? x : sv_apply(x->graph, &COMBINE, x->shape, 1, &x, abc, sizeof abc);
}

static sv_node *binary(const sv_op *op, sv_node *x, sv_node *y, const void *detail, size_t detail_size)
{
    sv_shape shape;
    for (int axis = 0; axis < SV_RANK; axis++)
        shape.n[axis] = SV_MAX(x->shape.n[axis], y->shape.n[axis]);
    x = sv_expand(x, shape);
    y = sv_expand(y, shape);
    return sv_apply(x->graph, op, shape, 2, (sv_node *[]){x, y}, detail, detail_size);
}

sv_node *sv_combine(double a, sv_node *x, double b, sv_node *y)
{
    const double abc[3] = {a, b, 0};
    return binary(&COMBINE, x, y, abc, sizeof abc);
}

sv_node *sv_add(sv_node *x, sv_node *y)
{
    return sv_combine(1, x, 1, y);
}

sv_node *sv_subtract(sv_node *x, sv_node *y)
{
    return sv_combine(1, x, -1, y);
}

sv_node *sv_multiply(sv_node *x, sv_node *y)
{
    if (x->op == &FILL && sv_shape_equal(x->shape, y->shape))
        return sv_affine(y, *(const double *)x->detail, 0);
    return binary(&MULTIPLY, x, y, NULL, 0);
}

sv_node *sv_square(sv_node *x)
{
    return sv_multiply(x, x);
}
