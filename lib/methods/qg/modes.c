#include "methods/qg/modes.h"

#include <math.h>
#include <string.h>

#include "base/random.h"

double sv_qg_wavenumber(const sv_qg_modes *modes, int axis, int k)
{
    return M_PI * k / (modes->lengths[axis] * modes->axes[axis].spacing);
}

double sv_qg_squared_wavenumber(const sv_qg_modes *m, size_t mode)
{
    size_t east = (size_t)m->counts[SV_EAST];
    return pow(sv_qg_wavenumber(m, SV_EAST, (int)(mode % east)), 2) +
           pow(sv_qg_wavenumber(m, SV_NORTH, (int)(mode / east)), 2);
}

/* The cosines [count][k] at the places first + i * stride, which are counted in nodes. */
static sv_real *tabulate(const sv_qg_modes *modes, int axis, int count, double first, double stride,
                         sv_pool *pool)
{
    int cosines = modes->counts[axis];
    sv_real *table = SV_NEW(pool, sv_real, (long)count * cosines);
    for (int i = 0; table && i < count; i++) {
        double angle = M_PI * (first + i * stride + 0.5 + modes->margins[axis]) / modes->lengths[axis];
        for (int k = 0; k < cosines; k++)
            table[(long)i * cosines + k] = (sv_real)(k ? M_SQRT2 * cos(k * angle) : 1);
    }
    return table;
}

/* So many cosines along an axis, which along x are a multiple of the lanes. */
static void set_cosines(sv_qg_modes *m, int axis, double wanted, sv_pool *pool)
{
    const int multiple = axis == SV_EAST ? SV_QG_LANES : 1, nodes = m->axes[axis].count;
    m->counts[axis] = nodes == 1 ? 1 : multiple * (int)lround(fmax(wanted, 4) / multiple);
    m->count *= (size_t)m->counts[axis];
    m->cosines[axis] = tabulate(m, axis, nodes, 0, 1, pool);
}

static sv_qg_modes outline(const sv_qg_mesh *mesh, int steps)
{
    sv_qg_modes m = {mesh, {mesh->axes[SV_EAST], mesh->axes[SV_NORTH], mesh->axes[SV_TIME]}, .count = 1};
    m.axes[SV_TIME].count = steps;
    return m;
}

static sv_qg_modes with_arrays(sv_qg_modes m, sv_pool *pool)
{
    const size_t east = (size_t)m.counts[SV_EAST], north = (size_t)m.counts[SV_NORTH],
                 nx = (size_t)m.mesh->nx;
    m.east_transposed = SV_NEW(pool, sv_real, east * nx);
    m.amplitudes = SV_NEW(pool, sv_real, m.count);
    m.scaled = SV_NEW(pool, sv_real, m.count);
    m.planes = SV_NEW(pool, sv_real, m.axes[SV_TIME].count * north * east);
    m.rows = SV_NEW(pool, sv_real, north * nx);
    m.plane = SV_NEW(pool, sv_real, m.mesh->cells);
    for (size_t i = 0; !pool->failed && i < east * nx; i++)
        m.east_transposed[i % east * nx + i / east] = m.cosines[SV_EAST][i];
    return m;
}

sv_qg_modes sv_qg_modes_new(const sv_qg_mesh *mesh, int steps, sv_qg_band space, sv_qg_band time,
                            sv_pool *pool)
{
    sv_qg_modes m = outline(mesh, steps);
    for (int axis = 0; axis < SV_AXES; axis++) {
        const sv_qg_band band = axis == SV_TIME ? time : space;
        m.margins[axis] = band.margin / m.axes[axis].spacing;
        m.lengths[axis] = m.axes[axis].count + 2 * m.margins[axis];
        set_cosines(&m, axis, m.lengths[axis] * fmin(2 * m.axes[axis].spacing / band.shortest, 1), pool);
    }
    return with_arrays(m, pool);
}

sv_qg_modes sv_qg_modes_coarser(const sv_qg_modes *finer, const sv_qg_mesh *mesh, double cells, double steps,
                                sv_pool *pool)
{
    const int fine_steps = finer->axes[SV_TIME].count, fewer = finer->mesh->steps - fine_steps;
    sv_qg_modes m = outline(mesh, fine_steps == 1 ? 1 : mesh->steps - fewer);
    for (int axis = 0; axis < SV_AXES; axis++) {
        const sv_qg_axis *fine = &finer->axes[axis], *own = &m.axes[axis];
        /* A node lies half a stride after the start of its cell, or a whole one if it is between the steps.
         */
        const double lead = axis == SV_TIME && fewer == 1 ? 0 : 0.5;
        const double wall = fine->first - (lead + finer->margins[axis]) * fine->stride;
        m.margins[axis] = (own->first - wall) / own->stride - lead;
        m.lengths[axis] = finer->lengths[axis] * fine->stride / own->stride;
        set_cosines(&m, axis,
                    fmin(2 * m.lengths[axis] / (axis == SV_TIME ? steps : cells), finer->counts[axis]), pool);
    }
    return with_arrays(m, pool);
}

void sv_qg_transfer(const sv_qg_modes *from, const sv_real *v, const sv_qg_modes *to, sv_real *out)
{
    const int *a = from->counts, *b = to->counts;
    memset(out, 0, to->count * sizeof *out);
    for (long t = 0; t < SV_MIN(a[SV_TIME], b[SV_TIME]); t++)
        for (long y = 0; y < SV_MIN(a[SV_NORTH], b[SV_NORTH]); y++)
            memcpy(out + (t * b[SV_NORTH] + y) * b[SV_EAST], v + (t * a[SV_NORTH] + y) * a[SV_EAST],
                   SV_MIN(a[SV_EAST], b[SV_EAST]) * sizeof *out);
}

static const sv_real *map_at(const sv_qg_modes *m, int t)
{
    return m->map && m->map_varies ? m->map + t * m->mesh->cells : m->map;
}

static int plane_modes(const sv_qg_modes *m)
{
    return m->counts[SV_NORTH] * m->counts[SV_EAST];
}

/* Where the nodes lie in the middle of the box, the cosines are even and odd in turn. Each kind is then
 * summed at half of the nodes, which pays unless they are few. */
static bool is_folded(const sv_qg_modes *m, int axis)
{
    const int few = 12;
    return m->mesh->kernels->fold && m->counts[axis] > few &&
           fabs(2 * m->margins[axis] + m->axes[axis].count - m->lengths[axis]) < 1e-9;
}

/* Of so many nodes or cosines, those of one kind. */
static int share(int count, int kinds, long odd)
{
    return (count + kinds - 1 - (int)odd) / kinds;
}

/* The even part of values [nodes][n] runs on from the first node, and the odd part back from the last. */
static sv_qg_rows half(sv_real *values, long nodes, long n, long odd)
{
    return odd ? (sv_qg_rows){values + (nodes - 1) * n, -n} : (sv_qg_rows){values, n};
}

/* values [nodes][n] from the modes [cosines][n] along an axis, times any map. */
static void sum_along(const sv_qg_modes *m, int axis, int n, sv_real *modes, const sv_real *map,
                      sv_real *values)
{
    const sv_qg_mesh *mesh = m->mesh;
    const int nodes = m->axes[axis].count, count = m->counts[axis], kinds = 1 + is_folded(m, axis);
    for (long odd = 0; odd < kinds; odd++)
        mesh->kernels->multiply(share(nodes, kinds, odd), n, share(count, kinds, odd),
                                (sv_qg_matrix){m->cosines[axis] + odd, count, kinds},
                                (sv_qg_rows){modes + odd * n, (long)kinds * n}, half(values, nodes, n, odd));
    if (kinds == 2)
        mesh->kernels->unfold(nodes, n, values, map, values);
    else if (map)
        mesh->vectors->multiply((size_t)nodes * n, map, values, values);
}

/* Its transpose. `scratch` is as large as the values, and may be them. */
static void project_along(const sv_qg_modes *m, int axis, int n, sv_real *values, const sv_real *map,
                          sv_real *scratch, sv_real *modes)
{
    const sv_qg_mesh *mesh = m->mesh;
    const int nodes = m->axes[axis].count, count = m->counts[axis], kinds = 1 + is_folded(m, axis);
    if (kinds == 2)
        mesh->kernels->fold(nodes, n, values, map, scratch);
    else if (map)
        mesh->vectors->multiply((size_t)nodes * n, map, values, scratch);
    for (long odd = 0; odd < kinds; odd++)
        mesh->kernels->multiply(share(count, kinds, odd), n, share(nodes, kinds, odd),
                                (sv_qg_matrix){m->cosines[axis] + odd, kinds, count},
                                half(kinds == 2 || map ? scratch : values, nodes, n, odd),
                                (sv_qg_rows){modes + odd * n, (long)kinds * n});
}

void sv_qg_expand(const sv_qg_modes *m, const sv_real *v)
{
    m->mesh->vectors->multiply(m->count, m->amplitudes, v, m->scaled);
    sum_along(m, SV_TIME, plane_modes(m), m->scaled, NULL, m->planes);
}

void sv_qg_synthesise(const sv_qg_modes *m, int t, sv_real *plane)
{
    const int east = m->counts[SV_EAST], nx = m->mesh->nx;
    const sv_qg_matrix coefficients = {m->planes + (long)t * plane_modes(m), east, 1};
    sv_qg_multiply(m->mesh, m->counts[SV_NORTH], nx, east, coefficients, m->east_transposed, m->rows);
    sum_along(m, SV_NORTH, nx, m->rows, map_at(m, t), plane);
}

void sv_qg_analyse(const sv_qg_modes *m, int t, sv_real *plane)
{
    const int nx = m->mesh->nx;
    project_along(m, SV_NORTH, nx, plane, map_at(m, t), m->plane, m->rows);
    sv_qg_multiply(m->mesh, m->counts[SV_NORTH], m->counts[SV_EAST], nx, (sv_qg_matrix){m->rows, nx, 1},
                   m->cosines[SV_EAST], m->planes + (long)t * plane_modes(m));
}

void sv_qg_collect(const sv_qg_modes *m, sv_real *v)
{
    project_along(m, SV_TIME, plane_modes(m), m->planes, NULL, m->planes, v);
    m->mesh->vectors->multiply(m->count, m->amplitudes, v, v);
}

/* The points of the stream's noise that lie in the box, and the cosines there. */
typedef struct {
    long first;
    int count;
    const sv_real *cosines;
    long period; /* after which its points come round again; 0 if they do not */
} lattice;

/* Its spacing is a power of two of the stream's cells, and just resolves the shortest cosine. Round the globe
 * it is a little less, so that the lattice closes. */
static lattice lattice_of(const sv_qg_modes *m, int axis, sv_pool *pool)
{
    const sv_qg_axis *nodes = &m->axes[axis];
    if (nodes->count == 1)
        return (lattice){0, 1, m->cosines[axis], 0};
    double length = m->lengths[axis] * nodes->stride;
    double spacing = exp2(floor(log2(length / m->counts[axis] / 1.1)));
    const sv_block *block = m->mesh->block;
    long period = axis == SV_EAST && block->wraps ? (long)ceil((double)block->grid_nx / spacing) : 0;
    spacing = period ? (double)block->grid_nx / (double)period : spacing;
    double start = (double)nodes->origin + nodes->first,
           wall = start - (0.5 + m->margins[axis]) * nodes->stride;
    lattice l = {(long)ceil(wall / spacing), (int)lround(length / spacing), NULL, period};
    l.cosines = tabulate(m, axis, l.count, ((double)l.first * spacing - start) / nodes->stride,
                         spacing / nodes->stride, pool);
    return l;
}

static void draw_row(const lattice *x, uint64_t key, double *normals)
{
    /* Keeps the index of a point positive. */
    const long offset = 1L << 30;
    for (long done = 0, run = x->count; done < x->count; done += run) {
        long first = x->first;
        if (x->period) {
            first = sv_wrap(x->first + done, x->period);
            run = SV_MIN(x->count - done, x->period - first);
        }
        sv_random_normals_from(key, (uint64_t)(offset + first), (size_t)run, 1, normals + done);
    }
}

int sv_qg_white(const sv_qg_modes *m, uint64_t key, sv_real *v, sv_error *error)
{
    sv_pool pool = {0};
    const lattice x = lattice_of(m, SV_EAST, &pool), y = lattice_of(m, SV_NORTH, &pool),
                  time = lattice_of(m, SV_TIME, &pool);
    int east = m->counts[SV_EAST], north = m->counts[SV_NORTH], periods = m->counts[SV_TIME];
    double *normals = SV_NEW(&pool, double, x.count),
           scale = 1 / sqrt((double)x.count * y.count * time.count);
    sv_real *noise = SV_NEW(&pool, sv_real, (long)y.count * x.count);
    sv_real *rows = SV_NEW(&pool, sv_real, (long)y.count * east);
    sv_real *planes = SV_NEW(&pool, sv_real, (long)time.count * plane_modes(m));
    for (long t = 0; !pool.failed && t < time.count; t++) {
        for (long row = 0; row < y.count; row++) {
            draw_row(&x, sv_random_key(key, "row", time.first + t, y.first + row), normals);
            for (int i = 0; i < x.count; i++)
                noise[row * x.count + i] = (sv_real)(scale * normals[i]);
        }
        sv_qg_multiply(m->mesh, y.count, east, x.count, (sv_qg_matrix){noise, x.count, 1}, x.cosines, rows);
        sv_qg_multiply(m->mesh, north, east, y.count, (sv_qg_matrix){y.cosines, 1, north}, rows,
                       planes + t * plane_modes(m));
    }
    if (!pool.failed)
        sv_qg_multiply(m->mesh, periods, plane_modes(m), time.count, (sv_qg_matrix){time.cosines, 1, periods},
                       planes, v);
    int status = pool.failed ? sv_fail_memory(error) : 0;
    sv_pool_free(&pool);
    return status;
}
