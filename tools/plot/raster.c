#include "plot/raster.h"

#include "grid/place.h"
#include "io/import/coast.h"

/* In pixels: the shortest side of a map, and the least distance between two points of the coast. */
enum { LEAST_SIDE = 8 };
static const double COAST_STEP = 0.8;

ruler raster_ruler(const sv_axis *axis)
{
    return (ruler){"", axis->first - axis->step / 2, sv_axis_at(axis, axis->count - 1) + axis->step / 2,
                   .calendar = SV_CALENDAR_NONE};
}

/* The length of a degree of longitude in degrees of latitude, at this share of the map's height. */
static double squeeze_at(const raster *r, double share)
{
    double latitude = r->y.low + share * (r->y.high - r->y.low);
    return r->header->geographic ? fmax(cos(latitude * M_PI / 180), 1e-3) : 1;
}

static sv_axis pixel_axis(const ruler *edges, int count)
{
    double size = (edges->high - edges->low) / count;
    return (sv_axis){count, edges->low + size / 2, size, NULL};
}

static void keep_spot(raster *r, spot s)
{
    spot *coast = sv_pool_grow(&r->figure->pool, r->coast, (size_t)r->coast_count, sizeof s);
    if (coast)
        (r->coast = coast)[r->coast_count++] = s;
}

static bool inside(spot s)
{
    return s.x >= 0 && s.x <= 1 && s.y >= 0 && s.y <= 1;
}

/* A point that is close to the one before it gives way to the next. A line that is all within a pixel, or
 * off the map, is dropped when the next one starts. */
static void take_coast(void *context, double longitude, double latitude, bool starts)
{
    raster *r = context;
    long first = r->coast_count;
    bool seen = false;
    for (; starts && first > 0 && !isnan(r->coast[first - 1].x); first--)
        seen |= inside(r->coast[first - 1]);
    const spot *last = r->coast_count > 1 ? r->coast + r->coast_count - 1 : NULL;
    bool close = last && hypot((double)(last->x - last[-1].x) * r->width,
                               (double)(last->y - last[-1].y) * r->height) < COAST_STEP;
    if (starts && first > 0 && (!seen || (close && r->coast_count - first == 2)))
        r->coast_count = first;
    else if (starts)
        keep_spot(r, (spot){NAN, NAN});
    else
        r->coast_count -= close;
    keep_spot(r, (spot){(float)((longitude - r->x.low) / (r->x.high - r->x.low)),
                        (float)((latitude - r->y.low) / (r->y.high - r->y.low))});
}

/* With no shoreline to read, the mask alone shows the land. */
static int find_coast(raster *r, sv_error *error)
{
    figure *f = r->figure;
    if (!f->coast && !f->no_coast && !(f->coast = sv_coast_read(&f->pool, error)))
        f->no_coast = figure_text(f, "%s", error->message);
    if (!f->coast)
        return 0;
    sv_axis x = pixel_axis(&r->x, r->width), y = pixel_axis(&r->y, r->height);
    r->sea_pixels = SV_NEW(&f->pool, double, (long)r->width * r->height);
    r->sea_cells = SV_NEW(&f->pool, double, sv_header_cells(r->header));
    sv_coast_trace(f->coast, (double[]){r->x.low, r->x.high, r->y.low, r->y.high}, take_coast, r);
    if (f->pool.failed)
        return sv_fail_memory(error);
    return sv_coast_mask(f->coast, &x, &y, r->sea_pixels, error)
               ? -1
               : sv_coast_mask(f->coast, &r->header->x, &r->header->y, r->sea_cells, error);
}

int raster_open(raster *r, figure *f, const sv_header *header, const double *mask, sv_error *error)
{
    *r = (raster){f, header, mask, raster_ruler(&header->x), .y = raster_ruler(&header->y)};
    r->x.label = header->geographic ? "" : "x";
    r->y.label = header->geographic ? "" : "y";
    r->x.sides = header->geographic ? "WE" : NULL;
    r->y.sides = header->geographic ? "SN" : NULL;
    /* A long map keeps the area of a square one, until it is three times as wide or twice as tall. */
    double aspect = (r->y.high - r->y.low) / ((r->x.high - r->x.low) * squeeze_at(r, 0.5));
    double width = f->request.width * (aspect < 1 ? fmin(1 / sqrt(aspect), 3) : fmin(2 / aspect, 1));
    r->width = f->detail * (int)fmax(round(width), LEAST_SIDE);
    r->height = f->detail * (int)fmax(round(width * aspect), LEAST_SIDE);
    bool on_earth =
        header->geographic && r->y.low > -180 && r->y.high < 180 && r->x.low > -720 && r->x.high < 720;
    return on_earth && !f->request.no_coast ? find_coast(r, error) : 0;
}

/* The cells under pixel i of `count`: the nearest to its middle, or all whose centres are in it. */
static sv_range cells_under(const sv_axis *axis, const ruler *edges, int i, int count)
{
    double size = (edges->high - edges->low) / count, most = (double)axis->count - 1;
    double from = sv_axis_locate(axis, edges->low + i * size),
           to = sv_axis_locate(axis, edges->low + (i + 1) * size);
    double first = to - from > 1 ? ceil(from) : round((from + to) / 2),
           last = to - from > 1 ? floor(to) : first;
    return (sv_range){(long)fmax(0, fmin(first, most)), (long)fmax(0, fmin(last, most))};
}

/* The mean of the values in a block of cells; NaN if it has none, and LAND if the mask leaves all out. */
static float mean_over(const raster *r, const double *field, sv_range columns, sv_range rows)
{
    double sum = 0, count = 0;
    bool sea = false;
    for (long y = rows.first; y <= rows.last; y++)
        for (long x = columns.first; x <= columns.last; x++) {
            long cell = y * r->header->x.count + x;
            bool wet = !r->mask || r->mask[cell] > 0, known = wet && isfinite((float)field[cell]);
            sea |= wet;
            sum += known ? field[cell] : 0;
            count += known;
        }
    return count > 0 ? (float)(sum / count) : sea ? NAN : LAND;
}

/* The shoreline trims the cells that are mostly sea, but hides no others: a lake is land to it. With no mask
 * it hides no value at all. */
static float beside_shore(const raster *r, float value, long pixel, long cell)
{
    if (r->sea_pixels[pixel] > 0)
        return value == LAND ? LEFT_OUT : value;
    return (r->mask ? r->sea_cells[cell] > 0 : isnan(value)) ? LAND : value;
}

int raster_pixels(const raster *r, const double *field, part *p, sv_error *error)
{
    const sv_header *in = r->header;
    if (!(p->pixels = SV_NEW(&r->figure->pool, float, (long)r->width * r->height)))
        return sv_fail_memory(error);
    for (long y = 0, pixel = 0; y < r->height; y++) {
        sv_range rows = cells_under(&in->y, &r->y, (int)y, r->height);
        for (int x = 0; x < r->width; x++, pixel++) {
            sv_range columns = cells_under(&in->x, &r->x, x, r->width);
            float value = mean_over(r, field, columns, rows);
            long cell = rows.first * in->x.count + columns.first;
            p->pixels[pixel] = r->sea_pixels ? beside_shore(r, value, pixel, cell) : value;
        }
    }
    return 0;
}

static int count_arrows(const raster *r, int pixels, const sv_axis *axis)
{
    return (int)SV_MAX(SV_MIN(pixels / (r->figure->detail * ARROW_SPACING), axis->count), 1);
}

bool raster_blurs_eddies(const raster *r)
{
    static const double WIDEST = 2.5; /* degrees */
    const int up = count_arrows(r, r->height, &r->header->y);
    return r->header->geographic && up < r->header->y.count && (r->y.high - r->y.low) / up > WIDEST;
}

int raster_arrows(const raster *r, const double *east, const double *north, part *p, sv_error *error)
{
    const sv_header *in = r->header;
    int across = count_arrows(r, r->width, &in->x), up = count_arrows(r, r->height, &in->y);
    if (!(p->arrows = SV_NEW(&r->figure->pool, arrow, across * up)))
        return sv_fail_memory(error);
    for (int j = 0; j < up; j++)
        for (int i = 0; i < across; i++) {
            sv_range columns = cells_under(&in->x, &r->x, i, across),
                     rows = cells_under(&in->y, &r->y, j, up);
            spot middle = {((float)i + 0.5F) / (float)across, ((float)j + 0.5F) / (float)up};
            double u = mean_over(r, east, columns, rows), v = mean_over(r, north, columns, rows);
            float beneath = p->pixels[(long)(middle.y * (float)r->height) * r->width +
                                      (long)(middle.x * (float)r->width)];
            /* Away from the middle latitude the map is stretched, and the direction must be too. */
            double angle = atan2(v, u * squeeze_at(r, 0.5) / squeeze_at(r, middle.y)), speed = hypot(u, v);
            if (isfinite((float)speed) && !isinf(beneath))
                p->arrows[p->arrow_count++] =
                    (arrow){middle, (float)(speed * cos(angle)), (float)(speed * sin(angle))};
        }
    return 0;
}

/* The mean of a field's values. */
static double usual_value(const raster *r, const double *field)
{
    double sum = 0, count = 0;
    for (size_t cell = 0; cell < sv_header_cells(r->header); cell++) {
        sum += isfinite(field[cell]) ? field[cell] : 0;
        count += isfinite(field[cell]) != 0;
    }
    return sum / count;
}

int raster_ellipses(const raster *r, double *const fields[3], part *p, sv_error *error)
{
    enum { CORNERS = 24, LEAST_PIXELS = 16 };
    const sv_header *in = r->header;
    const double unit = in->geographic ? SV_EARTH_RADIUS * M_PI / 180 : 1;
    const double width = unit * (r->x.high - r->x.low), height = unit * (r->y.high - r->y.low);
    const double apart =
        fmax(2.4 * usual_value(r, fields[0]), height * LEAST_PIXELS * r->figure->detail / r->height);
    const int across = (int)fmax(width * squeeze_at(r, 0.5) / apart, 1), up = (int)fmax(height / apart, 1);
    spot *next = p->ellipses = SV_NEW(&r->figure->pool, spot, (long)across * up * (CORNERS + 2));
    if (!next)
        return sv_fail_memory(error);
    for (int j = 0; j < up; j++)
        for (int i = 0; i < across; i++) {
            const double x = (i + 0.5) / across, y = (j + 0.5) / up;
            const sv_range columns = cells_under(&in->x, &r->x, i, across),
                           rows = cells_under(&in->y, &r->y, j, up);
            const long cell = (rows.first + rows.last) / 2 * in->x.count + (columns.first + columns.last) / 2;
            const double angle = fields[2][cell] * M_PI / 180;
            if (!isfinite(fields[0][cell] + fields[1][cell] + angle))
                continue;
            for (int k = 0; k <= CORNERS; k++) {
                const double a = fields[0][cell] * cos(2 * M_PI * k / CORNERS),
                             b = fields[1][cell] * sin(2 * M_PI * k / CORNERS);
                *next++ = (spot){(float)(x + (a * cos(angle) - b * sin(angle)) / (width * squeeze_at(r, y))),
                                 (float)(y + (a * sin(angle) + b * cos(angle)) / height)};
            }
            *next++ = (spot){NAN, NAN};
        }
    p->ellipse_count = next - p->ellipses;
    return 0;
}
