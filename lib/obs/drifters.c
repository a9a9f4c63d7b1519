#include "obs/drifters.h"

#include <math.h>

#include "base/units.h"
#include "grid/place.h"

/* Degrees from the equator within which there is no current to follow. */
static const double UNBALANCED = 5;
/* In half a step; and the places that are tried for a launch. */
enum { SUBSTEPS = 8, ATTEMPTS = 100 };

/* In cells, whose centres are whole numbers; NAN before its launch. */
typedef struct sv_drifter {
    double x, y;
} drifter;

int sv_drifters_init(sv_drifters *d, const sv_header *grid, const sv_observing *settings, sv_pool *pool,
                     sv_error *error)
{
    const char *units = sv_header_find(grid, "truth")->units;
    sv_conversion conversion;
    if (!grid->geographic || grid->calendar == SV_CALENDAR_NONE ||
        sv_units_convert(units, "m", &conversion, error))
        return sv_fail(error,
                       "--drifters needs a truth that is a height, with longitudes, latitudes and dates; "
                       "make it with qg-sim or nc-import");
    *d = (sv_drifters){settings, grid, .metres = conversion.scale,
                       .random = {sv_random_key(settings->seed, "drifters", 0, 0), 0},
                       .list = SV_NEW(pool, drifter, settings->drifters)};
    for (int i = 0; i < 2; i++)
        d->flow[i] = SV_NEW(pool, double, sv_header_cells(grid));
    for (int i = 0; i < SV_UV_FIELDS; i++)
        d->fields[i] = SV_NEW(pool, double, sv_header_cells(grid));
    for (int i = 0; d->list && i < settings->drifters; i++)
        d->list[i] = (drifter){NAN, NAN};
    return sv_geostrophy_init(&d->geostrophy, grid, UNBALANCED, NAN, pool, error);
}

/* In m/s, bilinearly. Returns false beyond the grid's centres, and beside land. */
static bool current_at(const sv_drifters *d, drifter at, double current[2])
{
    const long nx = d->grid->x.count, ny = d->grid->y.count;
    if (!(at.x >= 0 && at.x < (double)nx - 1 && at.y >= 0 && at.y < (double)ny - 1))
        return false;
    const double east = at.x - floor(at.x), north = at.y - floor(at.y);
    for (int i = 0; i < 2; i++) {
        const double *south = d->flow[i] + (long)at.y * nx + (long)at.x;
        current[i] = d->metres * ((1 - north) * ((1 - east) * south[0] + east * south[1]) +
                                  north * ((1 - east) * south[nx] + east * south[nx + 1]));
    }
    return isfinite(current[0] + current[1]);
}

/* From `start`, for so many seconds with the current at another place. */
static drifter carry(const sv_drifters *d, drifter start, drifter at, double seconds)
{
    const double degree = 1000 * SV_EARTH_RADIUS * M_PI / 180;
    double current[2];
    if (!current_at(d, at, current))
        return (drifter){NAN, NAN};
    double south = sv_axis_at(&d->grid->y, (long)at.y),
           height = sv_axis_at(&d->grid->y, (long)at.y + 1) - south;
    double width = d->grid->x.step * cos((south + (at.y - floor(at.y)) * height) * M_PI / 180);
    return (drifter){start.x + seconds * current[0] / (degree * width),
                     start.y + seconds * current[1] / (degree * height)};
}

/* By the midpoint rule. */
static void drift_half_a_step(const sv_drifters *d, drifter *at)
{
    const double seconds = 86400 * d->grid->time.step / 2 / SUBSTEPS;
    for (int i = 0; i < SUBSTEPS; i++)
        *at = carry(d, *at, carry(d, *at, *at, seconds / 2), seconds);
}

/* Returns the number of observations that it adds: a cell keeps its first. */
static int report(sv_drifters *d, drifter *at, uint64_t key)
{
    double current[2];
    for (int attempt = 0; !current_at(d, *at, current); attempt++) {
        if (attempt == ATTEMPTS)
            return 0;
        at->x = sv_random_next(&d->random) * (double)(d->grid->x.count - 1);
        at->y = sv_random_next(&d->random) * (double)(d->grid->y.count - 1);
    }
    const long cell = lround(at->y) * d->grid->x.count + lround(at->x);
    const double sd = d->settings->drifter_noise;
    const double values[SV_UV_FIELDS] = {current[0] + sd * sv_random_normal(key, 2 * (uint64_t)cell),
                                         current[1] + sd * sv_random_normal(key, 2 * (uint64_t)cell + 1),
                                         sd,
                                         at->x - round(at->x),
                                         at->y - round(at->y),
                                         0};
    if (!isnan(d->fields[SV_UV_SD][cell]))
        return 0;
    for (int i = 0; i < SV_UV_FIELDS; i++)
        d->fields[i][cell] = values[i];
    return 1;
}

int sv_drifters_step(sv_drifters *d, sv_stage *stage, long t, const double *truth, size_t *count,
                     sv_error *error)
{
    const uint64_t key =
        sv_random_key(d->settings->seed, "drifter-noise", sv_absolute_step(&d->grid->time, t), 0);
    sv_geostrophy_set_sea(&d->geostrophy, truth);
    sv_geostrophy_flow(&d->geostrophy, truth, d->flow[0], d->flow[1], NULL);
    for (int i = 0; i < SV_UV_FIELDS; i++)
        for (size_t cell = 0; cell < sv_header_cells(d->grid); cell++)
            d->fields[i][cell] = NAN;
    for (drifter *at = d->list; at < d->list + d->settings->drifters; at++) {
        drift_half_a_step(d, at);
        *count += (size_t)report(d, at, key);
        drift_half_a_step(d, at);
    }
    for (int i = 0; i < SV_UV_FIELDS; i++)
        if (sv_stage_put(stage, t, sv_velocity_names[i], d->fields[i], error))
            return -1;
    return 0;
}
