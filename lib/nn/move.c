#include "nn/move.h"

#include <string.h>

#include "nn/kernels.h"

/* A long sum into a small tensor is cut into this many parts, for the threads. */
enum { PARTS = 8, LAST = SV_MOVE_DEPTH - 1 };

sv_move sv_move_adjoint(sv_move move)
{
    sv_move adjoint = {.source = move.target, .target = move.source};
    for (int k = 0; k < SV_MOVE_DEPTH; k++)
        adjoint.loop[k] = (sv_loop){move.loop[k].count, move.loop[k].target, move.loop[k].source};
    return adjoint;
}

/* The same move in as few loops as will do, aligned to the last; the others have a count of 1. */
static sv_move simplified(sv_move move)
{
    sv_move simple = {.source = move.source, .target = move.target};
    for (int k = 0; k < SV_MOVE_DEPTH; k++)
        simple.loop[k].count = 1;
    sv_loop *inner = &simple.loop[LAST];
    for (int k = LAST; k >= 0; k--) {
        sv_loop loop = move.loop[k];
        if (loop.count <= 1)
            continue;
        if (inner->count == 1)
            *inner = loop;
        else if (loop.source == inner->count * inner->source && loop.target == inner->count * inner->target)
            inner->count *= loop.count;
        else
            *--inner = loop;
    }
    return simple;
}

typedef struct {
    const sv_call *call;
    const sv_move *move;
    int outer;     /* the first loop that counts */
    long tasks;    /* that it is cut into */
    bool adds;     /* because some values are summed */
    bool in_parts; /* each task sums into its own part of the scratch space */
    size_t size;
} job;

static void run_innermost(const job *j, sv_loop loop, const sv_real *in, sv_real *out)
{
    static const double sum[3] = {1, 1, 0};
    if (loop.target == 0) {
        double total = 0;
        for (long i = 0; i < loop.count; i++)
            total += in[i * loop.source];
        *out = (sv_real)(j->adds ? *out + total : total);
    } else if (loop.source == 1 && loop.target == 1 && j->adds) {
        sv_kernels_for(j->call)->combine(loop.count, sum, in, out, out);
    } else if (loop.source == 1 && loop.target == 1) {
        memcpy(out, in, (size_t)loop.count * sizeof *out);
    } else if (j->adds) {
        for (long i = 0; i < loop.count; i++)
            out[i * loop.target] += in[i * loop.source];
    } else {
        for (long i = 0; i < loop.count; i++)
            out[i * loop.target] = in[i * loop.source];
    }
}

static void run_loop(const job *j, int k, sv_loop loop, const sv_real *in, sv_real *out)
{
    if (k == LAST)
        run_innermost(j, loop, in, out);
    for (long i = 0; k < LAST && i < loop.count; i++) {
        if (k + 1 == LAST)
            run_innermost(j, j->move->loop[LAST], in + i * loop.source, out + i * loop.target);
        else
            run_loop(j, k + 1, j->move->loop[k + 1], in + i * loop.source, out + i * loop.target);
    }
}

static void run_task(void *context, long index, int worker)
{
    const job *j = context;
    sv_loop loop = j->move->loop[j->outer];
    long first = loop.count * index / j->tasks;
    sv_real *out = j->in_parts ? (sv_real *)j->call->scratch + index * j->size : j->call->out;
    (void)worker;
    loop.count = loop.count * (index + 1) / j->tasks - first;
    run_loop(j, j->outer, loop, j->call->in[0] + j->move->source + first * loop.source,
             out + j->move->target + first * loop.target);
}

static void clear(const sv_call *call, long first, long count)
{
    memset(call->out + first, 0, (size_t)count * sizeof *call->out);
}

static int run_move(const sv_call *call, sv_error *error)
{
    job j = {
        .call = call, .move = call->node->detail, .outer = LAST, .size = sv_shape_size(call->node->shape)};
    long moved = 1;
    (void)error;

    /* Find the outermost loop, and whether any loop sums. */
    for (int k = LAST; k >= 0 && j.move->loop[k].count > 1; k--) {
        j.outer = k;
        j.adds |= j.move->loop[k].target == 0;
        moved *= j.move->loop[k].count;
    }

    /* Cut that loop into tasks. If it sums, each task needs a part of its own. */
    sv_loop outer = j.move->loop[j.outer];
    j.tasks = SV_MIN(outer.count, 1 + moved / SV_GRAIN);
    j.in_parts = outer.target == 0 && j.tasks > 1 && j.size <= SV_GRAIN;
    if (outer.target == 0)
        j.tasks = j.in_parts ? SV_MIN(j.tasks, PARTS) : 1;

    /* Clear what is summed into or left out, move, and join the parts in order. */
    if (j.adds || (size_t)moved < j.size)
        sv_parallel_for(call, (long)j.size, 1, clear);
    if (j.in_parts)
        memset(call->scratch, 0, (size_t)j.tasks * j.size * sizeof(sv_real));
    sv_team_run_in_place(call->team, j.tasks, run_task, &j);
    for (long part = 0; j.in_parts && part < j.tasks; part++)
        run_innermost(&j, (sv_loop){(long)j.size, 1, 1}, (sv_real *)call->scratch + part * j.size, call->out);
    return 0;
}

static size_t scratch_move(const sv_node *node, int workers)
{
    (void)workers;
    return PARTS * SV_MIN(sv_shape_size(node->shape), SV_GRAIN) * sizeof(sv_real);
}

static sv_node *pull_move(sv_node *node, int input, sv_node *const cotangent[2])
{
    return sv_moved(cotangent[0], sv_move_adjoint(*(const sv_move *)node->detail),
                    node->inputs[input]->shape);
}

sv_node *sv_moved(sv_node *x, sv_move move, sv_shape shape)
{
    static const sv_op op = {.name = "move", .run = run_move, .pull = pull_move, .scratch = scratch_move};
    move = simplified(move);
    sv_loop last = move.loop[LAST];
    bool contiguous =
        last.count == 1 || (move.loop[LAST - 1].count == 1 && last.source == 1 && last.target == 1);
    if (contiguous && (size_t)last.count == sv_shape_size(shape))
        return sv_view(x, (size_t)move.source, shape);
    return sv_apply(x->graph, &op, shape, 1, &x, &move, sizeof move);
}
