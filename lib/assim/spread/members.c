#include "assim/spread/members.h"

#include <math.h>

#include "assim/spread/squares.h"
#include "stream/cache.h"

/* Where sd has a pattern, each cell is matched to it too. The neighbourhood's factor counts for so many
 * members. */
static const double DOUBT = 3;

/* sums [squares][1 + count]: of sd, and of each member's square over sd. They become the members' factors.
 * Plain variances would let an energetic place set the factor of a quiet one beside it. */
static int find_factors(const sv_squares *squares, sv_box box, int count, const double *sd,
                        const double *perturbations, double *sums, sv_error *error)
{
    const size_t width = 1 + (size_t)count;
    for (size_t cell = 0; cell < sv_box_cells(box); cell++) {
        if (!(sd[cell] > 0) || !isfinite(sd[cell] + perturbations[cell * count]))
            continue;
        double *sum = sums + sv_square_at(squares, box, cell) * width;
        sum[0] += sd[cell];
        for (size_t k = 0; k < (size_t)count; k++)
            sum[1 + k] += perturbations[cell * count + k] * perturbations[cell * count + k] / sd[cell];
    }
    if (sv_squares_smooth(squares, SV_MATCHING_SQUARES, (int)width, sums, error))
        return -1;
    for (double *sum = sums; sum < sums + squares->count * width; sum += width) {
        double so_far = 0;
        for (int k = 1; k <= count; k++) {
            so_far += sum[k];
            sum[k] = so_far > 0 ? sqrt(k * sum[0] / so_far) : 1;
        }
    }
    return 0;
}

/* From the squares of the first k members over sd. A large member lowers its own factor, which the last term
 * makes up for. */
static double own_factor(int k, double squares)
{
    return sqrt((DOUBT + k + 5 / (DOUBT + k)) / (DOUBT + squares));
}

/* Gives each member its own factor, which is on top of the neighbourhood's. */
static void match_cell(int count, double sd, const double *factors, double *perturbations)
{
    double squares = 0;
    for (int k = 0; k < count; k++) {
        squares += perturbations[k] * perturbations[k];
        perturbations[k] *= own_factor(k + 1, squares * pow(factors[k] / sd, 2));
    }
}

/* Takes each cell's own factor out of sd, so that the members are matched to the rest. */
static int split_pattern(sv_stage *stage, long t, double *sd, double *pattern, sv_error *error)
{
    const sv_box box = sv_stage_box(stage);
    const bool known = sv_header_find(&stage->in, "sd_pattern");
    if (known && (!sv_stage_require(stage, "sd_pattern", "run infer again", error) ||
                  sv_stage_get_box(stage, t, "sd_pattern", box, pattern, error)))
        return -1;
    for (size_t cell = 0; cell < sv_box_cells(box); cell++) {
        pattern[cell] = known ? pattern[cell] : 1;
        sd[cell] /= pattern[cell];
    }
    return 0;
}

int sv_members_match(sv_stage *stage, long t, int count, double *perturbations, sv_error *error)
{
    const sv_squares squares = sv_squares_of(&stage->in);
    const sv_box box = sv_stage_box(stage);
    sv_pool pool = {0};
    double *sd = SV_NEW(&pool, double, sv_box_cells(box)),
           *row = SV_NEW(&pool, double, (1L + count) * box.nx);
    double *pattern = SV_NEW(&pool, double, sv_box_cells(box));
    double *sums = SV_NEW(&pool, double, squares.count *(1 + count));
    const bool failed = (pool.failed && sv_fail_memory(error)) ||
                        sv_stage_get_box(stage, t, "sd", box, sd, error) ||
                        split_pattern(stage, t, sd, pattern, error) ||
                        find_factors(&squares, box, count, sd, perturbations, sums, error);
    for (size_t cell = 0; !failed && cell < sv_box_cells(box); cell++) {
        const double *factors = row + cell % box.nx * (1 + count);
        if (factors == row)
            sv_squares_row(&squares, sums, 1 + count, box, (int)(cell / box.nx), row);
        if (pattern[cell] != 1 && sd[cell] > 0)
            match_cell(count, sd[cell], factors + 1, perturbations);
        for (int k = 1; k <= count; k++)
            *perturbations++ *= pattern[cell] * factors[k];
    }
    sv_pool_free(&pool);
    return -failed;
}
