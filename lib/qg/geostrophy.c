#include "qg/geostrophy.h"

#include <math.h>

#include "base/units.h"
#include "grid/place.h"

static const double GRAVITY = 9.81, ROTATION = 7.2921e-5, RADIUS = 1000 * SV_EARTH_RADIUS,
                    DEGREE = M_PI / 180;

/* vorticity = (g/f) (h_xx + h_yy - turning h_y), where turning = tan(latitude) / radius + beta / f. */
struct sv_geostrophic_row {
    double g_over_f, turning;
    double dx, dy; /* metres in a unit of each axis */
};

static int metres_in(const sv_header *grid, const char *attribute, double *metres, sv_error *error)
{
    const char *units = sv_header_get(grid, attribute);
    sv_conversion conversion;
    if (!units || !*units || sv_units_convert(units, "m", &conversion, error))
        return sv_fail(error,
                       "the grid is a plane whose axes are not lengths; import one in degrees, m or km");
    *metres = conversion.scale;
    return 0;
}

static int lay_out_plane(sv_geostrophy *g, double equator, double latitude, sv_error *error)
{
    struct sv_geostrophic_row row = {.g_over_f = GRAVITY / (2 * ROTATION * sin(latitude * DEGREE))};
    if (metres_in(g->grid, "x_units", &row.dx, error) || metres_in(g->grid, "y_units", &row.dy, error))
        return -1;
    if (!(fabs(latitude) > equator))
        return sv_fail_usage(
            error, "the grid is a plane; give its --latitude, over %g degrees from the equator", equator);
    for (long j = 0; j < g->grid->y.count; j++)
        g->rows[j] = row;
    return 0;
}

static void lay_out_sphere(sv_geostrophy *g, double equator)
{
    const sv_axis *x = &g->grid->x;
    const bool closes = sv_axis_closes(x);
    g->period = closes && x->count >= SV_DERIVATIVE_POINTS ? 360 : 0;
    for (long j = 0; j < g->grid->y.count; j++) {
        const double degrees = sv_axis_at(&g->grid->y, j), phi = degrees * DEGREE;
        const bool equatorial = fabs(degrees) <= equator;
        g->equatorial_rows += equatorial;
        g->rows[j] = (struct sv_geostrophic_row){
            .g_over_f = equatorial || fabs(degrees) > 89.999 ? NAN : GRAVITY / (2 * ROTATION * sin(phi)),
            .turning = (tan(phi) + 1 / tan(phi)) / RADIUS,
            .dx = RADIUS * DEGREE * cos(phi),
            .dy = RADIUS * DEGREE};
    }
}

int sv_geostrophy_init(sv_geostrophy *g, const sv_header *grid, double equator, double latitude,
                       sv_pool *pool, sv_error *error)
{
    const size_t cells = sv_header_cells(grid);
    if (grid->x.count < 2 || grid->y.count < 2)
        return sv_fail(error, "a grid of %ld by %ld cells has no slopes; select a wider box", grid->x.count,
                       grid->y.count);
    if (grid->geographic && !isnan(latitude))
        return sv_fail_usage(error, "--latitude is for a plane grid, and this one has its own");
    *g = (sv_geostrophy){.grid = grid,
                         .rows = SV_NEW(pool, struct sv_geostrophic_row, grid->y.count),
                         .valid = SV_NEW(pool, bool, cells),
                         .east = SV_NEW(pool, sv_derivative, cells),
                         .north = SV_NEW(pool, sv_derivative, cells)};
    if (pool->failed)
        return sv_fail_memory(error);
    if (!grid->geographic)
        return lay_out_plane(g, equator, latitude, error);
    lay_out_sphere(g, equator);
    return 0;
}

void sv_geostrophy_set_sea(sv_geostrophy *g, const double *height)
{
    const int nx = (int)g->grid->x.count, cells = (int)sv_header_cells(g->grid);
    bool changed = false;
    for (int cell = 0; cell < cells; cell++) {
        const bool valid = isfinite(height[cell]);
        changed |= valid != g->valid[cell];
        g->valid[cell] = valid;
    }
    for (int cell = 0; changed && cell < cells; cell++) {
        const int i = cell % nx, j = cell / nx;
        if (!g->valid[cell])
            continue;
        g->east[cell] = sv_derivative_at(&(sv_grid_line){&g->grid->x, j * nx, 1, g->period}, g->valid, i);
        g->north[cell] = sv_derivative_at(&(sv_grid_line){&g->grid->y, i, nx, 0}, g->valid, j);
    }
}

void sv_geostrophy_flow(const sv_geostrophy *g, const double *height, double *u, double *v, double *vorticity)
{
    const size_t nx = (size_t)g->grid->x.count, cells = sv_header_cells(g->grid);
    for (size_t cell = 0; cell < cells; cell++) {
        const struct sv_geostrophic_row *row = &g->rows[cell / nx];
        const sv_derivative *east = &g->east[cell], *north = &g->north[cell];
        const double factor = g->valid[cell] ? row->g_over_f : NAN;
        const double h_y = sv_derivative_slope(north, height) / row->dy;
        u[cell] = -factor * h_y;
        v[cell] = factor * sv_derivative_slope(east, height) / row->dx;
        if (vorticity)
            vorticity[cell] =
                factor * (sv_derivative_apply(east, east->second, height) / (row->dx * row->dx) +
                          sv_derivative_apply(north, north->second, height) / (row->dy * row->dy) -
                          row->turning * h_y);
    }
}

/* An error's slope is its sd over a length, whose square is SCALE times the deformation radius of waves of
 * that speed, plus a cell's square. SCALE was fitted to the members on real tracks from 11 to 54 degrees
 * north. */
void sv_geostrophy_errors(const sv_geostrophy *g, const double *sd, double *u_sd, double *v_sd)
{
    static const double SCALE = 18.5e3, WAVE_SPEED = 2.7;
    for (long j = 0, cell = 0; j < g->grid->y.count; j++) {
        const struct sv_geostrophic_row *row = &g->rows[j];
        const double factor = fabs(row->g_over_f), length = sqrt(SCALE * WAVE_SPEED * factor / GRAVITY);
        const double east = factor / hypot(length, row->dy * g->grid->y.step);
        const double north = factor / hypot(length, row->dx * g->grid->x.step);
        for (long i = 0; i < g->grid->x.count; i++, cell++) {
            u_sd[cell] = g->valid[cell] ? east * sd[cell] : NAN;
            v_sd[cell] = g->valid[cell] ? north * sd[cell] : NAN;
        }
    }
}
