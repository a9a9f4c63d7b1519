#include "assim/spread/sampling.h"

#include <math.h>
#include <stdlib.h>

#include "assim/layout.h"
#include "grid/water.h"

/* The factor on the local sd is 2 d / (d + HALF_LOST), where d is the distance plus NEAREST cells. A day
 * counts as KM_A_DAY, and a distance as FARTHEST at most. These were chosen on withheld passes and clouds. */
static const double HALF_LOST = 150, NEAREST = 2, KM_A_DAY = 30, FARTHEST = 300;
enum { NEAR_STEPS = 10 };
/* At an end of the series there are observations on one side only, so a distance counts for this much more.
 * It fades over so many steps. */
static const double AT_AN_END = 1, END_STEPS = 2;
/* The sd within squares is averaged over so many of them, and drawn towards the whole grid's as if by so many
 * values. */
static const double LOCAL_SD_SQUARES = 1.2, DOUBT = 5;
static const double FADING = 0.995, FAINT = 1e-3;

static void add_tally(sv_tally *to, double weight, const sv_tally *more)
{
    to->count += weight * more->count;
    to->sum += weight * more->sum;
    to->squares += weight * more->squares;
}

static long last_known(const sv_sampling *s, long t)
{
    return t - SV_MAX(s->lead, 0);
}

/* Moves the steps that t no longer needs to the past. */
static void forget(sv_sampling *s, long t)
{
    for (; s->first < SV_MIN(last_known(s, t) - SV_SAMPLED_STEPS, s->count); s->first++) {
        for (size_t i = 0; i < s->squares.count; i++) {
            sv_tally faded = s->steps[s->first].tallies[i];
            add_tally(&faded, FADING, &s->past[i]);
            s->past[i] = faded;
        }
        sv_pool_free(&s->steps[s->first].pool);
    }
    for (long old = SV_MIN(last_known(s, t) - NEAR_STEPS, s->count) - 1; old >= s->first; old--) {
        free(s->steps[old].distances);
        s->steps[old].distances = NULL;
    }
}

static int find_seas(sv_sampling *s, sv_error *error)
{
    const sv_box grid = s->squares.grid;
    double *mask = calloc(sv_box_cells(grid), sizeof *mask);
    s->sea_of_cell = SV_NEW(&s->pool, signed char, sv_box_cells(grid));
    s->sea_of_square = SV_NEW(&s->pool, signed char, s->squares.count);
    int count = mask && !s->pool.failed ? sv_series_blank_land(s->series, 0, grid, 1, mask, error)
                                        : sv_fail_memory(error);
    if (count == 0)
        count = sv_seas_of(grid.nx, grid.ny, s->squares.wraps, mask, s->sea_of_cell, error);
    free(mask);
    for (size_t cell = 0; count >= 0 && cell < sv_box_cells(grid); cell++) {
        signed char *sea = &s->sea_of_cell[cell],
                    *own = &s->sea_of_square[sv_square_at(&s->squares, grid, cell)];
        *sea = (signed char)SV_MAX(*sea + 1, 0);
        *own = (signed char)SV_MAX(*own, *sea);
    }
    s->seas = count + 1;
    return -(count < 0);
}

bool sv_sampling_in_sea(const sv_sampling *s, int sea, sv_box box, size_t cell)
{
    return s->sea_of_cell[(box.y + cell / box.nx) * s->squares.grid.nx + box.x + cell % box.nx] == sea;
}

bool sv_sampling_counts(const sv_sampling *s, sv_box box, size_t cell)
{
    return sv_sampling_in_sea(s, s->sea_of_square[sv_square_at(&s->squares, box, cell)], box, cell);
}

static int add_step(void *context, const double *obs, sv_error *error)
{
    sv_sampling *s = context;
    const sv_box grid = s->squares.grid;
    if (s->seas == 0 && find_seas(s, error))
        return -1;
    s->past = s->past ? s->past : SV_NEW(&s->pool, sv_tally, s->squares.count);
    struct sv_sampled *steps = sv_pool_grow(&s->pool, s->steps, (size_t)s->count, sizeof *steps);
    if (s->pool.failed)
        return sv_fail_memory(error);
    s->steps = steps;
    struct sv_sampled *step = &steps[s->count++];
    *step = (struct sv_sampled){0};
    step->tallies = SV_NEW(&step->pool, sv_tally, s->squares.count);
    step->nearby = SV_NEW(&step->pool, double, s->squares.count);
    step->seen = SV_NEW(&step->pool, bool, sv_box_cells(grid));
    if (step->pool.failed)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < sv_box_cells(grid); cell++) {
        if (isnan(obs[cell]))
            continue;
        const size_t square = sv_square_at(&s->squares, grid, cell);
        s->origin = isnan(s->origin) ? obs[cell] : s->origin;
        if (sv_sampling_counts(s, grid, cell))
            add_tally(&step->tallies[square], 1,
                      &(sv_tally){1, obs[cell] - s->origin, pow(obs[cell] - s->origin, 2)});
        step->nearby[square]++;
        step->seen[cell] = true;
    }
    forget(s, SV_MIN(s->count, sv_stage_steps(s->series->stage).first));
    return sv_squares_smooth(&s->squares, SV_LOCAL_SQUARES, 1, step->nearby, error);
}

void sv_sampling_open(sv_sampling *s, sv_series *series, int lead)
{
    *s = (sv_sampling){series, sv_squares_of(&series->stage->in), lead, .usual_variance = NAN, .origin = NAN};
    series->watch = add_step;
    series->watcher = s;
}

void sv_sampling_free(sv_sampling *s)
{
    for (long t = s->first; t < s->count; t++) {
        sv_pool_free(&s->steps[t].pool);
        free(s->steps[t].distances);
    }
    sv_pool_free(&s->pool);
    if (s->series)
        s->series->watch = NULL;
}

int sv_sampling_reach(sv_sampling *s, long t, int ahead, sv_range *known, sv_error *error)
{
    const long last = SV_MIN(s->lead < 0 ? t + ahead : t - s->lead, s->series->stage->in.time.count - 1);
    if (sv_series_hold(s->series, SV_MAX(last, 0), error))
        return -1;
    forget(s, t);
    *known = (sv_range){s->first, last};
    return 0;
}

double sv_running_weight(long lag, int half_width)
{
    const double rest = 1 - pow((double)lag / (half_width + 1), 2);
    return rest > 0 ? rest * rest : 0;
}

void sv_sampling_sum(const sv_sampling *s, long t, sv_range known, double (*weight)(long lag), double faint,
                     sv_tally *sums)
{
    for (size_t i = 0; i < s->squares.count; i++) {
        sums[i] = (sv_tally){0};
        add_tally(&sums[i], faint, &s->past[i]);
    }
    for (long step = known.first; step <= known.last; step++) {
        const double share = weight(step - last_known(s, t)) + (step <= t ? faint : 0);
        for (size_t i = 0; i < s->squares.count; i++)
            add_tally(&sums[i], share, &s->steps[step].tallies[i]);
    }
}

/* One pass of the chamfer distance, towards the north-east if `way` is 1 and back if it is -1. Round a globe
 * each row is gone through twice. */
static void sweep(const sv_sampling *s, int way, float *d)
{
    const sv_header *in = &s->series->stage->in;
    const long nx = in->x.count, ny = in->y.count, turns = s->squares.wraps ? 2 : 1;
    for (long j = 0, y = way > 0 ? 0 : ny - 1; j < ny; j++, y += way) {
        const double narrowing = in->geographic ? cos(sv_axis_at(&in->y, y) * M_PI / 180) : 1;
        const float dy = (float)s->squares.km, dx = dy * (float)(narrowing * in->x.step / in->y.step);
        const float diagonal = hypotf(dx, dy), *before = j > 0 ? d + (y - way) * nx : NULL;
        float *row = d + y * nx;
        for (long x = 0; before && x < nx; x++) {
            const long west = x > 0 ? x - 1 : (nx - 1) * s->squares.wraps;
            const long east = x + 1 < nx ? x + 1 : x * !s->squares.wraps;
            row[x] = SV_MIN(row[x], SV_MIN(before[x] + dy, SV_MIN(before[west], before[east]) + diagonal));
        }
        float reached = INFINITY;
        for (long turn = 0; turn < turns; turn++)
            for (long i = 0, x = way > 0 ? 0 : nx - 1; i < nx; i++, x += way)
                reached = row[x] = SV_MIN(row[x], reached + dx);
    }
}

static const float *distances_at(sv_sampling *s, long t)
{
    struct sv_sampled *step = &s->steps[t];
    const size_t cells = sv_box_cells(s->squares.grid);
    if (step->distances || !(step->distances = calloc(cells, sizeof *step->distances)))
        return step->distances;
    for (size_t cell = 0; cell < cells; cell++)
        step->distances[cell] = step->seen[cell] ? 0 : INFINITY;
    sweep(s, 1, step->distances);
    sweep(s, -1, step->distances);
    for (size_t cell = 0; cell < cells; cell++)
        step->distances[cell] *= step->distances[cell];
    return step->distances;
}

/* The squared km from each cell of the box to the nearest observation that is known. */
static int find_nearest(sv_sampling *s, long t, sv_range known, sv_box box, double *nearest, sv_error *error)
{
    const double km = s->squares.km, a_step = fmax(KM_A_DAY * sv_step_days(&s->series->stage->in), km);
    for (size_t cell = 0; cell < sv_box_cells(box); cell++)
        nearest[cell] = pow(fmax(FARTHEST, NEAR_STEPS * km), 2);
    for (long step = SV_MAX(last_known(s, t) - NEAR_STEPS, 0); step <= SV_MIN(t + NEAR_STEPS, known.last);
         step++) {
        const float *d = distances_at(s, step);
        const double lag = pow(a_step * (double)(step - t), 2);
        if (!d)
            return sv_fail_memory(error);
        for (size_t y = 0; y < (size_t)box.ny; y++) {
            const float *from = d + (box.y + y) * s->squares.grid.nx + box.x;
            for (double *to = nearest + y * box.nx, *end = to + box.nx; to < end; to++, from++)
                *to = SV_MIN(*to, *from + lag);
        }
    }
    return 0;
}

static double running_weight(long lag)
{
    return sv_running_weight(lag, SV_RUNNING_STEPS);
}

static double departures(const sv_tally *tally)
{
    return tally->count > 0 ? fmax(tally->squares - tally->sum * tally->sum / tally->count, 0) : 0;
}

/* sd [squares]. Where no square has two values it is that of all, or before any is known that of the first.
 */
static int local_sd(sv_sampling *s, long t, sv_range known, sv_tally *sums, double *sd, sv_error *error)
{
    sv_tally all = {0}, within = {0};
    sv_sampling_sum(s, t, known, running_weight, FAINT, sums);
    for (size_t i = 0; i < s->squares.count; i++) {
        const double freedom = fmax(sums[i].count - 1, 0);
        add_tally(&all, 1, &sums[i]);
        sums[i] = (sv_tally){freedom, .sum = sqrt(freedom * departures(&sums[i]))};
        add_tally(&within, 1, &sums[i]);
    }
    double mean, variance = within.sum > 0 ? pow(within.sum / within.count, 2) : departures(&all) / all.count;
    if ((!(variance > 0) && sv_series_opening(s->series, &mean, &variance, error)) ||
        sv_squares_smooth(&s->squares, LOCAL_SD_SQUARES, 3, (double *)sums, error))
        return -1;
    variance = isnan(variance) ? s->usual_variance : variance;
    for (size_t i = 0; i < s->squares.count; i++)
        sd[i] = (sums[i].sum + DOUBT * sqrt(variance)) / (sums[i].count + DOUBT);
    return 0;
}

double sv_sampling_at_end(const sv_sampling *s, long t)
{
    return s->lead < 0 ? exp(-(double)SV_MIN(t, s->series->stage->in.time.count - 1 - t) / END_STEPS) : 0;
}

int sv_sampling_spread(sv_sampling *s, long t, sv_box box, double *sd, sv_error *error)
{
    sv_pool pool = {0};
    const double stretch = 1 + AT_AN_END * sv_sampling_at_end(s, t);
    sv_range known;
    sv_tally *sums = SV_NEW(&pool, sv_tally, s->squares.count);
    double *local = SV_NEW(&pool, double, s->squares.count);
    const bool failed =
        (pool.failed && sv_fail_memory(error)) || sv_sampling_reach(s, t, SV_RUNNING_STEPS, &known, error) ||
        local_sd(s, t, known, sums, local, error) || find_nearest(s, t, known, box, sd, error);
    for (size_t cell = 0; !failed && cell < sv_box_cells(box); cell++) {
        const double distance = stretch * sqrt(sd[cell]) + NEAREST * s->squares.km;
        sv_squares_interpolate(&s->squares, local, 1, box, cell, &sd[cell]);
        sd[cell] *= 2 * distance / (distance + HALF_LOST);
    }
    sv_pool_free(&pool);
    return -failed;
}

int sv_sampling_variability(sv_sampling *s, long t, double width, double *sd, sv_error *error)
{
    sv_range known;
    if (sv_sampling_reach(s, t, SV_RUNNING_STEPS, &known, error))
        return -1;
    sv_tally all = {0}, *sums = malloc(s->squares.count * sizeof *sums);
    if (!sums)
        return sv_fail_memory(error);
    sv_sampling_sum(s, t, known, running_weight, FAINT, sums);
    for (size_t i = 0; i < s->squares.count; i++)
        add_tally(&all, 1, &sums[i]);
    const int status = sv_squares_smooth(&s->squares, width, 3, (double *)sums, error);
    for (size_t i = 0; !status && i < s->squares.count; i++)
        sd[i] = sqrt((departures(&sums[i]) + DOUBT * departures(&all) / all.count) / (sums[i].count + DOUBT));
    free(sums);
    return status;
}

int sv_sampling_gaps(sv_sampling *s, long t, sv_box box, double *gaps, sv_error *error)
{
    sv_range known;
    if (sv_sampling_reach(s, t, 0, &known, error))
        return -1;
    const float *d = known.last >= 0 ? distances_at(s, known.last) : NULL;
    if (!d && known.last >= 0)
        return sv_fail_memory(error);
    for (size_t y = box.y; y < (size_t)box.y + box.ny; y++)
        for (size_t x = box.x; x < (size_t)box.x + box.nx; x++)
            *gaps++ = d ? sqrtf(d[y * s->squares.grid.nx + x]) / s->squares.km : INFINITY;
    return 0;
}
