#include "score/points.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"

enum { X, Y, TIME, VALUE, SD, COLUMNS };
static const char *const NAMES[COLUMNS] = {"points_x", "points_y", "points_time", "points_value",
                                           "points_sd"};

/* A day with fewer points has no score of its own. */
enum { LEAST_IN_A_DAY = 10 };

struct sv_points {
    bool boxed;
    double box[4];
    double day;
    sv_tally daily;
};

/* The steps before, at and after the one that is scored. At an end of the series the same step serves twice.
 */
typedef struct {
    sv_scorer *scorer;
    long t;
    const sv_array *maps[3], *spreads[3], *masks[3];
    uint64_t key;
} surroundings;

/* The corners around a point that have a map. */
typedef struct {
    int count, steps[8];
    size_t cells[8];
    double weights[8];
} corners;

const sv_variable *sv_points_require(const sv_header *header, sv_error *error)
{
    for (int i = 0; i < COLUMNS; i++) {
        const sv_variable *column = sv_header_find(header, NAMES[i]);
        if (column ? strcmp(column->axes, "time,point") != 0 : i != SD) {
            (void)sv_fail(error,
                          "the stream has no variable %s on the axes (time,point); add points with svt-merge "
                          "and nc-import --as points",
                          NAMES[i]);
            return NULL;
        }
    }
    return sv_header_find(header, NAMES[VALUE]);
}

int sv_points_open(sv_scorer *s, const char *box, sv_error *error)
{
    const sv_header *in = &s->stage->in;
    s->points = SV_NEW(&s->pool, struct sv_points, 1);
    s->track = SV_NEW(&s->pool, sv_track, 1);
    if (s->pool.failed)
        return sv_fail_memory(error);
    double *edges = s->points->box;
    s->points->boxed = box && sv_parse_reals(box, ',', 4, edges);
    if (in->geographic && edges[1] < edges[0])
        edges[1] -= 360 * floor((edges[1] - edges[0]) / 360);
    return 0;
}

static double east_of(double west, double x, bool geographic)
{
    return geographic ? x - 360 * floor((x - west) / 360) : x;
}

static bool in_box(const sv_scorer *s, const double *point)
{
    const double *box = s->points->box;
    double x = east_of(box[0], point[X], s->stage->in.geographic);
    return !s->points->boxed || (x >= box[0] && x <= box[1] && point[Y] >= box[2] && point[Y] <= box[3]);
}

/* The two indices around a value, and the share of the second; false beyond the outer cells. */
static bool bracket(const sv_axis *axis, double value, bool wraps, long indices[2], double *share)
{
    double place = sv_axis_locate(axis, value), last = (double)axis->count - 1;
    if (!(place >= -0.5 && place <= last + 0.5))
        return false;
    place = wraps ? place : fmax(0, fmin(place, last));
    *share = place - floor(place);
    for (int i = 0; i < 2; i++)
        indices[i] = ((long)floor(place) + i + axis->count) % axis->count;
    return true;
}

static double value_at(const sv_array *array, size_t index)
{
    double value;
    sv_array_get(array, index, 1, &value);
    return value;
}

/* False if the point is off the grid or the series. Beside land, the corners at sea share the weight if they
 * have half of it; otherwise there are none. */
static bool find_corners(const surroundings *near, const double *point, corners *c)
{
    const sv_header *in = &near->scorer->stage->in;
    bool wraps = in->geographic && fabs((double)in->x.count * in->x.step - 360) < 0.01 * in->x.step;
    long columns[2], rows[2], steps[2];
    double shares[3], total = 0;
    if (!bracket(&in->x, east_of(in->x.first - in->x.step / 2, point[X], in->geographic), wraps, columns,
                 shares) ||
        !bracket(&in->y, point[Y], false, rows, shares + 1) ||
        !bracket(&in->time, point[TIME], false, steps, shares + 2))
        return false;
    c->count = 0;
    for (int corner = 0; corner < 8; corner++) {
        long step = steps[corner >> 2] - near->t + 1;
        size_t cell = (size_t)(rows[corner >> 1 & 1] * in->x.count + columns[corner & 1]);
        double weight = 1;
        for (int axis = 0; axis < 3; axis++)
            weight *= corner >> axis & 1 ? shares[axis] : 1 - shares[axis];
        if (weight == 0 || step < 0 || step > 2 || !isfinite(value_at(near->maps[step], cell)) ||
            (near->masks[step] && !(value_at(near->masks[step], cell) > 0)))
            continue;
        c->steps[c->count] = (int)step;
        c->cells[c->count] = cell;
        total += c->weights[c->count++] = weight;
    }
    for (int i = 0; i < c->count; i++)
        c->weights[i] /= total;
    c->count = total >= 0.5 ? c->count : 0;
    return true;
}

/* Of the field that starts at `offset` in each step's array. */
static double interpolate(const corners *c, const sv_array *const *arrays, size_t offset)
{
    double sum = c->count ? 0 : NAN;
    for (int i = 0; i < c->count; i++)
        sum += c->weights[i] * value_at(arrays[c->steps[i]], offset + c->cells[i]);
    return sum;
}

/* The map is judged as a forecast of the measurement, so its spread takes on the point's own noise. */
static sv_verdict judge(const surroundings *near, const corners *c, const double *point, size_t index)
{
    const sv_scorer *s = near->scorer;
    size_t cells = sv_header_cells(&s->stage->in), fields = near->maps[1]->count / cells;
    double map = 0, noise = isfinite(point[SD]) ? point[SD] : 0, chance = sv_random_uniform(near->key, index);
    for (size_t i = 0; i < fields; i++)
        map += interpolate(c, near->maps, i * cells) / (double)fields;
    sv_verdict verdict = {point[VALUE], isfinite(map) ? map - point[VALUE] : NAN, NAN, NAN, NAN, NAN, 0};
    if (s->spread == SV_SPREAD_SD && !isnan(verdict.error)) {
        double sd = interpolate(c, near->spreads, 0);
        if (isfinite(sd) && sd >= 0)
            sv_judge_gaussian(&verdict, hypot(sd, noise), chance);
        else
            verdict.error = NAN;
    }
    if (s->spread == SV_SPREAD_MEMBERS && !isnan(verdict.error)) {
        uint64_t key = sv_random_key(near->key, "point-noise", (int64_t)index, 0);
        for (size_t m = 0; m < (size_t)s->ensemble.members; m++)
            s->departures[m][0] = (float)(interpolate(c, near->spreads, m * cells) +
                                          noise * sv_random_normal(key, m) - point[VALUE]);
        sv_judge_ensemble(&s->ensemble, s->departures, &chance, 1, &verdict);
    }
    return verdict;
}

void sv_points_finish(sv_scorer *s)
{
    if (s->points->daily.count >= LEAST_IN_A_DAY)
        sv_scorer_count_period(s, &s->points->daily);
    s->points->daily = (sv_tally){0};
}

static void take_point(const surroundings *near, const double *point, size_t index)
{
    sv_scorer *s = near->scorer;
    corners c;
    if (!isfinite(point[VALUE]) || !in_box(s, point) || !find_corners(near, point, &c))
        return;
    sv_verdict verdict = judge(near, &c, point, index);
    sv_scorer_count(s, &verdict);
    if (isnan(verdict.error))
        return;
    if (floor(point[TIME]) != s->points->day)
        sv_points_finish(s);
    s->points->day = floor(point[TIME]);
    sv_tally_add(&s->points->daily, &verdict);
    if (s->stage->in.geographic)
        sv_track_add(s->track, point[X], point[Y], point[TIME], &verdict);
}

int sv_points_judge(sv_scorer *s, long t, sv_error *error)
{
    long last = s->stage->in.time.count - 1;
    if (sv_stage_emit(s->stage, t, t - 1, error) || !sv_stage_frame(s->stage, SV_MIN(t + 1, last), error))
        return -1;
    surroundings near = {s, t,
                         .key = sv_random_key(s->seed, "rank", sv_absolute_step(&s->stage->in.time, t), 0)};
    for (int i = 0; i < 3; i++) {
        long step = SV_MAX(0, SV_MIN(t - 1 + i, last));
        near.maps[i] = sv_scorer_array(s, step, s->variable->name);
        near.masks[i] = sv_scorer_array(s, step, "mask");
        near.spreads[i] =
            s->spread == SV_SPREAD_NONE ? NULL : sv_scorer_array(s, step, sv_spread_names[s->spread]);
    }
    const sv_array *columns[COLUMNS];
    size_t count = sv_scorer_array(s, t, NAMES[X])->count;
    for (int i = 0; i < COLUMNS; i++) {
        columns[i] = sv_scorer_array(s, t, NAMES[i]);
        if (columns[i] && columns[i]->count != count)
            return sv_fail(error, "%s and %s differ in length at step %ld", NAMES[X], NAMES[i], t);
    }
    for (size_t index = 0; index < count; index++) {
        double point[COLUMNS];
        for (int i = 0; i < COLUMNS; i++)
            point[i] = columns[i] ? value_at(columns[i], index) : 0;
        take_point(&near, point, index);
    }
    return 0;
}
