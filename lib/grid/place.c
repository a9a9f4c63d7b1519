#include "grid/place.h"

#include "base/text.h"

static sv_axis cells_across(double start, double length, long count)
{
    double step = length / (double)count;
    return (sv_axis){count, start + step / 2, step, NULL};
}

int sv_place_cells(const char *box, long nx, long ny, sv_axis *x, sv_axis *y, sv_error *error)
{
    double edges[4];
    if (!sv_parse_reals(box, ',', 4, edges))
        return sv_fail_usage(error, "--box takes W,E,S,N in degrees, not '%s'", box);
    double west = edges[0], east = edges[1], south = edges[2], north = edges[3];
    double width = east - west + (east < west ? 360 : 0);
    if (west < -360 || west > 720 || width <= 0 || width > 360)
        return sv_fail_usage(error, "--box %s: W and E must be longitudes at most 360 degrees apart", box);
    if (south < -90 || south >= north || north > 90)
        return sv_fail_usage(error, "--box %s: S must be below N, and both within -90..90", box);
    *x = cells_across(west, width, nx);
    *y = cells_across(south, north - south, ny);
    return 0;
}

int sv_place_date(const char *date, double *time, sv_error *error)
{
    double span;
    if (!sv_parse_date(SV_CALENDAR_STANDARD, date, time, &span))
        return sv_fail_usage(error, "--date takes YYYY-MM-DD or YYYY-MM-DDTHH:MM, not '%s'", date);
    return 0;
}
