/* Convolution by Winograd's method. A tile of outputs, from its inputs d and a kernel w, is
 *
 *     y = A^T [(G w G^T) .* (B^T d B)] A
 *
 * which at each point is a matrix product over the channels. Tiles go in blocks that stay in the caches, and
 * channels in panels of a few vectors, whose sums stay in registers.
 *
 * The file that includes this gives the side of a TILE; the most tiles in a BLOCK, and in a KERNEL_BLOCK for
 * the kernel's gradient; and functions that apply each matrix along one axis, to a vector of channels. */
#include "nn/convolver.h"

enum {
    SPAN = TILE + 2,
    POINTS = SPAN * SPAN,
    VECTORS = SV_VECTOR_BYTES == 64 ? 4 : 2, /* in a panel: AVX-512 has twice the registers */
    PANEL = VECTORS * LANES,
    LINE = 64 / sizeof(sv_real),
    ROWS = 6,                            /* tiles in the registers at once */
    DEEP = 128,                          /* more input channels than this go in chunks, */
    CHUNK = 64,                          /* of this many */
    KERNEL_ROWS = LANES < 4 ? LANES : 4, /* inputs in the registers at once, for the kernel's gradient */
    UNCACHED = 4 << 20, /* values: a larger image is gone from the caches before it is read */
};

/* Applies `transform`, from `from` values to `to`, along both axes of a square. READ and WRITE are
 * expressions in the row i and the column j; WRITE stores `result`. */
#define TRANSFORM_SQUARE(transform, from, to, READ, WRITE)                                                   \
    do {                                                                                                     \
        vector half[to][from], line[from], done[to];                                                         \
        UNROLLED (long j = 0; j < (from); j++) {                                                             \
            UNROLLED (long i = 0; i < (from); i++)                                                           \
                line[i] = (READ);                                                                            \
            transform(line, done);                                                                           \
            UNROLLED (long i = 0; i < (to); i++)                                                             \
                half[i][j] = done[i];                                                                        \
        }                                                                                                    \
        UNROLLED (long i = 0; i < (to); i++) {                                                               \
            transform(half[i], done);                                                                        \
            UNROLLED (long j = 0; j < (to); j++) {                                                           \
                vector result = done[j];                                                                     \
                WRITE;                                                                                       \
            }                                                                                                \
        }                                                                                                    \
    } while (0)

static long round_up(long count, long multiple)
{
    return (count + multiple - 1) / multiple * multiple;
}

/* The distance between the matrices of two points: an odd number of cache lines, so that the values of
 * a tile fall into different sets of the cache. */
static long point_stride(long values)
{
    return round_up(values, 2L * LINE) + LINE;
}

/* Some channels of some pixels, which are fetched bit by bit while the products before it run. */
typedef struct {
    const sv_real *at;
    long width, step, left, at_once; /* values; then pixels in all, and for each product */
} preview;

INLINE void fetch_some(preview *v)
{
    for (long i = 0; i < v->at_once && v->left > 0; i++, v->left--, v->at += v->step)
        for (long k = 0; k < v->width; k += LINE)
            __builtin_prefetch(v->at + k, 0, 2);
}

/* c[rows][width] (+)= a[rows][depth] b[depth][width], while a later a and b are fetched. */
typedef struct {
    const sv_real *a, *b, *later_a, *later_b;
    sv_real *c;
    long a_row, a_step, depth;
    bool adds;
    preview *preview;
} product;

/* Each step fetches as much of a as it uses, and a quarter as much of b, which four sets of rows use. */
INLINE void multiply_registers(int rows, int vectors, const product *p)
{
    vector sum[ROWS][VECTORS];
    vector *c = (vector *)p->c;
    const vector *b = (const vector *)p->b;
    const sv_real *a = p->a;
    UNROLLED (int r = 0; r < rows; r++)
        UNROLLED (int v = 0; v < vectors; v++)
            sum[r][v] = p->adds ? c[r * vectors + v] : (vector){0};
#pragma GCC unroll 2
    for (long k = 0; k < p->depth; k++, a += p->a_step, b += vectors) {
        __builtin_prefetch(p->later_a + k * rows, 0, 2);
        __builtin_prefetch(p->later_b + k * vectors * LANES / 4, 0, 2);
        UNROLLED (int r = 0; r < rows; r++)
            UNROLLED (int v = 0; v < vectors; v++)
                sum[r][v] += a[r * p->a_row] * b[v];
    }
    UNROLLED (int r = 0; r < rows; r++)
        UNROLLED (int v = 0; v < vectors; v++)
            c[r * vectors + v] = sum[r][v];
}

/* The product for `count` rows, `rows` at a time. */
INLINE void multiply_rows(int rows, int vectors, long count, product p)
{
    for (long row = 0; row < count; row += rows) {
        fetch_some(p.preview);
        multiply_registers(rows, vectors, &p);
        p.a += rows * p.a_row;
        p.c += (long)rows * vectors * LANES;
        p.later_a += rows * SV_MAX(p.a_row, p.depth);
        p.later_b += p.depth * vectors * LANES / 4;
    }
}

INLINE void multiply(int rows, long width, long count, product p)
{
    if (width == LANES)
        multiply_rows(rows, 1, count, p);
    else if (width == 2L * LANES)
        multiply_rows(rows, 2, count, p);
    else if (width == 3L * LANES)
        multiply_rows(rows, VECTORS - 1, count, p);
    else
        multiply_rows(rows, VECTORS, count, p);
}

/* A square of pixels in an image: its rows i0 .. i1 - 1 and columns j0 .. j1 - 1 lie inside. */
typedef struct {
    long offset, row, pixel; /* of its corner, and between its rows and columns */
    long i0, i1, j0, j1;
    bool whole;
} square;

static long tile_count(const sv_convolution_shape *layer)
{
    return (long)layer->batch * ((layer->ny + TILE - 1) / TILE) * ((layer->nx + TILE - 1) / TILE);
}

static bool is_uncached(const sv_convolution_shape *layer, long channels)
{
    return (long)layer->batch * layer->ny * layer->nx * channels > UNCACHED;
}

/* The tile with a margin around it, in an image of so many channels. */
static square locate(const sv_convolution_shape *layer, long tile, long margin, long channels)
{
    long across = (layer->nx + TILE - 1) / TILE, down = (layer->ny + TILE - 1) / TILE,
         side = TILE + 2 * margin;
    long x = tile % across * TILE - margin, y = tile / across % down * TILE - margin,
         image = tile / across / down;
    square s = {.offset = ((image * layer->ny + y) * layer->nx + x) * channels,
                .row = layer->nx * channels,
                .pixel = channels,
                .i0 = SV_MAX(-y, 0),
                .i1 = SV_MIN(layer->ny - y, side),
                .j0 = SV_MAX(-x, 0),
                .j1 = SV_MIN(layer->nx - x, side)};
    s.whole = s.i1 - s.i0 == side && s.j1 - s.j0 == side;
    return s;
}

/* Of the rows that so many tiles lie in, `width` from `channel` on, over so many products. A small image
 * needs none. */
static preview preview_of(const sv_convolution_shape *layer, long first, long count, const sv_real *image,
                          long channels, long channel, long width, long products)
{
    const long row = layer->nx * channels, top = locate(layer, first, 0, channels).offset / row;
    const square last = locate(layer, first + count - 1, 0, channels);
    const long length = (last.offset / row + last.i1 - top) * layer->nx;
    if (channel >= channels || !is_uncached(layer, channels))
        return (preview){0};
    return (preview){image + top * row + channel, width, channels, length, length / products + 1};
}

#define PIXEL(corner, row, pixel) (*(unaligned *)((corner) + i * (row) + j * (pixel)))
#define POINT(values, stride) (*(vector *)((values) + (i * SPAN + j) * (stride)))

/* A square that is cut by an edge, or short of a whole vector of channels, goes through a buffer. */
typedef struct {
    sv_real *corner;
    long row, pixel;
} pixels;

INLINE pixels direct(const sv_real *image, const square *s, long channel)
{
    return (pixels){(sv_real *)image + (s->offset + channel), s->row, s->pixel};
}

INLINE pixels buffered(vector buffer[SPAN][SPAN])
{
    return (pixels){(sv_real *)buffer, (long)SPAN * LANES, LANES};
}

INLINE pixels fetch(const sv_real *image, const square *s, long channel, long end, vector buffer[SPAN][SPAN])
{
    if (s->whole && channel + LANES <= end)
        return direct(image, s, channel);
    if (!s->whole)
        memset(buffer, 0, POINTS * sizeof(vector));
    for (long i = s->i0; i < s->i1; i++)
        for (long j = s->j0; j < s->j1; j++)
            buffer[i][j] = load(image + (s->offset + i * s->row + j * s->pixel + channel), end - channel);
    return buffered(buffer);
}

/* Channels first .. end - 1 of a tile's inputs to points; vectors of channels lie `step` apart. */
static void read_input(const sv_real *x, square s, long first, long end, sv_real *to, long stride, long step)
{
    vector buffer[SPAN][SPAN];
    for (long c = first; c < end; c += LANES, to += step) {
        pixels from = fetch(x, &s, c, end, buffer);
        TRANSFORM_SQUARE(input_to_points, SPAN, SPAN, PIXEL(from.corner, from.row, from.pixel),
                         POINT(to, stride) = result);
    }
}

static void read_output(const sv_real *g, square s, long first, long end, sv_real *to, long stride)
{
    vector buffer[SPAN][SPAN];
    for (long k = first; k < end; k += LANES, to += LANES) {
        pixels from = fetch(g, &s, k, end, buffer);
        TRANSFORM_SQUARE(output_to_points, TILE, SPAN, PIXEL(from.corner, from.row, from.pixel),
                         POINT(to, stride) = result);
    }
}

static void write_output(sv_real *y, square s, long first, long end, const sv_real *bias, sv_real *from,
                         long stride, bool streams)
{
    vector buffer[SPAN][SPAN];
    for (long k = first; k < end; k += LANES, from += LANES) {
        vector offset = bias ? load(bias + k, end - k) : (vector){0};
        bool whole = s.whole && k + LANES <= end;
        pixels to = whole ? direct(y, &s, k) : buffered(buffer);
        if (whole && streams)
            TRANSFORM_SQUARE(points_to_output, SPAN, TILE, POINT(from, stride),
                             stream(to.corner + i * to.row + j * to.pixel, result + offset));
        else
            TRANSFORM_SQUARE(points_to_output, SPAN, TILE, POINT(from, stride),
                             PIXEL(to.corner, to.row, to.pixel) = result + offset);
        for (long i = 0; i < s.i1 && !whole; i++)
            for (long j = 0; j < s.j1; j++)
                store(y + (s.offset + i * s.row + j * s.pixel + k), end - k, buffer[i][j]);
    }
}

/* The packed kernel is [chunk of inputs][panel of outputs][point][input][output], the order of its use.
 * With many inputs and fewer outputs, it takes less cache to hold all the products than all the inputs. */

static long chunk_size(const sv_convolution_shape *layer)
{
    return layer->in > DEEP && layer->in > layer->out ? CHUNK : round_up(layer->in, LANES);
}

static long panel_width(const sv_convolution_shape *layer, long k)
{
    return SV_MIN(PANEL, round_up(layer->out - k, LANES));
}

static size_t packed_size(const sv_convolution_shape *layer)
{
    return (size_t)(POINTS * round_up(layer->out, LANES) * layer->in);
}

typedef struct {
    const sv_convolution_shape *layer;
    const sv_real *x, *kernel, *bias;
    sv_real *out, *scratch;
    long groups, blocks; /* of ROWS tiles, and the blocks that they are dealt into */
} job;

static void pack_panel(void *context, long panel, int worker)
{
    const job *work = context;
    const sv_convolution_shape *layer = work->layer;
    long first = panel * PANEL, width = panel_width(layer, first), chunk = chunk_size(layer);
    (void)worker;
    for (long c = 0; c < layer->in; c++) {
        long c0 = c / chunk * chunk, depth = SV_MIN(chunk, layer->in - c0);
        sv_real *to =
            work->out + POINTS * (c0 * round_up(layer->out, LANES) + first * depth) + (c - c0) * width;
        for (long k = first; k < first + width; k += LANES, to += LANES)
            TRANSFORM_SQUARE(
                kernel_to_points, 3, SPAN,
                load(work->kernel + ((i * 3 + j) * layer->in + c) * layer->out + k, layer->out - k),
                POINT(to, depth * width) = result);
    }
}

static void pack(const sv_convolution_shape *layer, const sv_real *kernel, sv_real *packed, sv_team *team)
{
    job work = {.layer = layer, .kernel = kernel, .out = packed};
    sv_team_run(team, round_up(layer->out, PANEL) / PANEL, pack_panel, &work);
}

static size_t convolve_scratch(const sv_convolution_shape *layer)
{
    long panels = chunk_size(layer) < layer->in ? round_up(layer->out, PANEL) / PANEL : 1;
    return (size_t)(POINTS *
                    (point_stride(BLOCK * chunk_size(layer)) + panels * point_stride((long)BLOCK * PANEL)));
}

static void convolve_block(void *context, long block, int worker)
{
    const job *work = context;
    const sv_convolution_shape *layer = work->layer;
    long first = work->groups * block / work->blocks * ROWS, chunk = chunk_size(layer);
    long count = SV_MIN(work->groups * (block + 1) / work->blocks * ROWS, tile_count(layer)) - first;
    long in_stride = point_stride(BLOCK * chunk), out_stride = point_stride((long)BLOCK * PANEL);
    sv_real *inputs = work->scratch + worker * convolve_scratch(layer);
    const sv_real *kernel = work->kernel;
    const bool streams = is_uncached(layer, layer->out) && can_stream(work->out, layer->out);
    square outputs[BLOCK];
    for (long t = 0; t < count; t++)
        outputs[t] = locate(layer, first + t, 0, layer->out);
    for (long c = 0; c < layer->in; c += chunk) {
        long depth = SV_MIN(chunk, layer->in - c);
        /* Rows beyond the last tile repeat it: what was there before might be slow subnormal numbers. */
        for (long t = 0; t < round_up(count, ROWS); t++)
            read_input(work->x, locate(layer, first + SV_MIN(t, count - 1), 1, layer->in), c, c + depth,
                       inputs + t * chunk, in_stride, LANES);
        preview next =
            preview_of(layer, first, count, work->x, layer->in, c + chunk, CHUNK,
                       POINTS * round_up(count, ROWS) / ROWS * round_up(layer->out, PANEL) / PANEL);
        for (long k = 0; k < layer->out; k += PANEL) {
            /* For a panel of outputs, a product at each point. After the last chunk, back to pixels. */
            long width = panel_width(layer, k);
            sv_real *products =
                inputs + POINTS * (in_stride + (chunk < layer->in ? k / PANEL * out_stride : 0));
            if (c + depth == layer->in && !streams)
                next = preview_of(layer, first, count, work->out, layer->out, k, width,
                                  POINTS * round_up(count, ROWS) / ROWS);
            for (long point = 0; point < POINTS; point++, kernel += depth * width)
                multiply(ROWS, width, count,
                         (product){inputs + point * in_stride, kernel, inputs + (point + 1) * in_stride,
                                   kernel + depth * width, products + point * out_stride, chunk, 1, depth,
                                   c > 0, &next});
            for (long t = 0; t < count && c + depth == layer->in; t++)
                write_output(work->out, outputs[t], k, SV_MIN(k + width, layer->out), work->bias,
                             products + t * width, out_stride, streams);
        }
    }
    finish_streams();
}

static void convolve(const sv_convolution_shape *layer, const sv_real *x, const sv_real *packed,
                     const sv_real *bias, sv_real *out, sv_real *scratch, sv_team *team)
{
    /* A tile's result does not depend on its block, so the blocks may be chosen to suit the team. */
    long groups = round_up(tile_count(layer), ROWS) / ROWS;
    long blocks = round_up(round_up(tile_count(layer), BLOCK) / BLOCK, sv_team_size(team));
    job work = {layer, x, packed, bias, out, scratch, groups, SV_MIN(blocks, groups)};
    sv_team_run_in_place(team, work.blocks, convolve_block, &work);
}

/* The kernel's gradient is G^T [sum over tiles of (B^T d B) .* (A g A^T)] G. The inputs of a block are
 * [vector of channels][point][tile][lane], and pass once for each panel of outputs. */

static size_t correlate_scratch(const sv_convolution_shape *layer)
{
    return (size_t)(POINTS * (round_up(layer->in, LANES) / LANES * point_stride((long)KERNEL_BLOCK * LANES) +
                              point_stride((long)KERNEL_BLOCK * PANEL) + point_stride((long)LANES * PANEL)));
}

/* Adds the sums of `rows` inputs from c and `width` outputs from k to the kernel. */
static void add_to_kernel(const sv_convolution_shape *layer, long c, long rows, long k, long width,
                          sv_real *sums, long stride, sv_real *kernel)
{
    long tap = (long)layer->in * layer->out;
    for (long row = 0; row < rows; row++) {
        for (long v = 0; v < width; v += LANES) {
            sv_real *to = kernel + (c + row) * layer->out + k + v;
            long left = layer->out - k - v;
            TRANSFORM_SQUARE(
                points_to_kernel, SPAN, 3, POINT(sums + row * width + v, stride),
                store(to + (i * 3 + j) * tap, left, load(to + (i * 3 + j) * tap, left) + result));
        }
    }
}

static void correlate_block(const sv_convolution_shape *layer, long first, long count, const sv_real *x,
                            const sv_real *g, sv_real *kernel, sv_real *inputs)
{
    long in_stride = point_stride(count * LANES), sum_stride = point_stride((long)LANES * PANEL);
    sv_real *sums = inputs + POINTS * in_stride * (round_up(layer->in, LANES) / LANES);
    sv_real *outputs = sums + POINTS * sum_stride;
    square tiles[KERNEL_BLOCK];

    /* The inputs to points. */
    for (long t = 0; t < count; t++) {
        tiles[t] = locate(layer, first + t, 0, layer->out);
        read_input(x, locate(layer, first + t, 1, layer->in), 0, layer->in, inputs + t * LANES, in_stride,
                   POINTS * in_stride);
    }

    /* For each panel, the outputs to points, the sums over the tiles, and those back to taps. */
    for (long k = 0; k < layer->out; k += PANEL) {
        long width = panel_width(layer, k), out_stride = point_stride(count * width);
        const sv_real *a = inputs;
        preview next = preview_of(layer, first, count, g, layer->out, k + PANEL, CHUNK,
                                  POINTS * round_up(layer->in, KERNEL_ROWS) / KERNEL_ROWS);
        for (long t = 0; t < count; t++)
            read_output(g, tiles[t], k, SV_MIN(k + width, layer->out), outputs + t * width, out_stride);
        for (long c = 0; c < layer->in; c += LANES) {
            long rows = SV_MIN(LANES, layer->in - c);
            for (long point = 0; point < POINTS; point++, a += in_stride)
                multiply(KERNEL_ROWS, width, rows,
                         (product){a, outputs + point * out_stride, a + 2 * in_stride,
                                   outputs + (point + 1) * out_stride, sums + point * sum_stride, 1, LANES,
                                   count, false, &next});
            add_to_kernel(layer, c, rows, k, width, sums, sum_stride, kernel);
        }
    }
}

static void correlate(const sv_convolution_shape *layer, int part, int parts, const sv_real *x,
                      const sv_real *g, sv_real *kernel, sv_real *scratch)
{
    long start = tile_count(layer) * part / parts, count = tile_count(layer) * (part + 1) / parts - start;
    long blocks = round_up(count, KERNEL_BLOCK) / KERNEL_BLOCK;
    memset(kernel, 0, 9 * (size_t)layer->in * (size_t)layer->out * sizeof *kernel);
    for (long block = 0; block < blocks; block++) {
        long first = count * block / blocks;
        correlate_block(layer, start + first, count * (block + 1) / blocks - first, x, g, kernel, scratch);
    }
}
