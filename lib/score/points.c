#include "score/points.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"
#include "score/interpolation.h"
#include "score/versus.h"

enum { X, Y, TIME, VALUE, SD, SOURCE, PASS, COLUMNS };
static const char *const NAMES[COLUMNS] = {"points_x",  "points_y",      "points_time", "points_value",
                                           "points_sd", "points_source", "points_pass"};

struct sv_points {
    bool boxed;
    double box[4];
};

/* What the points of one step are scored against. */
typedef struct {
    sv_scorer *scorer;
    sv_map_view map;
    sv_neighbours spread;
    uint64_t key;
} surroundings;

const sv_variable *sv_points_require(const sv_header *header, sv_error *error)
{
    for (int i = 0; i < COLUMNS; i++) {
        const sv_variable *column = sv_header_find(header, NAMES[i]);
        if (column ? strcmp(column->axes, "time,point") != 0 : i < SD) {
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
    if (s->pool.failed)
        return sv_fail_memory(error);
    double *edges = s->points->box;
    s->points->boxed = box && sv_parse_reals(box, ',', 4, edges);
    if (in->geographic && edges[1] < edges[0])
        edges[1] -= 360 * floor((edges[1] - edges[0]) / 360);
    return 0;
}

static bool in_box(const sv_scorer *s, const double *point)
{
    const double *box = s->points->box;
    double x = sv_east_of(box[0], point[X], s->stage->in.geographic);
    return !s->points->boxed || (x >= box[0] && x <= box[1] && point[Y] >= box[2] && point[Y] <= box[3]);
}

/* The map is scored as a forecast of the measurement, so its spread takes on the point's own noise. */
static sv_value_scores score_point(const surroundings *near, const sv_corners *c, const double *point,
                                   size_t index)
{
    const sv_scorer *s = near->scorer;
    size_t cells = sv_header_cells(&s->stage->in);
    double map = sv_near(sv_corners_map(c, &near->map), point[VALUE], near->map.values.turn),
           noise = isfinite(point[SD]) ? point[SD] : 0;
    double chance = sv_random_uniform(near->key, index);
    sv_value_scores scored = {point[VALUE], isfinite(map) ? map - point[VALUE] : NAN, NAN, NAN, NAN, NAN, 0};
    if (s->spread == SV_SPREAD_SD && !isnan(scored.error)) {
        double sd = sv_corners_interpolate(c, &near->spread, 0);
        if (isfinite(sd) && sd >= 0)
            sv_score_gaussian(&scored, hypot(sd, noise), chance);
        else
            scored.error = NAN;
    }
    if (s->spread == SV_SPREAD_MEMBERS && !isnan(scored.error)) {
        uint64_t key = sv_random_key(near->key, "point-noise", (int64_t)index, 0);
        for (size_t m = 0; m < (size_t)s->ensemble.members; m++)
            s->departures[m][0] = (float)(sv_near(sv_corners_interpolate(c, &near->spread, m * cells),
                                                  point[VALUE], near->spread.turn) +
                                          noise * sv_random_normal(key, m) - point[VALUE]);
        sv_score_ensemble(&s->ensemble, s->departures, &chance, 1, &scored);
    }
    return scored;
}

static long nearest(const sv_axis *axis, double value)
{
    return lround(fmin(fmax(sv_axis_locate(axis, value), 0), (double)axis->count - 1));
}

static void take_point(const surroundings *near, const double *point, size_t index)
{
    sv_scorer *s = near->scorer;
    const sv_header *in = &s->stage->in;
    sv_corners c;
    if (!isfinite(point[VALUE]) || !in_box(s, point) || !sv_corners_find(&near->map, point, &c))
        return;
    sv_entry entry = {score_point(near, &c, point, index), {point[X], point[Y], point[TIME]}, .other = NAN};
    if (s->versus && !isnan(entry.scores.error))
        sv_versus_point(s->versus, point + SOURCE, &entry);
    double x = sv_east_of(in->x.first - in->x.step / 2, point[X], in->geographic);
    sv_scorer_count(s, (size_t)(nearest(&in->y, point[Y]) * in->x.count + nearest(&in->x, x)), &entry);
}

int sv_points_judge(sv_scorer *s, long t, sv_error *error)
{
    surroundings near = {
        s, .key = sv_random_key(s->ledgers.seed, "rank", sv_absolute_step(&s->stage->in.time, t), 0)};
    if (sv_map_view_at(&near.map, s->stage, t, s->variable->name, error))
        return -1;
    if (s->spread != SV_SPREAD_NONE)
        near.spread = sv_neighbours_of(s->stage, t, sv_spread_names[s->spread]);
    const sv_array *columns[COLUMNS];
    size_t count = sv_held_array(s->stage, t, NAMES[X])->count;
    for (int i = 0; i < COLUMNS; i++) {
        columns[i] = sv_held_array(s->stage, t, NAMES[i]);
        if (columns[i] && columns[i]->count != count)
            return sv_fail(error, "%s and %s differ in length at step %ld", NAMES[X], NAMES[i], t);
    }
    for (size_t index = 0; index < count; index++) {
        double point[COLUMNS];
        for (int i = 0; i < COLUMNS; i++)
            point[i] = columns[i] ? sv_value_at(columns[i], index) : NAN;
        take_point(&near, point, index);
    }
    return 0;
}
