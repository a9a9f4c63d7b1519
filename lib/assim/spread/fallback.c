#include "assim/spread/fallback.h"

#include <math.h>

#include "stream/cache.h"

/* The map starts to fall back when the harm is so many times its own sd, and has done so at one more. */
static const double CLEAR = 2;
/* The harms of so many squares along a pass go together. */
static const double ALIKE = 2;

enum { HARM, VARIANCE, SUMS };

static int sum_harms(const sv_scale *s, long t, double *sums, sv_error *error)
{
    const long centre = t - SV_MAX(s->lead, 0), last = s->lead < 0 ? t + SV_RUNNING_STEPS : centre;
    for (long at = centre - SV_RUNNING_STEPS; at <= last; at++) {
        const struct sv_scaled_step *step = sv_scale_step(s, at);
        const double weight = sv_running_weight(at - centre, SV_RUNNING_STEPS);
        for (size_t i = 0; step && i < step->square_count; i++) {
            const struct sv_checked_square *own = &step->squares[i];
            sums[SUMS * own->square + HARM] += weight * own->harm;
            /* The smoothing's weights should be squared here, which would halve the sum. */
            sums[SUMS * own->square + VARIANCE] += ALIKE / 2 * pow(weight * own->chance, 2);
        }
    }
    return sv_squares_smooth(&s->squares, SV_WIDE_SQUARES, SUMS, sums, error);
}

int sv_fall_back(const sv_scale *s, sv_stage *stage, long t, double *estimate, double *cells, sv_error *error)
{
    const sv_box box = sv_stage_box(stage);
    sv_pool pool = {0};
    double *sums = SV_NEW(&pool, double, SUMS * s->squares.count),
           *guess = SV_NEW(&pool, double, sv_box_cells(box)),
           *row = SV_NEW(&pool, double, (long)SUMS *box.nx);
    const bool failed = (pool.failed && sv_fail_memory(error)) || sum_harms(s, t, sums, error) ||
                        sv_stage_peek_box(stage, t, "first_guess", guess, error);
    for (size_t y = 0, cell = 0; !failed && y < (size_t)box.ny; y++) {
        sv_squares_row(&s->squares, sums, SUMS, box, (int)y, row);
        for (const double *local = row; local < row + (long)SUMS * box.nx; local += SUMS, cell++) {
            const double share =
                local[HARM] > 0 && local[VARIANCE] > 0 ? local[HARM] / sqrt(local[VARIANCE]) - CLEAR : 0;
            if (share > 0)
                estimate[cell] = guess[cell] + fmax(1 - share, 0) * (estimate[cell] - guess[cell]);
            *cells += share > 0.5 && !isnan(estimate[cell]);
        }
    }
    sv_pool_free(&pool);
    return -failed;
}
