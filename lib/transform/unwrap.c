/* Each cell takes the nearest direction. Neighbours are then joined from the most alike on, as in Kruskal's
 * spanning tree, so that a jump that cannot be avoided falls where the field jumps anyway. */
#include "transform/unwrap.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    double direction;
    int distance; /* from the cell that has it */
    int parent, size;
    double shift; /* whole turns, over those of the parent */
} node;

typedef struct {
    float cost;
    int cells[2];
} join;

/* A search in breadth from the cells that have a direction. Returns their number. */
static int fill(const sv_unwrapper *u, const double *directions, node *nodes, int *queue)
{
    int count = 0;
    for (int cell = 0; cell < u->nx * u->ny; cell++) {
        nodes[cell] = (node){directions[cell], .parent = cell, .size = 1};
        if (isfinite(directions[cell]))
            queue[count++] = cell;
    }
    const int known = count;
    for (int i = 0; i < count; i++) {
        const int cell = queue[i], x = cell % u->nx, y = cell / u->nx;
        const int sides[] = {cell - (x > 0), cell + (x + 1 < u->nx), cell - (y > 0) * u->nx,
                             cell + (y + 1 < u->ny) * u->nx};
        for (const int *side = sides; side < sides + SV_COUNT(sides); side++)
            if (!isfinite(nodes[*side].direction)) {
                nodes[*side].direction = nodes[cell].direction;
                nodes[*side].distance = nodes[cell].distance + 1;
                queue[count++] = *side;
            }
    }
    return known;
}

static int by_cost(const void *first, const void *second)
{
    const join *a = first, *b = second;
    if (a->cost != b->cost)
        return a->cost < b->cost ? -1 : 1;
    return a->cells[0] != b->cells[0] ? a->cells[0] - b->cells[0] : a->cells[1] - b->cells[1];
}

/* Over a gap, more may have happened than the two directions show. */
static join join_of(const sv_unwrapper *u, const node *nodes, int a, int b)
{
    const double change = fabs(remainder(nodes[a].direction - nodes[b].direction, u->turn));
    return (join){(float)(change * (1 + nodes[a].distance + nodes[b].distance)), {a, b}};
}

/* The unwrapped direction of a cell, within its tree. */
static double climb(const node *nodes, int cell, int *root)
{
    double direction = nodes[cell].direction;
    for (; nodes[cell].parent != cell; cell = nodes[cell].parent)
        direction += nodes[cell].shift;
    *root = cell;
    return direction;
}

static void connect(const sv_unwrapper *u, node *nodes, join *joins)
{
    size_t count = 0;
    for (int cell = 0; cell < u->nx * u->ny; cell++) {
        if (cell % u->nx > 0)
            joins[count++] = join_of(u, nodes, cell - 1, cell);
        if (cell >= u->nx)
            joins[count++] = join_of(u, nodes, cell - u->nx, cell);
    }
    qsort(joins, count, sizeof *joins, by_cost);
    for (const join *j = joins; j < joins + count; j++) {
        int roots[2];
        const double directions[] = {climb(nodes, j->cells[0], &roots[0]),
                                     climb(nodes, j->cells[1], &roots[1])};
        if (roots[0] == roots[1])
            continue;
        const int large = nodes[roots[1]].size > nodes[roots[0]].size, small = !large;
        nodes[roots[small]].parent = roots[large];
        nodes[roots[small]].shift = u->turn * round((directions[large] - directions[small]) / u->turn);
        nodes[roots[large]].size += nodes[roots[small]].size;
    }
}

/* The whole field takes the turns that bring it nearest to the last one. */
static void follow(sv_unwrapper *u, const node *nodes, int known)
{
    int root;
    double lead = 0;
    for (int cell = 0; cell < u->nx * u->ny; cell++) {
        const double direction = climb(nodes, cell, &root);
        lead += nodes[cell].distance == 0 ? direction - u->nearest[cell] : 0;
        u->nearest[cell] = direction;
    }
    for (int cell = 0; cell < u->nx * u->ny; cell++)
        u->nearest[cell] -= u->turn * round(lead / known / u->turn);
}

int sv_unwrap_step(sv_unwrapper *u, const double *directions, sv_error *error)
{
    sv_pool pool = {0};
    const size_t cells = (size_t)u->nx * (size_t)u->ny;
    node *nodes = SV_NEW(&pool, node, cells);
    join *joins = SV_NEW(&pool, join, 2 * cells);
    int *queue = SV_NEW(&pool, int, cells);
    const int status = pool.failed ? sv_fail_memory(error) : 0,
              known = status ? 0 : fill(u, directions, nodes, queue);
    if (known > 0) {
        connect(u, nodes, joins);
        follow(u, nodes, known);
    }
    sv_pool_free(&pool);
    return status;
}
