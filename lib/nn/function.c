/* Functions of one value. */
#include <math.h>

#include "nn/kernels.h"
#include "nn/ops.h"

/* Logistic forms: the node is f(x), or g f(x) with a second input, so that a backward rule is one pass. */

static sv_node *logistic(const sv_logistic *f, sv_node *x, sv_node *g);

static void logistic_stretch(const sv_call *call, long first, long count)
{
    sv_kernels_for(call)->logistic(count, call->node->detail, call->in[0] + first,
                                   call->in[1] ? call->in[1] + first : NULL, call->out + first);
}

static int run_logistic(const sv_call *call, sv_error *error)
{
    (void)error;
    return sv_parallel_for(call, (long)sv_shape_size(call->node->shape), 1, logistic_stretch);
}

/* f' = rate s (1 - s) (p' + x q') + q */
static sv_node *pull_logistic(sv_node *node, int input, sv_node *const cotangent[2])
{
    const sv_logistic *f = node->detail;
    if (input == 1)
        return logistic(f, node->inputs[0], cotangent[0]);
    if (f->p[SV_MOST_DEGREE] != 0 || f->q[SV_MOST_DEGREE] != 0)
        return sv_graph_fail(node->graph, "too many derivatives of", node->op->name);
    sv_logistic slope = {.rate = f->rate};
    for (int d = 0; d < SV_MOST_DEGREE; d++) {
        slope.p[d] += f->rate * d * f->p[d] + f->q[d];
        slope.q[d] += f->rate * d * f->q[d];
        slope.p[d + 1] -= f->rate * d * f->p[d];
        slope.q[d + 1] -= f->rate * d * f->q[d];
    }
    sv_node *g = node->inputs[1];
    return logistic(&slope, node->inputs[0], g ? sv_multiply(g, cotangent[0]) : cotangent[0]);
}

static sv_node *logistic(const sv_logistic *f, sv_node *x, sv_node *g)
{
    static const sv_op op = {
        .name = "logistic", .run = run_logistic, .pull = pull_logistic, .in_place = true};
    return sv_apply(x->graph, &op, x->shape, g ? 2 : 1, (sv_node *[]){x, g}, f, sizeof *f);
}

sv_node *sv_sigmoid(sv_node *x)
{
    return logistic(&(sv_logistic){.rate = 1, .p = {0, 1}}, x, NULL);
}

sv_node *sv_bound(sv_node *x, double limit)
{
    return logistic(&(sv_logistic){.rate = 2 / limit, .p = {-limit, 2 * limit}}, x, NULL);
}

sv_node *sv_tanh(sv_node *x)
{
    return sv_bound(x, 1);
}

sv_node *sv_silu(sv_node *x)
{
    return logistic(&(sv_logistic){.rate = 1, .q = {0, 1}}, x, NULL);
}

/* The others. Only the exponential is ever applied to much data. */

enum { EXP, LOG, POWER, STEP };
typedef struct {
    long kind;
    double exponent;
} function;

static void function_stretch(const sv_call *call, long first, long count)
{
    const function f = *(const function *)call->node->detail;
    if (f.kind == EXP) {
        sv_kernels_for(call)->exponential(count, call->in[0] + first, call->out + first);
        return;
    }
    for (long i = first; i < first + count; i++) {
        double x = call->in[0][i];
        call->out[i] = (sv_real)(f.kind == STEP ? x > 0 : f.kind == LOG ? log(x) : pow(x, f.exponent));
    }
}

static int run_function(const sv_call *call, sv_error *error)
{
    (void)error;
    return sv_parallel_for(call, (long)sv_shape_size(call->node->shape), 4, function_stretch);
}

static sv_node *pull_function(sv_node *node, int input, sv_node *const cotangent[2])
{
    const function f = *(const function *)node->detail;
    sv_node *x = node->inputs[input];
    switch (f.kind) {
    case EXP:
        return sv_multiply(cotangent[0], node);
    case LOG:
        return sv_multiply(cotangent[0], sv_power(x, -1));
    case POWER:
        return sv_multiply(cotangent[0], sv_affine(sv_power(x, f.exponent - 1), f.exponent, 0));
    default:
        return NULL;
    }
}

static sv_node *apply(int kind, double exponent, sv_node *x)
{
    static const sv_op op = {
        .name = "function", .run = run_function, .pull = pull_function, .in_place = true};
    const function f = {kind, exponent};
    return sv_apply(x->graph, &op, x->shape, 1, &x, &f, sizeof f);
}

sv_node *sv_exp(sv_node *x)
{
    return apply(EXP, 0, x);
}

sv_node *sv_log(sv_node *x)
{
    return apply(LOG, 0, x);
}

sv_node *sv_power(sv_node *x, double exponent)
{
    return apply(POWER, exponent, x);
}

sv_node *sv_step(sv_node *x)
{
    return apply(STEP, 0, x);
}

sv_node *sv_positive_part(sv_node *x)
{
    return sv_multiply(x, sv_step(x));
}
