#include "assim/spread/gaps.h"

#include <math.h>

/* A long gap is so many steps in which a neighbourhood has under that share of its usual observations. */
enum { LONG_GAP = 10 };
static const double EMPTY = 0.1;
/* The bridge's error over the scatter about it, as found in gaps of 30 days in real temperatures. */
static const double WIDENING = 1.2;
/* The weight of each step of all the past, which is what is left in a very long gap. */
static const double FAINT = 1e-7;

/* Of a square: first sums over the observations, and then what a cell takes from them. */
enum { WEIGHT, DEPARTURE, SQUARED_DEPARTURE, SCATTER, SUMS };
enum { SHIFT, GAIN, LEAST_SD, RESULTS };

typedef struct {
    sv_sampling *sampling;
    long t;
    sv_tally *map, *by_lag[3]; /* [squares]; the observations are weighed by powers of their lag too */
    double *depth;             /* [squares]: from 0 outside a gap to 1 in it; then scratch */
    double (*sums)[SUMS], (*results)[RESULTS];
    double (*row)[RESULTS]; /* [box.nx] */
    int sea;                /* each is bridged alone */
} bridging;

/* The emptiest stretch that holds the step decides. `scratch` is [3][squares]. */
static void find_depths(const bridging *b, sv_range known, double *restrict scratch)
{
    const struct sv_sampled *steps = b->sampling->steps;
    const size_t count = b->sampling->squares.count;
    const long centre = SV_MIN(b->t, known.last), first = SV_MAX(centre - SV_RUNNING_STEPS, 0);
    double *all = scratch, *stretch = all + count, *least = stretch + count;
    for (size_t i = 0; i < count; i++)
        least[i] = INFINITY;
    for (long t = first; t <= known.last; t++) {
        const double *now = steps[t].nearby,
                     *gone = t - LONG_GAP >= first ? steps[t - LONG_GAP].nearby : NULL;
        for (size_t i = 0; i < count; i++) {
            all[i] += now[i];
            stretch[i] += now[i] - (gone ? gone[i] : 0);
        }
        for (size_t i = 0; t >= SV_MAX(centre, LONG_GAP - 1) && t < centre + LONG_GAP && i < count; i++)
            least[i] = SV_MIN(least[i], stretch[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const double usual = all[i] * LONG_GAP / (double)(known.last + 1 - first);
        if (b->sampling->sea_of_square[i] == b->sea && !isinf(least[i]))
            b->depth[i] = usual > 0 ? fmin(fmax(1 - least[i] / (EMPTY * usual), 0), 1) : 1;
    }
}

static double bridge_weight(long lag)
{
    return sv_running_weight(lag, SV_SAMPLED_STEPS) / fmax(pow(fabs((double)lag), 3), 1);
}

static double times_lag(long lag)
{
    return bridge_weight(lag) * (double)lag;
}

static double times_square(long lag)
{
    return times_lag(lag) * (double)lag;
}

typedef struct {
    double value, squares; /* at the step; and about the line, with what its extrapolation may miss */
} line;

/* The slope counts as far as it explains the scatter, since eddies give some slope by chance. */
static line fit_line(const sv_tally *plain, const sv_tally *by_lag, const sv_tally *by_square)
{
    const double mean = plain->sum / plain->count, lag = by_lag->count / plain->count;
    const double squares = plain->squares - plain->sum * mean, lags = by_square->count - by_lag->count * lag;
    const double products = by_lag->sum - plain->sum * lag;
    if (!(squares > 0 && lags > plain->count))
        return (line){mean, fmax(squares, 0)};
    const double explained = fmin(products * products / (lags * squares), 1),
                 slope = explained * products / lags;
    return (line){mean - slope * lag, squares * (1 - explained * explained * (2 - explained)) +
                                          plain->count * pow(slope * lag / 2, 2)};
}

static int compare(bridging *b, bool moves, sv_error *error)
{
    sv_sampling *s = b->sampling;
    sv_range known;
    if (sv_sampling_reach(s, b->t, SV_SAMPLED_STEPS, &known, error))
        return -1;
    sv_sampling_sum(s, b->t, known, bridge_weight, FAINT, b->by_lag[0]);
    sv_sampling_sum(s, b->t, known, times_lag, 0, b->by_lag[1]);
    sv_sampling_sum(s, b->t, known, times_square, 0, b->by_lag[2]);
    for (size_t i = 0; i < s->squares.count; i++) {
        const sv_tally *seen = &b->by_lag[0][i];
        if (!(seen->count > 0 && b->map[i].count > 0))
            continue;
        const line bridge = fit_line(seen, &b->by_lag[1][i], &b->by_lag[2][i]);
        const double departure = s->origin + bridge.value - b->map[i].sum / b->map[i].count;
        b->sums[i][WEIGHT] = seen->count;
        b->sums[i][DEPARTURE] = seen->count * departure;
        b->sums[i][SQUARED_DEPARTURE] = seen->count * departure * departure;
        b->sums[i][SCATTER] = bridge.squares;
    }
    if (sv_squares_smooth(&s->squares, SV_BRIDGE_SQUARES, SUMS, *b->sums, error))
        return -1;
    for (size_t i = 0; i < s->squares.count; i++) {
        const double *sum = b->sums[i], depth = sum[WEIGHT] > 0 ? b->depth[i] : 0;
        const double gain = moves ? fmax(1 - sum[SCATTER] / sum[SQUARED_DEPARTURE], 0) : 0;
        const double wrong = fmax(WIDENING * sqrt(sum[SCATTER]), (1 - gain) * sqrt(sum[SQUARED_DEPARTURE]));
        if (depth > 0) {
            b->results[i][SHIFT] = depth * gain * sum[DEPARTURE] / sum[WEIGHT];
            b->results[i][GAIN] = depth * gain;
            b->results[i][LEAST_SD] = depth * wrong / sqrt(sum[WEIGHT]);
        }
    }
    return 0;
}

/* The map's mean in the squares that stand for this sea. The others have no depth. */
static void tally_map(bridging *b, sv_box box, const double *estimate)
{
    const sv_squares *s = &b->sampling->squares;
    for (int y = box.y; y < box.y + box.ny; y++)
        for (int x = box.x; x < box.x + box.nx; x++, estimate++) {
            const size_t square = sv_square_of(s, x, y);
            if (!isnan(*estimate) && b->sampling->sea_of_cell[(size_t)y * s->grid.nx + x] == b->sea &&
                b->sampling->sea_of_square[square] == b->sea) {
                b->map[square].count++;
                b->map[square].sum += *estimate;
            }
        }
    for (size_t i = 0; i < s->count; i++)
        b->depth[i] = b->map[i].count > 0 ? b->depth[i] : 0;
}

static int bridge(bridging *b, sv_box box, bool moves, double *estimate, double *sd, sv_error *error)
{
    const sv_sampling *sampling = b->sampling;
    const sv_squares *squares = &b->sampling->squares;
    sv_range known;
    if (sv_sampling_reach(b->sampling, b->t, SV_RUNNING_STEPS, &known, error))
        return -1;
    bool any = false;
    find_depths(b, known, b->depth + squares->count);
    for (size_t i = 0; i < squares->count; i++)
        any |= b->depth[i] > 0;
    if (!any)
        return 0;
    tally_map(b, box, estimate);
    if (compare(b, moves, error))
        return -1;
    for (int y = 0; y < box.ny; y++) {
        const signed char *seas = sampling->sea_of_cell + (size_t)(box.y + y) * squares->grid.nx + box.x;
        sv_squares_row(squares, *b->results, RESULTS, box, y, *b->row);
        for (size_t x = 0, cell = (size_t)y * box.nx; x < (size_t)box.nx; x++, cell++) {
            if (seas[x] != b->sea)
                continue;
            estimate[cell] += b->row[x][SHIFT];
            if (sd && !isnan(sd[cell]))
                sd[cell] = SV_MAX((1 - b->row[x][GAIN]) * sd[cell], b->row[x][LEAST_SD]);
        }
    }
    return 0;
}

static int bridge_sea(sv_sampling *sampling, long t, int sea, sv_box box, bool moves, double *estimate,
                      double *sd, sv_error *error)
{
    const size_t count = sampling->squares.count;
    sv_pool pool = {0};
    bridging b = {sampling, .t = t, .sea = sea};
    b.map = SV_NEW(&pool, sv_tally, count);
    for (int power = 0; power < SV_COUNT(b.by_lag); power++)
        b.by_lag[power] = SV_NEW(&pool, sv_tally, count);
    b.depth = SV_NEW(&pool, double, 4 * count);
    b.sums = sv_pool_alloc(&pool, count, sizeof *b.sums);
    b.results = sv_pool_alloc(&pool, count, sizeof *b.results);
    b.row = sv_pool_alloc(&pool, (size_t)box.nx, sizeof *b.row);
    const int status = pool.failed ? sv_fail_memory(error) : bridge(&b, box, moves, estimate, sd, error);
    sv_pool_free(&pool);
    return status;
}

/* The seas are known once the first has been bridged. */
int sv_bridge_gaps(sv_sampling *sampling, long t, sv_box box, bool moves, double *estimate, double *sd,
                   sv_error *error)
{
    for (int sea = 0; sea == 0 || sea < sampling->seas; sea++)
        if (bridge_sea(sampling, t, sea, box, moves, estimate, sd, error))
            return -1;
    return 0;
}
