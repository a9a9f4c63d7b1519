#include "assim/spread/sampling.h"

#include <limits.h>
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

static void add_tallies(sv_tally *sums, double weight, const struct sv_sampled *step)
{
    for (const struct sv_seen_square *own = step->tallies; own < step->tallies + step->tally_count; own++)
        add_tally(&sums[own->square], weight, &own->tally);
}

/* Lets go of what the steps before `distant` and `far` hold for their neighbours. */
static void thin_out(sv_sampling *s, long distant, long far)
{
    for (long t = s->first; t < SV_MIN(distant, s->count); t++) {
        struct sv_sampled *step = &s->steps[t];
        free(step->distances);
        free(step->seen);
        step->distances = NULL;
        step->seen = NULL;
        if (t < far) {
            free(step->nearby);
            step->nearby = NULL;
        }
    }
}

/* Moves the steps that t no longer needs to the past. */
static void forget(sv_sampling *s, long t)
{
    thin_out(s, last_known(s, t) - NEAR_STEPS, last_known(s, t) - SV_RUNNING_STEPS);
    for (; s->first < SV_MIN(last_known(s, t) - SV_SAMPLED_STEPS, s->count); s->first++) {
        for (sv_tally *old = s->past; old < s->past + s->squares.count; old++)
            *old = (sv_tally){FADING * old->count, FADING * old->sum, FADING * old->squares};
        add_tallies(s->past, 1, &s->steps[s->first]);
        sv_pool_free(&s->steps[s->first].pool);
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

/* `tallies` is scratch for all the squares. Returns false if memory fails. */
static bool tally(sv_sampling *s, const double *obs, sv_tally *tallies, struct sv_sampled *step)
{
    const sv_box grid = s->squares.grid;
    for (size_t cell = 0; cell < sv_box_cells(grid); cell++) {
        if (isnan(obs[cell]))
            continue;
        const size_t square = sv_square_at(&s->squares, grid, cell);
        s->origin = isnan(s->origin) ? obs[cell] : s->origin;
        if (s->sea_of_cell[cell] == s->sea_of_square[square])
            add_tally(&tallies[square], 1,
                      &(sv_tally){1, obs[cell] - s->origin, pow(obs[cell] - s->origin, 2)});
        step->nearby[square]++;
        step->seen[cell] = true;
    }
    size_t count = 0;
    for (size_t i = 0; i < s->squares.count; i++)
        count += tallies[i].count > 0;
    step->tallies = SV_NEW(&step->pool, struct sv_seen_square, count);
    for (size_t i = 0; step->tallies && i < s->squares.count; i++)
        if (tallies[i].count > 0)
            step->tallies[step->tally_count++] = (struct sv_seen_square){i, tallies[i]};
    return step->tallies;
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
    sv_tally *tallies = calloc(s->squares.count, sizeof *tallies);
    step->nearby = calloc(s->squares.count, sizeof *step->nearby);
    step->seen = calloc(sv_box_cells(grid), sizeof *step->seen);
    const bool failed = !tallies || !step->nearby || !step->seen || !tally(s, obs, tallies, step);
    free(tallies);
    if (failed)
        return sv_fail_memory(error);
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
    thin_out(s, s->count, s->count);
    for (long t = s->first; t < s->count; t++)
        sv_pool_free(&s->steps[t].pool);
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
    for (long step = known.first; step <= known.last; step++)
        add_tallies(sums, weight(step - last_known(s, t)) + (step <= t ? faint : 0), &s->steps[step]);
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

/* The planes of distances that a step draws on, and what the time to each adds to their squares. */
typedef struct {
    int count;
    const float *planes[2 * NEAR_STEPS + 1];
    float lags[2 * NEAR_STEPS + 1], farthest;
} neighbours;

static int find_neighbours(sv_sampling *s, long t, sv_range known, neighbours *n, sv_error *error)
{
    const double km = s->squares.km, a_step = fmax(KM_A_DAY * sv_step_days(&s->series->stage->in), km);
    *n = (neighbours){.farthest = (float)pow(fmax(FARTHEST, NEAR_STEPS * km), 2)};
    for (long step = SV_MAX(last_known(s, t) - NEAR_STEPS, 0); step <= SV_MIN(t + NEAR_STEPS, known.last);
         step++) {
        n->lags[n->count] = (float)pow(a_step * (double)(step - t), 2);
        if (!(n->planes[n->count++] = distances_at(s, step)))
            return sv_fail_memory(error);
    }
    return 0;
}

/* The squared km to the nearest observation that is known, from a run of the grid's cells. */
static void find_nearest(const neighbours *n, size_t first, int count, float *restrict nearest)
{
    for (int i = 0; i < count; i++)
        nearest[i] = n->farthest;
    for (int k = 0; k < n->count; k++) {
        const float *from = n->planes[k] + first, lag = n->lags[k];
        for (int i = 0; i < count; i++)
            nearest[i] = SV_MIN(nearest[i], from[i] + lag);
    }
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

int sv_sampling_spread(sv_sampling *s, long t, sv_box box, const double *wanted, double *sd, sv_error *error)
{
    sv_pool pool = {0};
    const double stretch = 1 + AT_AN_END * sv_sampling_at_end(s, t);
    const int run = wanted ? 1 : box.nx;
    sv_range known;
    neighbours around;
    sv_tally *sums = SV_NEW(&pool, sv_tally, s->squares.count);
    double *local = SV_NEW(&pool, double, s->squares.count);
    float *nearest = SV_NEW(&pool, float, run);
    const bool failed =
        (pool.failed && sv_fail_memory(error)) || sv_sampling_reach(s, t, SV_RUNNING_STEPS, &known, error) ||
        local_sd(s, t, known, sums, local, error) || find_neighbours(s, t, known, &around, error);
    for (size_t cell = 0; !failed && cell < sv_box_cells(box); cell += run) {
        if (wanted && isnan(wanted[cell]))
            continue;
        const sv_box part = {box.x + (int)(cell % box.nx), box.y + (int)(cell / box.nx), run, 1};
        find_nearest(&around, (size_t)part.y * s->squares.grid.nx + part.x, run, nearest);
        sv_squares_fill(&s->squares, local, part, sd + cell);
        for (int i = 0; i < run; i++) {
            const double distance = stretch * sqrtf(nearest[i]) + NEAREST * s->squares.km;
            sd[cell + i] *= 2 * distance / (distance + HALF_LOST);
        }
    }
    sv_pool_free(&pool);
    return -failed;
}

/* Takes each sea's own level off its squares. */
static void centre_seas(const sv_sampling *s, sv_tally *sums)
{
    sv_tally seas[SCHAR_MAX + 1] = {{0}};
    for (size_t i = 0; i < s->squares.count; i++)
        add_tally(&seas[s->sea_of_square[i]], 1, &sums[i]);
    for (size_t i = 0; i < s->squares.count; i++) {
        const sv_tally own = sums[i], sea = seas[s->sea_of_square[i]];
        const double level = sea.count > 0 ? sea.sum / sea.count : 0;
        sums[i].sum -= own.count * level;
        sums[i].squares -= level * (2 * own.sum - own.count * level);
    }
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
    centre_seas(s, sums);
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
