#include "spde/local.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { TRAITS = 7 };

/* Cells whose traits differ by less than this need no tables of their own. */
static const double ALIKE = 0.12;

/* What shapes the covariance at a cell, as numbers whose changes matter about equally. */
static void describe(const sv_domain *domain, const double *theta, size_t cell, double traits[TRAITS])
{
    size_t cells = sv_domain_cells(domain);
    double own[SV_THETA_COUNT], c[SV_COEFFICIENT_COUNT];
    double dx = domain->dx[cell / domain->nx], dy = domain->dy[cell / domain->nx];
    for (int i = 0; i < SV_THETA_COUNT; i++)
        own[i] = theta[i * cells + cell];
    sv_theta_coefficients(1, own, c);
    double kappa = own[SV_THETA_KAPPA], x = sqrt(c[SV_COEFFICIENT_H11]), y = sqrt(c[SV_COEFFICIENT_H22]);
    const double all[TRAITS] = {log(kappa),
                                log(x / dx),
                                log(y / dy),
                                c[SV_COEFFICIENT_H12] / (x * y),
                                own[SV_THETA_M1] / (2 * kappa * x),
                                own[SV_THETA_M2] / (2 * kappa * y),
                                log(dx)};
    memcpy(traits, all, sizeof all);
}

/* The nearest of `count` models, and in `gap` its distance. */
static int nearest(double models[][TRAITS], int count, const double *traits, double *gap)
{
    int best = 0;
    *gap = INFINITY;
    for (int k = 0; k < count; k++) {
        double most = 0;
        for (int i = 0; i < TRAITS; i++)
            most = fmax(most, fabs(traits[i] - models[k][i]));
        best = most < *gap ? k : best;
        *gap = fmin(*gap, most);
    }
    return best;
}

/* Picks the cells that tables are made for, from the middle row on, and more sparingly until they are few. */
static int choose(const sv_domain *domain, const double *theta, size_t *chosen, double models[][TRAITS])
{
    size_t cells = sv_domain_cells(domain);
    for (int round = 0;; round++) {
        int count = 0;
        for (size_t i = 0; i < cells && count <= SV_MOST_TABLES; i++) {
            size_t cell = (i + cells / 2) % cells;
            double gap;
            if (!domain->sea[cell])
                continue;
            describe(domain, theta, cell, models[count]);
            nearest(models, count, models[count], &gap);
            if (count == 0 || gap > ALIKE * pow(1.5, round))
                chosen[count++] = cell;
        }
        if (count <= SV_MOST_TABLES)
            return count;
    }
}

/* One over the distance, in steps of (lag, x, y), at which a correlation has fallen to a half. Small
 * scales are short-lived, so time counts double. */
static float length_of(const float *values, int lag, int x, int y)
{
    int most = lag ? SV_LOCAL_LAGS - 1 : SV_TORUS / 2, steps = 1;
    while (steps < most && values[sv_correlation_index(steps * lag, steps * x, steps * y)] > 0.5)
        steps++;
    return (lag ? 2.0F : 1.0F) / (float)steps;
}

/* Returns the standard deviation under a tau of 1. */
static double tabulate(sv_tabulator *tabulator, const sv_domain *domain, const sv_spde *spde,
                       const double *theta, size_t cell, double *scratch, sv_correlation *table)
{
    size_t row = cell / domain->nx;
    const sv_domain there = {.nx = 1, .ny = 1, .dx = domain->dx + row, .dy = domain->dy + row, domain->dt};
    double own[SV_THETA_COUNT];
    for (int i = 0; i < SV_THETA_COUNT; i++)
        own[i] = i == SV_THETA_TAU ? 1 : theta[i * sv_domain_cells(domain) + cell];
    sv_tabulate(tabulator, &there, spde, own, SV_LOCAL_LAGS, scratch);
    for (int lag = 0; lag < SV_LOCAL_LAGS; lag++)
        for (int y = 0; y < SV_TORUS; y++)
            for (int x = 0; x < SV_TORUS; x++)
                table->values[sv_correlation_index(lag, x, y)] =
                    (float)(scratch[sv_table_index(lag, x, y)] / scratch[0]);
    for (int axis = 0; axis < 3; axis++)
        table->lengths[axis] = length_of(table->values, axis == 2, axis == 0, axis == 1);
    return sqrt(scratch[0]);
}

int sv_local_init(sv_local *local, const sv_domain *domain, const sv_spde *spde, const double *theta,
                  sv_pool *pool, sv_error *error)
{
    size_t cells = sv_domain_cells(domain), chosen[SV_MOST_TABLES + 1];
    double models[SV_MOST_TABLES + 1][TRAITS], sd[SV_MOST_TABLES] = {0};
    int count = choose(domain, theta, chosen, models), size = sv_table_index(SV_LOCAL_LAGS, 0, 0);
    *local = (sv_local){.table_of = SV_NEW(pool, unsigned char, cells), .sd = SV_NEW(pool, double, cells)};
    local->reflected = spde->shores == SV_SHORES_REFLECTING || domain->edges == SV_EDGES_ZERO;
    for (int k = 0; k < count; k++)
        local->tables[k].values = SV_NEW(pool, float, sv_correlation_index(SV_LOCAL_LAGS, 0, 0));
    double *scratch = malloc((size_t)size * sizeof *scratch);
    sv_tabulator *tabulator = scratch && !pool->failed ? sv_tabulator_new(error) : NULL;
    for (int k = 0; tabulator && k < count; k++)
        sd[k] = tabulate(tabulator, domain, spde, theta, chosen[k], scratch, &local->tables[k]);
    for (size_t cell = 0; tabulator && cell < cells; cell++) {
        double traits[TRAITS], gap;
        if (!domain->sea[cell])
            continue;
        describe(domain, theta, cell, traits);
        local->table_of[cell] = (unsigned char)nearest(models, count, traits, &gap);
        local->sd[cell] = sd[local->table_of[cell]] * theta[SV_THETA_TAU * cells + cell];
    }
    int status = tabulator ? 0 : sv_fail_memory(error);
    sv_tabulator_free(tabulator);
    free(scratch);
    return status;
}
