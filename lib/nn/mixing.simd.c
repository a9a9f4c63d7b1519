/* Convolution with a kernel of size 1: a product of narrow matrices, which need no packing. */
#include "nn/convolver.h"
#include "nn/simd.h"

enum {
    VECTORS = 2, /* of outputs in the registers at once, */
    ROWS = SV_VECTOR_BYTES == 64 ? 12 : 6,
    BLOCK = 20 * ROWS, /* pixels */
};

/* c[rows][columns] = a[rows][depth] b[depth][columns] + start, whose rows may all be one. */
typedef struct {
    const sv_real *a, *b, *start; /* the last may be NULL */
    sv_real *c;
    long rows, depth, columns;
    long a_row, a_step, start_row;
} product;

INLINE void multiply_registers(const product *p, int rows, int vectors, long row, long column)
{
    vector sum[ROWS][VECTORS], b[VECTORS];
    const sv_real *a = p->a + row * p->a_row;
    const long left = p->columns - column;
    UNROLLED (long r = 0; r < rows; r++)
        UNROLLED (long v = 0; v < vectors; v++)
            sum[r][v] = p->start
                            ? load(p->start + (row + r) * p->start_row + column + v * LANES, left - v * LANES)
                            : splat(0);
    for (long k = 0; k < p->depth; k++, a += p->a_step) {
        UNROLLED (long v = 0; v < vectors; v++)
            b[v] = load(p->b + k * p->columns + column + v * LANES, left - v * LANES);
        UNROLLED (long r = 0; r < rows; r++)
            UNROLLED (long v = 0; v < vectors; v++)
                sum[r][v] += a[r * p->a_row] * b[v];
    }
    UNROLLED (long r = 0; r < rows; r++)
        UNROLLED (long v = 0; v < vectors; v++)
            store(p->c + (row + r) * p->columns + column + v * LANES, left - v * LANES, sum[r][v]);
}

INLINE void multiply_rows(const product *p, int rows, long row)
{
    long column = 0;
    for (; column + LANES < p->columns; column += (long)VECTORS * LANES)
        multiply_registers(p, rows, VECTORS, row, column);
    if (column < p->columns)
        multiply_registers(p, rows, 1, row, column);
}

static void multiply(product p)
{
    long row = 0;
    for (; row + ROWS <= p.rows; row += ROWS)
        multiply_rows(&p, ROWS, row);
    for (; row + 4 <= p.rows; row += 4)
        multiply_rows(&p, 4, row);
    for (; row < p.rows; row++)
        multiply_rows(&p, 1, row);
}

static long pixels(const sv_convolution_shape *layer)
{
    return (long)layer->batch * layer->ny * layer->nx;
}

static size_t no_scratch(const sv_convolution_shape *layer)
{
    (void)layer;
    return 0;
}

static void convolve_block(void *context, long block, int worker)
{
    product p = *(const product *)context;
    (void)worker;
    p.a += block * BLOCK * p.depth;
    p.c += block * BLOCK * p.columns;
    p.rows = SV_MIN(BLOCK, p.rows - block * BLOCK);
    multiply(p);
}

static void convolve(const sv_convolution_shape *layer, const sv_real *x, const sv_real *kernel,
                     const sv_real *bias, sv_real *out, sv_real *scratch, sv_team *team)
{
    product all = {x, kernel, bias, out, pixels(layer), layer->in, layer->out, layer->in, 1, 0};
    (void)scratch;
    sv_team_run_in_place(team, (all.rows + BLOCK - 1) / BLOCK, convolve_block, &all);
}

static void correlate(const sv_convolution_shape *layer, int part, int parts, const sv_real *x,
                      const sv_real *g, sv_real *kernel, sv_real *scratch)
{
    const long start = pixels(layer) * part / parts, end = pixels(layer) * (part + 1) / parts;
    (void)scratch;
    for (long first = start; first < end; first += BLOCK)
        multiply((product){x + first * layer->in, g + first * layer->out, first > start ? kernel : NULL,
                           kernel, layer->in, SV_MIN(BLOCK, end - first), layer->out, 1, layer->in,
                           layer->out});
}

const sv_convolver SV_FOR_ISA(sv_mixing) = {.convolve_scratch = no_scratch,
                                            .convolve = convolve,
                                            .correlate_scratch = no_scratch,
                                            .correlate = correlate};
