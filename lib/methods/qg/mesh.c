#include "methods/qg/mesh.h"

#include <math.h>

#include "base/isa.h"

/* Nodes beyond the block's outermost centres, so that the dynamics hold up to its edges. */
enum { MARGIN = 3 };
/* A block that is larger gets longer cells or steps. */
enum { MOST_NODES = 384, LEAST_NODES = 16 };

static sv_qg_axis space_axis(int cells, double width, double wanted, int multiple, long origin)
{
    int count = (int)fmax(fmin(cells * width / wanted + 2 * MARGIN + 1, MOST_NODES), LEAST_NODES);
    count = (count + multiple / 2) / multiple * multiple;
    /* A small block does not get small cells, but a wider margin. */
    double stride = fmax((double)cells / (count - 2 * MARGIN - 1), wanted / width / 1.5);
    return (sv_qg_axis){count, (cells - 1 - (count - 1) * stride) / 2, stride, stride * width, origin};
}

sv_qg_mesh sv_qg_mesh_new(const sv_block *block, double cell, double step)
{
    double days = fmax(step, block->steps * block->dt / MOST_NODES), stride = days / block->dt;
    int before = (int)ceil(0.5 / stride), steps = (int)ceil((block->steps - 0.5) / stride) + before + 1;
    sv_qg_mesh mesh = {block,
                       {space_axis(block->nx, block->dx, cell, SV_QG_LANES, block->first_x),
                        space_axis(block->ny, block->dy, cell, 1, block->first_y),
                        {steps, -before * stride, stride, days, block->first_step}},
                       .steps = steps,
                       .kernels = SV_PICK_ISA(sv_qg_kernels, sv_isa_best()),
                       .vectors = sv_vectors_best()};
    mesh.nx = mesh.axes[SV_EAST].count;
    mesh.ny = mesh.axes[SV_NORTH].count;
    mesh.cells = (size_t)mesh.nx * (size_t)mesh.ny;
    mesh.size = mesh.cells * (size_t)steps;
    return mesh;
}

static double in_block(const sv_qg_axis *axis, int node, int count)
{
    return fmin(fmax(axis->first + node * axis->stride, 0), count - 1);
}

int sv_qg_block_row(const sv_qg_mesh *mesh, int y)
{
    return (int)lround(in_block(&mesh->axes[SV_NORTH], y, mesh->block->ny));
}

/* Lagrange's weights on four nodes. Returns the first of them. */
static int cubic(const sv_qg_axis *axis, double place, sv_real weights[4])
{
    double at = (place - axis->first) / axis->stride, f = at - floor(at);
    weights[0] = (sv_real)(-f * (f - 1) * (f - 2) / 6);
    weights[1] = (sv_real)((f + 1) * (f - 1) * (f - 2) / 2);
    weights[2] = (sv_real)(-(f + 1) * f * (f - 2) / 2);
    weights[3] = (sv_real)((f + 1) * f * (f - 1) / 6);
    return (int)at - 1;
}

static int linear(const sv_qg_axis *axis, double place, sv_real *later)
{
    double at = fmax((place - axis->first) / axis->stride, 0);
    int first = SV_MIN((int)at, axis->count - 2);
    *later = (sv_real)(at - first);
    return first;
}

sv_qg_point sv_qg_locate(const sv_qg_mesh *mesh, double x, double y, double t)
{
    sv_qg_point point;
    size_t step = (size_t)linear(&mesh->axes[SV_TIME], t, &point.later);
    size_t row = (size_t)cubic(&mesh->axes[SV_NORTH], y, point.y);
    point.corner = step * mesh->cells + row * mesh->nx + (size_t)cubic(&mesh->axes[SV_EAST], x, point.x);
    return point;
}

/* The derivatives of Lagrange's weights, where a cell of the block is `km` long. */
static void cubic_slope(const sv_qg_axis *axis, double place, double km, sv_real weights[4])
{
    double at = (place - axis->first) / axis->stride, f = at - floor(at), node = axis->stride * km;
    weights[0] = (sv_real)(-(3 * f * f - 6 * f + 2) / 6 / node);
    weights[1] = (sv_real)((3 * f * f - 4 * f - 1) / 2 / node);
    weights[2] = (sv_real)(-(3 * f * f - 2 * f - 2) / 2 / node);
    weights[3] = (sv_real)((3 * f * f - 1) / 6 / node);
}

sv_qg_point sv_qg_observe(const sv_qg_mesh *mesh, const sv_observation *o)
{
    const sv_block *block = mesh->block;
    sv_qg_point point = sv_qg_locate(mesh, o->x, o->y, o->t);
    if (o->kind == SV_EAST_SLOPE)
        cubic_slope(&mesh->axes[SV_EAST], o->x, block->widths[o->cell / block->nx], point.x);
    if (o->kind == SV_NORTH_SLOPE)
        cubic_slope(&mesh->axes[SV_NORTH], o->y, block->dy, point.y);
    return point;
}

sv_real *sv_qg_from_block(const sv_qg_mesh *mesh, const float *plane, double scale, sv_pool *pool)
{
    const sv_block *block = mesh->block;
    sv_real *out = SV_NEW(pool, sv_real, mesh->cells);
    for (size_t cell = 0; out && cell < mesh->cells; cell++) {
        double x = in_block(&mesh->axes[SV_EAST], (int)(cell % mesh->nx), block->nx), east = x - floor(x);
        double y = in_block(&mesh->axes[SV_NORTH], (int)(cell / mesh->nx), block->ny), north = y - floor(y);
        const float *below = plane + (long)y * block->nx, *above = plane + (long)ceil(y) * block->nx;
        long left = (long)x, right = (long)ceil(x);
        out[cell] = (sv_real)(scale * ((1 - north) * ((1 - east) * below[left] + east * below[right]) +
                                       north * ((1 - east) * above[left] + east * above[right])));
    }
    return out;
}

int sv_qg_to_block(const sv_qg_mesh *mesh, const sv_real *field, double scale, float *out, sv_error *error)
{
    const sv_block *block = mesh->block;
    sv_pool pool = {0};
    sv_qg_point *columns = SV_NEW(&pool, sv_qg_point, block->nx);
    sv_real *line = SV_NEW(&pool, sv_real, mesh->nx);
    for (int x = 0; columns && x < block->nx; x++)
        columns[x].corner = (size_t)cubic(&mesh->axes[SV_EAST], x, columns[x].x);
    for (long row = 0; !pool.failed && row < (long)block->steps * block->ny; row++) {
        /* In time and across the rows, and then along one. */
        long y = row % block->ny, t = row / block->ny;
        sv_qg_point p = sv_qg_locate(mesh, 0, (double)y, (double)t);
        const sv_real *rows = field + p.corner - columns[0].corner;
        for (int x = 0; x < mesh->nx; x++)
            line[x] = 0;
        for (int j = 0; j < 4; j++, rows += mesh->nx)
            for (int x = 0; x < mesh->nx; x++)
                line[x] += p.y[j] * (rows[x] + p.later * (rows[mesh->cells + x] - rows[x]));
        for (int x = 0; x < block->nx; x++) {
            const sv_real *w = columns[x].x, *f = line + columns[x].corner;
            double value = w[0] * f[0] + w[1] * f[1] + w[2] * f[2] + w[3] * f[3];
            *out++ = block->sea[y * block->nx + x] ? (float)(scale * value) : 0;
        }
    }
    int status = pool.failed ? sv_fail_memory(error) : 0;
    sv_pool_free(&pool);
    return status;
}

/* Item (i, j), at i * row + j * column, is the weight of node j in the average about node i. */
static sv_real *gaussian(int count, double sd, long row, long column, sv_pool *pool)
{
    sv_real *matrix = SV_NEW(pool, sv_real, (long)count * count);
    for (int i = 0; matrix && i < count; i++) {
        int first = SV_MAX(i - (int)(3 * sd), 0), last = SV_MIN(i + (int)(3 * sd), count - 1);
        double sum = 0;
        for (int j = first; j <= last; j++)
            sum += matrix[i * row + j * column] = j == i ? 1 : (sv_real)exp(-0.5 * pow((j - i) / sd, 2));
        for (int j = first; j <= last; j++)
            matrix[i * row + j * column] /= (sv_real)sum;
    }
    return matrix;
}

int sv_qg_smooth(const sv_qg_mesh *mesh, int steps, double km, double days, sv_real *field, sv_error *error)
{
    int nx = mesh->nx, ny = mesh->ny;
    sv_pool pool = {0};
    const sv_real *east = gaussian(nx, km / mesh->axes[SV_EAST].spacing, 1, nx, &pool);
    const sv_real *north = gaussian(ny, km / mesh->axes[SV_NORTH].spacing, ny, 1, &pool);
    const sv_real *time = gaussian(steps, days / mesh->axes[SV_TIME].spacing, steps, 1, &pool);
    sv_real *timed = SV_NEW(&pool, sv_real, steps * mesh->cells),
            *plane = SV_NEW(&pool, sv_real, mesh->cells);
    if (!pool.failed)
        sv_qg_multiply(mesh, steps, (int)mesh->cells, steps, (sv_qg_matrix){time, steps, 1}, field, timed);
    for (size_t t = 0; !pool.failed && t < (size_t)steps; t++) {
        sv_qg_multiply(mesh, ny, nx, nx, (sv_qg_matrix){timed + t * mesh->cells, nx, 1}, east, plane);
        sv_qg_multiply(mesh, ny, nx, ny, (sv_qg_matrix){north, ny, 1}, plane, field + t * mesh->cells);
    }
    int status = pool.failed ? sv_fail_memory(error) : 0;
    sv_pool_free(&pool);
    return status;
}
