#include "spde/march.h"

#include <complex.h>
#include <math.h>
#include <string.h>

#include "base/isa.h"

enum { POINTS = 9, CENTRE = 4 };
static const double TOLERANCE = 1e-4;
/* Advection makes the polynomials grow. If a term gets this much larger than x, rounding spoils the sum. */
static const double MOST_GROWTH = 100;

sv_march sv_march_new(const sv_prior *prior, sv_pool *pool)
{
    const size_t width = (size_t)prior->domain.nx + 2, size = width * ((size_t)prior->domain.ny + 2);
    return (sv_march){prior, width, size, .a = SV_NEW(pool, double, POINTS *sv_domain_cells(&prior->domain)),
                      .scaled = SV_NEW(pool, sv_real, POINTS * size)};
}

/* Below by the least κ², and above by Gershgorin's circles. */
static void bound(sv_march *m, const double *theta)
{
    const sv_domain *domain = &m->prior->domain;
    const size_t cells = sv_domain_cells(domain);
    m->low = INFINITY;
    m->high = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        const double kappa = theta[SV_THETA_KAPPA * cells + cell];
        double sum = 0;
        for (size_t k = 0; k < POINTS; k++)
            sum += fabs(m->a[k * cells + cell]);
        m->high = SV_MAX(m->high, sum);
        m->low = domain->sea[cell] ? SV_MIN(m->low, kappa * kappa) : m->low;
    }
    m->low = fmin(m->low, m->high);
    m->high = fmax(m->high, m->low + 1);
}

int sv_march_set(sv_march *m, const double *theta, sv_error *error)
{
    const sv_domain *domain = &m->prior->domain;
    if (sv_prior_operator(m->prior, theta, m->a, error))
        return -1;
    bound(m, theta);
    const double middle = (m->low + m->high) / 2, factor = 4 / (m->high - m->low), *a = m->a;
    for (size_t k = 0; k < POINTS; k++)
        for (int y = 0; y < domain->ny; y++) {
            const unsigned char *sea = domain->sea + (size_t)y * domain->nx;
            const double shift = k == CENTRE ? middle : 0;
            sv_real *row = m->scaled + k * m->size + sv_march_row(m, y);
            for (int x = 0; x < domain->nx; x++)
                row[x] = (sv_real)(factor * (*a++ - shift * sea[x]));
        }
    return 0;
}

/* Round the globe, the rim repeats the cells across the seam. */
static void join_seam(const sv_march *m, sv_real *field)
{
    const int nx = m->prior->domain.nx;
    for (int y = 0; sv_domain_joins_x(&m->prior->domain) && y < m->prior->domain.ny; y++) {
        sv_real *row = field + sv_march_row(m, y);
        row[-1] = row[nx - 1];
        row[nx] = row[0];
    }
}

/* 1 / (1 + dt a²) is the imaginary part of p / (a − ip), with p = 1 / √dt. With a moved to z in −1 .. 1, and
 * the pole to w, 1 / (w − z) = (1 + 2 Σ rᵏ Tₖ(z)) / √(w² − 1), where r = w − √(w² − 1). */
int sv_march_solve(const sv_march *m, sv_real *x, sv_real *scratch, sv_error *error)
{
    const sv_isa isa = sv_isa_best();
    sv_march_term *add_term = SV_PICK_ISA(sv_march_term, isa);
    const double half = (m->high - m->low) / 2, pole = 1 / sqrt(m->prior->domain.dt);
    const double complex w = (I * pole - m->low - half) / half, root = csqrt(w - 1) * csqrt(w + 1),
                         r = w - root;
    double complex weight = -2 * pole / (half * root);
    /* T₁ is half of what the recurrence gives from T₀ alone, so T₀ is halved until T₁ is known. */
    sv_real *newer = scratch, *older = scratch + m->size;
    double first = 0;
    for (size_t i = 0; i < m->size; i++) {
        first += x[i] * x[i];
        newer[i] = x[i] / 2;
        older[i] = 0;
        x[i] *= (sv_real)(cimag(weight) / 2);
    }
    for (int k = 1;; k++) {
        weight *= r;
        join_seam(m, newer);
        const double size = cabs(weight) * sqrt((double)add_term(m, newer, older, (sv_real)cimag(weight), x));
        for (size_t i = 0; k == 1 && i < m->size; i++)
            newer[i] *= 2;
        if (size <= TOLERANCE * (1 - cabs(r)) * sqrt(first) && k > 2)
            break;
        if (!(size <= MOST_GROWTH * sqrt(first)))
            return sv_fail(error,
                           "theta drifts too fast to draw from; make it with infer, and the same --model");
        sv_real *spare = newer;
        newer = older;
        older = spare;
    }
    /* The rim of the sum means nothing. */
    for (int y = 0; y < m->prior->domain.ny; y++)
        x[sv_march_row(m, y) - 1] = x[sv_march_row(m, y) + m->prior->domain.nx] = 0;
    return 0;
}
