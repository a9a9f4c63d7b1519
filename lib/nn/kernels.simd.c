#include "nn/kernels.h"

#include "nn/simd.h"

static void combine(long count, const double abc[3], const sv_real *x, const sv_real *y, sv_real *out)
{
    sv_real a = (sv_real)abc[0], b = (sv_real)abc[1], c = (sv_real)abc[2];
    for (long i = 0; i < count; i += LANES) {
        vector sum = a * load(x + i, count - i) + c;
        store(out + i, count - i, y ? b * load(y + i, count - i) + sum : sum);
    }
}

static void multiply(long count, const sv_real *x, const sv_real *y, sv_real *out)
{
    for (long i = 0; i < count; i += LANES)
        store(out + i, count - i, load(x + i, count - i) * load(y + i, count - i));
}

INLINE void logistic_of_degree(int degree, long count, const sv_logistic *f, const sv_real *x,
                               const sv_real *g, sv_real *out)
{
    sv_real rate = (sv_real)f->rate, p[SV_MOST_DEGREE + 1], q[SV_MOST_DEGREE + 1];
    for (int d = 0; d <= degree; d++) {
        p[d] = (sv_real)f->p[d];
        q[d] = (sv_real)f->q[d];
    }
    for (long i = 0; i < count; i += LANES) {
        vector at = load(x + i, count - i), s = sigmoid(rate * at), sum = at * q[degree] + p[degree];
        UNROLLED (int d = degree - 1; d >= 0; d--)
            sum = sum * s + (at * q[d] + p[d]);
        store(out + i, count - i, g ? sum * load(g + i, count - i) : sum);
    }
}

static void logistic(long count, const sv_logistic *f, const sv_real *x, const sv_real *g, sv_real *out)
{
    int degree = SV_MOST_DEGREE;
    while (degree > 0 && f->p[degree] == 0 && f->q[degree] == 0)
        degree--;
    if (degree <= 1)
        logistic_of_degree(1, count, f, x, g, out);
    else if (degree <= 3)
        logistic_of_degree(3, count, f, x, g, out);
    else
        logistic_of_degree(SV_MOST_DEGREE, count, f, x, g, out);
}

static void exponentials(long count, const sv_real *x, sv_real *out)
{
    for (long i = 0; i < count; i += LANES)
        store(out + i, count - i, exponential(load(x + i, count - i), 80));
}

typedef struct {
    vector i, f, o, g, old, c, squashed;
} cell;

INLINE cell open_cell(long width, const sv_real *const *in, long at)
{
    long left = width - at;
    cell v = {.i = sigmoid(load(in[0] + at, left)),
              .f = sigmoid(load(in[0] + width + at, left)),
              .o = sigmoid(load(in[0] + 2 * width + at, left)),
              .g = tangent(load(in[0] + 3 * width + at, left)),
              .old = load(in[1] + at, left)};
    v.c = v.f * v.old + v.i * v.g;
    v.squashed = tangent(v.c);
    return v;
}

static void lstm(long width, const sv_real *const in[2], sv_real *h, sv_real *c)
{
    for (long at = 0; at < width; at += LANES) {
        cell v = open_cell(width, in, at);
        store(c + at, width - at, v.c);
        store(h + at, width - at, v.o * v.squashed);
    }
}

/* The activations are computed again, which is quicker than fetching them from memory. */
static void lstm_pull(long width, const sv_real *const in[4], sv_real *gates, sv_real *c)
{
    for (long at = 0; at < width; at += LANES) {
        long left = width - at;
        cell v = open_cell(width, in, at);
        vector dh = load(in[2] + at, left);
        vector dc = load(in[3] + at, left) + dh * v.o * (1 - v.squashed * v.squashed);
        store(gates + at, left, dc * v.g * v.i * (1 - v.i));
        store(gates + width + at, left, dc * v.old * v.f * (1 - v.f));
        store(gates + 2 * width + at, left, dh * v.squashed * v.o * (1 - v.o));
        store(gates + 3 * width + at, left, dc * v.i * (1 - v.g * v.g));
        store(c + at, left, dc * v.f);
    }
}

const sv_kernels SV_FOR_ISA(sv_kernels) = {combine, multiply, logistic, exponentials, lstm, lstm_pull};
