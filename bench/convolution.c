/* convolution THREADS [SIDE IN OUT]: the rates of the three passes of a 3x3 convolution, by default the
 * LSTM's at its published size, beside that of sgemm. A rate counts the operations of the plain algorithm. */
#include <cblas.h>
#include <stdlib.h>

#include "harness.h"
#include "nn/ops.h"

enum { ORDER = 1536, STRIPS = 4, RUNS = 15 };

typedef struct {
    sv_team *team;
    float *a, *b, *c;
} product;

static void multiply_strip(void *context, long strip, int worker)
{
    const product *p = context;
    long offset = strip * ORDER / STRIPS * ORDER;
    (void)worker;
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, ORDER / STRIPS, ORDER, ORDER, 1, p->a + offset,
                ORDER, p->b, ORDER, 0, p->c + offset, ORDER);
}

static void multiply(void *context)
{
    sv_team_run(((product *)context)->team, STRIPS, multiply_strip, context);
}

static double sgemm_rate(sv_team *team)
{
    static float a[ORDER * ORDER], b[ORDER * ORDER], c[ORDER * ORDER];
    for (int i = 0; i < ORDER * ORDER; i++)
        a[i] = b[i] = (float)(i % 7);
    return 2e-9 * ORDER * ORDER * ORDER / bench_time(RUNS, multiply, &(product){team, a, b, c});
}

static void run(void *plan)
{
    sv_error error;
    bench_require(sv_plan_run(plan, NULL, &error), &error);
}

static double seconds(sv_node *node, sv_team *team)
{
    sv_error error;
    sv_plan *plan = sv_plan_new(node->graph, 1, &node, team, &error);
    bench_require(!plan, &error);
    for (int id = 0; id < node->graph->count; id++) {
        const sv_node *input = node->graph->nodes[id];
        for (size_t i = 0; input->op == &sv_op_input && i < sv_shape_size(input->shape); i++)
            sv_plan_values(plan, input)[i] = (sv_real)(i % 7);
    }
    bench_require(sv_plan_prepare(plan, NULL, &error), &error);
    double least = bench_time(RUNS, run, plan);
    sv_plan_free(plan);
    return least;
}

int main(int argc, char **argv)
{
    int size[] = {120, 105, 384};
    if (argc < 2)
        return 2;
    for (int i = 2; i < argc && i < 5; i++)
        size[i - 2] = (int)strtol(argv[i], NULL, 10);
    int side = size[0], in = size[1], out = size[2];
    sv_team *team = bench_team(argv[1]);
    sv_graph graph;
    sv_graph_init(&graph);
    sv_node *x = sv_input(&graph, SV_SHAPE(1, side, side, in), false),
            *g = sv_input(&graph, SV_SHAPE(1, side, side, out), false);
    sv_node *kernel = sv_input(&graph, SV_SHAPE(3, 3, in, out), true);
    double work = 18e-9 * side * side * in * out;
    printf("{\"isa\": \"%s\", \"forward\": %g, ", sv_isa_names[graph.isa],
           work / seconds(sv_convolve(x, kernel, NULL), team));
    printf("\"backward_data\": %g, ", work / seconds(sv_convolve(g, sv_mirror_kernel(kernel), NULL), team));
    printf("\"backward_kernel\": %g, ", work / seconds(sv_correlate(x, g, 3), team));
    printf("\"sgemm\": %g}\n", sgemm_rate(team));
    return 0;
}
