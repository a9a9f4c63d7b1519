#include "io/import/shore.h"

#include <math.h>

#include "base/units.h"
#include "grid/place.h"
#include "grid/water.h"
#include "io/import/coast.h"

static const double KM_PER_DEGREE = SV_EARTH_RADIUS * M_PI / 180;
/* A station may lie this far from the sea, or as far as a cell is high. */
static const double REACH_KM = 10;
/* An altimeter has this further error within the first distance of land, which falls by e over the second. */
static const double SHORE_METRES = 0.13, FOOTPRINT_KM = 12, FALL_KM = 25;
/* The samples of a pass are this far apart, and those in one cell share that error. */
static const double SPACING_KM = 7;

static bool is_track(const sv_importer *importer, int file)
{
    return 2 * importer->origins[file].moving > importer->origins[file].count;
}

/* From a sample to the centre of a cell, or to its nearest side. */
static double km_to(const sv_target *target, const sv_measurement *sample, long cell, bool side)
{
    const double east = fabs(remainder(sv_axis_at(&target->x, cell % target->x.count) - sample->x, 360));
    const double north = fabs(sv_axis_at(&target->y, cell / target->x.count) - sample->y);
    return KM_PER_DEGREE * hypot(fmax(east - side * target->x.step / 2, 0) * cos(sample->y * M_PI / 180),
                                 fmax(north - side * target->y.step / 2, 0));
}

long sv_shore_nearest_sea(const sv_importer *importer, const sv_measurement *sample, long cell)
{
    const sv_target *target = &importer->target;
    if (is_track(importer, sample->file) || !target->geographic)
        return -1;
    const long nx = target->x.count, column = cell % nx, row = cell / nx;
    const double reach = fmax(REACH_KM, KM_PER_DEGREE * target->y.step), degrees = reach / KM_PER_DEGREE;
    const long across =
        1 + (long)fmin(degrees / (target->x.step * cos(sample->y * M_PI / 180)), (double)nx / 2);
    const long up = 1 + (long)(degrees / target->y.step);
    long best = -1;
    for (long y = SV_MAX(row - up, 0); y <= SV_MIN(row + up, target->y.count - 1); y++)
        for (long x = column - across; x <= column + across; x++) {
            const long other = y * nx + (x + 2 * nx) % nx;
            if (importer->sea[other] != 0 && km_to(target, sample, other, true) <= reach &&
                (best < 0 || km_to(target, sample, other, false) < km_to(target, sample, best, false)))
                best = other;
        }
    return best;
}

/* Makes sea of the cell of each station that stands in water too narrow for the grid, and far from any other.
 */
static int open_inlets(const sv_importer *importer, const sv_coast *coast, bool *asked, double *sea,
                       sv_error *error)
{
    for (size_t i = 0; i < importer->spool.count; i++) {
        const sv_measurement *sample = &importer->spool.samples[i];
        const long cell = sv_target_cell(&importer->target, sample->x, sample->y);
        if (cell < 0 || sea[cell] != 0 || asked[cell] || is_track(importer, sample->file) ||
            sv_shore_nearest_sea(importer, sample, cell) >= 0)
            continue;
        asked[cell] = true;
        const sv_axis x = {1, sample->x, 1, NULL}, y = {1, sample->y, 1, NULL};
        if (sv_coast_water(coast, &x, &y, &sea[cell], error))
            return -1;
    }
    return 0;
}

/* Goes through the series with all water as sea, and notes the cells that get a value. */
static int survey_water(sv_importer *importer, const sv_coast *coast, double *sea, sv_coverage *coverage,
                        sv_pool *pool, sv_error *error)
{
    const size_t cells = sv_target_cells(&importer->target);
    bool *asked = SV_NEW(pool, bool, cells);
    int status = sv_coverage_init(coverage, cells, pool, error);
    importer->coverage = coverage;
    for (long t = 0; !status && t < importer->schedule.axis.count; t++)
        status = sv_import_gather(importer, t, error) || open_inlets(importer, coast, asked, sea, error);
    importer->coverage = NULL;
    sv_import_rewind(importer);
    for (size_t cell = 0; !status && cell < cells; cell++)
        coverage->seen[cell] += asked[cell];
    return -status;
}

/* A target's cells, with the sea where `sea` is and `ocean` is not. `ocean` may be NULL. */
static int domain_of(const sv_target *target, const double *sea, const double *ocean, sv_domain *domain,
                     sv_pool *pool, sv_error *error)
{
    const sv_axis x = {target->x.count, target->x.first, target->x.step, NULL};
    if (sv_domain_init(domain, &x, &target->y, true, 1, pool, error))
        return -1;
    for (size_t cell = 0; cell < sv_domain_cells(domain); cell++)
        domain->sea[cell] = sea[cell] != 0 && !(ocean && ocean[cell] != 0);
    return 0;
}

static int keep_observed_lakes(const sv_target *target, const double *ocean, const sv_coverage *coverage,
                               double *sea, sv_pool *pool, sv_error *error)
{
    sv_domain domain;
    if (domain_of(target, sea, ocean, &domain, pool, error))
        return -1;
    const sv_bodies lakes = sv_bodies_of(&domain, pool);
    bool *observed = SV_NEW(pool, bool, lakes.count);
    if (pool->failed)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < coverage->cells; cell++)
        if (lakes.of[cell] >= 0 && coverage->seen[cell] > 0)
            observed[lakes.of[cell]] = true;
    for (size_t cell = 0; cell < coverage->cells; cell++)
        sea[cell] = ocean[cell] != 0 || (lakes.of[cell] >= 0 && observed[lakes.of[cell]]);
    return 0;
}

static int read_water(sv_importer *importer, double *sea, sv_pool *pool, sv_error *error)
{
    const sv_target *target = &importer->target;
    const sv_coast *coast = sv_coast_read(pool, error);
    double *ocean = SV_NEW(pool, double, sv_target_cells(target));
    if (!coast || !ocean)
        return coast ? sv_fail_memory(error) : -1;
    if (sv_coast_mask(coast, &target->x, &target->y, ocean, error) ||
        sv_coast_water(coast, &target->x, &target->y, sea, error))
        return -1;
    bool in_doubt = false;
    for (size_t cell = 0; cell < sv_target_cells(target); cell++) {
        in_doubt |= sea[cell] > ocean[cell];
        sea[cell] = fmax(sea[cell], ocean[cell]);
    }
    for (int file = 0; importer->scattered && file < importer->origin_count; file++)
        in_doubt |= !is_track(importer, file);
    importer->sea = sea;
    sv_coverage coverage;
    return -(in_doubt && (survey_water(importer, coast, sea, &coverage, pool, error) ||
                          keep_observed_lakes(target, ocean, &coverage, sea, pool, error)));
}

int sv_shore_read(sv_importer *importer, double *sea, sv_error *error)
{
    if (!importer->target.geographic)
        return sv_fail_usage(error, "--land coast needs longitudes and latitudes, and this grid is a plane");
    sv_pool pool = {0};
    const int status = read_water(importer, sea, &pool, error);
    sv_pool_free(&pool);
    return status;
}

/* In cells, from the centre of one at sea to the land that it touches, or else infinite. */
static float land_beside(const sv_domain *d, size_t cell)
{
    const int column = (int)(cell % d->nx), row = (int)(cell / d->nx);
    float nearest = INFINITY;
    for (int y = SV_MAX(row - 1, 0); d->sea[cell] && y <= SV_MIN(row + 1, d->ny - 1); y++)
        for (int x = SV_MAX(column - 1, 0); x <= SV_MIN(column + 1, d->nx - 1); x++)
            if (!d->sea[(size_t)y * d->nx + x])
                nearest = fminf(nearest, hypotf((float)(x - column), (float)(y - row)) / 2);
    return nearest;
}

int sv_shore_weigh(sv_importer *importer, sv_error *error)
{
    const sv_target *target = &importer->target;
    sv_conversion metres;
    sv_error ignored;
    sv_domain domain;
    if (!importer->sea || !importer->scattered || !importer->observed || importer->request->noise ||
        !target->geographic || importer->quantity.height == SV_NO_HEIGHT ||
        sv_units_convert("m", importer->quantity.units, &metres, &ignored))
        return 0;
    float *values = importer->shore_sd = SV_NEW(&importer->pool, float, sv_target_cells(target));
    if (values ? domain_of(target, importer->sea, NULL, &domain, &importer->pool, error)
               : sv_fail_memory(error))
        return -1;
    /* The distances from land in rows, and then the errors in their place. */
    for (size_t cell = 0; cell < sv_domain_cells(&domain); cell++)
        values[cell] = land_beside(&domain, cell);
    sv_water_distances(&domain, values);
    const double row_km = target->y.step * KM_PER_DEGREE;
    const double most = metres.scale * SHORE_METRES * sqrt(fmax(row_km / SPACING_KM, 1));
    for (size_t cell = 0; cell < sv_domain_cells(&domain); cell++) {
        const double km = values[cell] * row_km;
        values[cell] = (float)(most * exp(-fmax(km - FOOTPRINT_KM, 0) / FALL_KM));
    }
    return 0;
}

double sv_shore_sd(const sv_importer *importer, const sv_measurement *sample, long cell)
{
    return importer->shore_sd && is_track(importer, sample->file) ? importer->shore_sd[cell] : 0;
}
