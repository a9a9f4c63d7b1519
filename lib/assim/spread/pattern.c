#include "assim/spread/pattern.h"

#include <math.h>

#include "grid/smooth.h"

/* The steps go to the two halves in runs, as the errors of one step last into the next. */
enum { RUN = 8 };
/* In cells: the sd of a cell's mean. The usual error counts in it for DOUBT checks. */
static const double CELLS = 0.55, DOUBT = 0.25;
/* The halves' correlation from which the pattern counts, and from which it counts in full. */
static const double CHANCE = 0.4, SURE = 0.7;
/* It also takes this mean square of the halves' log ratios, which a few checks do not reach. */
static const double LEAST_CONTRAST = 0.15;

typedef struct {
    double weight, errors;
} sums;

typedef struct {
    double products, squares, cells;
} agreement;

bool sv_pattern_is_sought(const sv_header *header)
{
    return header->time.count > 2L * RUN && !sv_header_find(header, "obs_pass");
}

static void gather(const sv_scale *s, long t, sums (*halves)[2], sums *squares)
{
    const long centre = t - SV_MAX(s->lead, 0), last = s->lead < 0 ? t + SV_RUNNING_STEPS : centre;
    for (long at = centre - SV_RUNNING_STEPS; at <= last; at++) {
        const struct sv_scaled_step *step = at == t ? NULL : sv_scale_step(s, at);
        const double weight = sv_running_weight(at - centre, SV_RUNNING_STEPS);
        for (size_t i = 0; step && i < step->size_count; i++) {
            sums *own = &halves[step->sizes[i].cell][at / RUN % 2];
            *own = (sums){own->weight + weight, own->errors + weight * step->sizes[i].size};
        }
    }
    for (size_t cell = 0; cell < sv_box_cells(s->squares.grid); cell++) {
        const double weight = halves[cell][0].weight + halves[cell][1].weight;
        if (weight == 0)
            continue;
        sums *square = &squares[sv_square_at(&s->squares, s->squares.grid, cell)];
        square->weight += weight;
        square->errors += halves[cell][0].errors + halves[cell][1].errors;
    }
}

static double log_ratio(double weight, double errors, double usual)
{
    return logf((float)((errors + DOUBT * usual) / (usual * (weight + DOUBT))));
}

/* Sets the log of each cell's mean error over that around it, and sums how the halves agree on that. */
static void compare(const sv_squares *squares, sums (*halves)[2], const sums *around, double *logs,
                    agreement *agreements)
{
    for (size_t cell = 0; cell < sv_box_cells(squares->grid); cell++) {
        const sums *a = &halves[cell][0], *b = &halves[cell][1];
        sums usual = {0};
        if (a->weight > 0 && b->weight > 0)
            sv_squares_interpolate(squares, (const double *)around, 2, squares->grid, cell, (double *)&usual);
        logs[cell] = 0;
        if (!(usual.errors > 0))
            continue;
        const double mean = usual.errors / usual.weight;
        const double first = log_ratio(a->weight, a->errors, mean),
                     second = log_ratio(b->weight, b->errors, mean);
        agreement *sum = &agreements[sv_square_at(squares, squares->grid, cell)];
        *sum = (agreement){sum->products + first * second,
                           sum->squares + (first * first + second * second) / 2, sum->cells + 1};
        logs[cell] = log_ratio(a->weight + b->weight, a->errors + b->errors, mean);
    }
}

static double correlation_of(agreement a)
{
    return a.products > 0 ? a.products / (a.squares + LEAST_CONTRAST * a.cells) : 0;
}

static void trust(const sv_squares *squares, const agreement *agreements, double *factors)
{
    /* Between squares that do not agree, no cell does. */
    bool agrees = false;
    for (size_t i = 0; i < squares->count; i++)
        agrees |= correlation_of(agreements[i]) > CHANCE;
    for (size_t cell = 0; cell < sv_box_cells(squares->grid); cell++) {
        agreement a = {0};
        if (agrees && factors[cell] != 0)
            sv_squares_interpolate(squares, (const double *)agreements, 3, squares->grid, cell, (double *)&a);
        const double share = SV_MIN((correlation_of(a) - CHANCE) / (SURE - CHANCE), 1);
        factors[cell] = share > 0 ? exp(share * factors[cell] / SV_ERROR_POWER) : 1;
    }
}

int sv_pattern_factors(const sv_scale *s, long t, double *factors, sv_error *error)
{
    sv_pool pool = {0};
    const sv_squares *squares = &s->squares;
    const sv_smoothing fine = {squares->grid.nx, squares->grid.ny, CELLS, .wraps = squares->wraps};
    sums(*halves)[2] = sv_pool_alloc(&pool, sv_box_cells(squares->grid), sizeof *halves);
    sums *around = SV_NEW(&pool, sums, squares->count);
    agreement *agreements = SV_NEW(&pool, agreement, squares->count);
    bool failed = pool.failed && sv_fail_memory(error);
    if (!failed)
        gather(s, t, halves, around);
    failed = failed || sv_smooth(fine, 4, (double *)halves, error) ||
             sv_squares_smooth(squares, SV_LOCAL_SQUARES, 2, (double *)around, error);
    if (!failed)
        compare(squares, halves, around, factors, agreements);
    failed = failed || sv_squares_smooth(squares, 1, 3, (double *)agreements, error);
    if (!failed)
        trust(squares, agreements, factors);
    sv_pool_free(&pool);
    return -failed;
}
