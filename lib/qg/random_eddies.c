/* An eddy adds  a sin²(π age / life) (1 − d² / R²)⁴  within the chord R of its centre. Sites lie SPACING R
 * apart, and each has three eddies a third of a life apart, so that the squares of their envelopes add up to
 * 9/8. With standard normal a, the variance is then π / (8 SPACING²) everywhere. */
#include "qg/random_eddies.h"

#include <math.h>

#include "base/random.h"
#include "grid/place.h"

static const double DEGREE = M_PI / 180, DAY = 86400, ROTATION = 7.292e-5, SPACING = 0.7;
enum { AT_A_SITE = 3 };

/* In m/s: the speed of gravity waves, the fastest drift to the west, each eddy's own drift at most, and the
 * Antarctic Circumpolar Current. */
static const double WAVE_SPEED = 2.7, FASTEST = 0.2, WANDER = 0.03, CIRCUMPOLAR = 0.03;
/* R is so many km where the deformation radius is 30, and grows with its square root. */
static const double RADIUS = 185, REFERENCE_RADIUS = 30;
/* In days, at the equator and at the poles. */
static const double SHORTEST_LIFE = 40, LONGEST_LIFE = 120;

static const struct kind {
    double size, life; /* over those of the usual eddy */
    double variance;   /* its share */
} KINDS[] = {{0.5, 0.5, 0.06}, {1, 1, 0.6}, {2, 1, 0.22}, {8, 2, 0.12}};

/* The sd in m is the hypotenuse of QUIET and of these Gaussian hills, whose places and widths are degrees. */
static const double QUIET = 0.04;
static const struct hill {
    double sd, latitude, height, longitude, width;
} HILLS[] = {
    {0.06, 27, 14, 0, INFINITY},  /* the northern subtropics */
    {0.05, -28, 14, 0, INFINITY}, /* the southern */
    {0.09, -50, 8, 0, INFINITY},  /* the Southern Ocean */
    {0.25, 39, 4, -58, 14},       /* the Gulf Stream */
    {0.25, 35, 4, 153, 14},       /* the Kuroshio */
    {0.25, -40, 4, 30, 20},       /* the Agulhas Current */
    {0.22, -42, 5, -48, 8},       /* the Brazil Current */
    {0.18, -34, 5, 155, 5},       /* the East Australian Current */
};

static double sd_at(double longitude, double latitude)
{
    double variance = QUIET * QUIET;
    for (const struct hill *h = HILLS; h < HILLS + SV_COUNT(HILLS); h++) {
        const double east = remainder(longitude - h->longitude, 360) / h->width;
        const double north = (latitude - h->latitude) / h->height;
        variance += h->sd * h->sd * exp(-east * east - north * north);
    }
    return sqrt(variance);
}

/* The eddies of one kind along a parallel. Angles are radians, and times are days. */
typedef struct {
    double latitude, radius, life, drift;
    double weight;
    long sites;
    uint64_t key;
} belt;

static belt belt_at(const struct kind *kind, double latitude, uint64_t key)
{
    const double metres = 1000 * SV_EARTH_RADIUS;
    const double f = 2 * ROTATION * sin(latitude), beta = 2 * ROTATION * cos(latitude) / metres;
    const double deformation = WAVE_SPEED / sqrt(f * f + 2 * fabs(beta) * WAVE_SPEED);
    const double long_waves = beta * deformation * deformation;
    const double current = CIRCUMPOLAR * exp(-pow((latitude / DEGREE + 54) / 7, 2));
    const double radius = kind->size * RADIUS * sqrt(deformation / 1000 / REFERENCE_RADIUS) / SV_EARTH_RADIUS;
    return (belt){latitude,
                  radius,
                  kind->life * (SHORTEST_LIFE + (LONGEST_LIFE - SHORTEST_LIFE) * fabs(sin(latitude))),
                  (current - long_waves / hypot(1, long_waves / FASTEST)) * DAY / metres,
                  sqrt(kind->variance * 8 / M_PI) * SPACING,
                  lround(fmax(2 * M_PI * cos(latitude) / (SPACING * radius), 1)),
                  key};
}

typedef struct {
    const sv_axis *x, *y;
    double *cos_x, *sin_x; /* [nx] */
    double *field;         /* [ny][nx] */
} canvas;

static sv_range indices_within(const sv_axis *axis, double centre, double reach)
{
    return (sv_range){
        (long)fmax(ceil((centre - reach - axis->first) / axis->step), 0),
        (long)fmin(floor((centre + reach - axis->first) / axis->step), (double)axis->count - 1)};
}

/* The angle east of the grid's middle, within half a turn. */
static double from_middle(const sv_axis *x, double longitude)
{
    return remainder(longitude - (x->first + x->step * (double)(x->count - 1) / 2), 360);
}

/* row += height q⁴ where q = a cos x + b sin x + c is positive. */
static void add_run(const canvas *c, sv_range run, const double q[3], double height, double *restrict row)
{
    for (long i = run.first; i <= run.last; i++) {
        const double inside = q[0] * c->cos_x[i] + q[1] * c->sin_x[i] + q[2];
        const double square = inside * (inside + fabs(inside)) / 2;
        row[i] += height * square * square;
    }
}

/* The squared chord between two unit vectors is 2 less twice their product. */
static void add_eddy(const canvas *c, double longitude, double latitude, double radius, double height)
{
    const double reach = 2 * asin(radius / 2), scale = 2 / (radius * radius);
    const double level = cos(latitude), up = sin(latitude), along = cos(longitude), across = sin(longitude);
    const bool covers_pole = fabs(latitude) + reach >= M_PI / 2;
    const double width = covers_pole ? 180 : asin(sin(reach) / level) / DEGREE;
    const double middle = c->x->first + c->x->step * (double)(c->x->count - 1) / 2;
    const double centre = covers_pole ? middle : middle + from_middle(c->x, longitude / DEGREE);
    const sv_range rows = indices_within(c->y, latitude / DEGREE, reach / DEGREE);
    for (int turn = -360; turn <= 360; turn += 360) {
        const sv_range run = indices_within(c->x, centre + turn, width);
        for (long j = rows.first; run.first <= run.last && j <= rows.last; j++) {
            const double y = sv_axis_at(c->y, j) * DEGREE, flat = scale * level * cos(y);
            const double q[] = {flat * along, flat * across, 1 + scale * (up * sin(y) - 1)};
            add_run(c, run, q, height, c->field + j * c->x->count);
        }
    }
}

/* An eddy passes through its site's own patch at half its life, on a great circle that touches the belt. */
static void add_site(const canvas *c, const belt *b, long site, double time)
{
    const double lives = time / b->life + sv_random_uniform(b->key, (uint64_t)site);
    const double wander = WANDER * DAY / (1000 * SV_EARTH_RADIUS);
    for (long newest = (long)floor(AT_A_SITE * lives), k = newest - AT_A_SITE + 1; k <= newest; k++) {
        sv_random random = {sv_random_key(b->key, "eddy", site, k), 2};
        const double age = lives - (double)k / AT_A_SITE, days = (age - 0.5) * b->life;
        const double longitude = 2 * M_PI * ((double)site + sv_random_next(&random)) / (double)b->sites;
        const double latitude = b->latitude + SPACING * b->radius * (sv_random_next(&random) - 0.5);
        const double east = days * (b->drift + wander * (2 * sv_random_next(&random) - 1));
        const double north = latitude + days * wander * (2 * sv_random_next(&random) - 1);
        const double x = cos(east) * cos(north), y = sin(east), z = cos(east) * sin(north);
        add_eddy(c, longitude + atan2(y, x), asin(z), b->radius,
                 b->weight * sv_random_normal(random.key, 0) * pow(sin(M_PI * age), 2));
    }
}

/* Sites whose eddies cannot reach the grid are passed over. */
static void add_belt(const canvas *c, const belt *b, double time)
{
    const double travel = b->life * (fabs(b->drift) + 2 * WANDER * DAY / (1000 * SV_EARTH_RADIUS)) / 2;
    const double reach = (travel + (1.1 + 2 * SPACING) * b->radius) / DEGREE, latitude = b->latitude / DEGREE;
    const double width = reach / cos(fmin(fabs(latitude) + reach, 90) * DEGREE);
    const sv_range rows = indices_within(c->y, latitude, reach);
    for (long site = 0; rows.first <= rows.last && site < b->sites; site++)
        if (fabs(from_middle(c->x, 360.0 * (double)site / (double)b->sites)) <=
            width + c->x->step * (double)c->x->count / 2)
            add_site(c, b, site, time);
}

static void add_kind(const canvas *c, int kind, uint64_t seed, double time)
{
    double edge = -M_PI / 2;
    for (long row = 0; edge < M_PI / 2; row++) {
        const double height = SPACING * belt_at(&KINDS[kind], edge, 0).radius;
        const belt b = belt_at(&KINDS[kind], edge + height / 2, sv_random_key(seed, "belt", kind, row));
        add_belt(c, &b, time);
        edge += height;
    }
}

static int draw_steps(sv_stage *stage, const canvas *c, const double *sd, uint64_t seed, sv_error *error)
{
    const size_t cells = sv_header_cells(&stage->out);
    for (long t = 0; t < stage->out.time.count; t++) {
        for (size_t cell = 0; cell < cells; cell++)
            c->field[cell] = 0;
        for (int kind = 0; kind < SV_COUNT(KINDS); kind++)
            add_kind(c, kind, seed, sv_axis_at(&stage->out.time, t));
        for (size_t cell = 0; cell < cells; cell++)
            c->field[cell] *= sd[cell];
        if (sv_stage_put(stage, t, "truth", c->field, error) || sv_stage_emit(stage, t + 1, t + 1, error))
            return -1;
    }
    return 0;
}

int sv_random_eddies_draw(sv_stage *stage, const double *sea, uint64_t seed, sv_error *error)
{
    sv_header *out = &stage->out;
    const long nx = out->x.count, cells = nx * out->y.count;
    sv_pool pool = {0};
    const canvas c = {&out->x, &out->y, SV_NEW(&pool, double, nx), SV_NEW(&pool, double, nx),
                      SV_NEW(&pool, double, cells)};
    double *sd = SV_NEW(&pool, double, cells);
    for (long i = 0; !pool.failed && i < nx; i++) {
        c.cos_x[i] = cos(sv_axis_at(c.x, i) * DEGREE);
        c.sin_x[i] = sin(sv_axis_at(c.x, i) * DEGREE);
    }
    for (long cell = 0; !pool.failed && cell < cells; cell++)
        sd[cell] = sea[cell] ? sd_at(sv_axis_at(c.x, cell % nx), sv_axis_at(c.y, cell / nx)) : NAN;
    const bool failed =
        (pool.failed && sv_fail_memory(error)) ||
        sv_header_declare(out, "truth", SV_FLOAT32, "time,y,x", "m", "simulated sea level anomaly", error) ||
        sv_stage_begin(stage, error) || draw_steps(stage, &c, sd, seed, error) ||
        sv_stage_finish(stage, error);
    sv_pool_free(&pool);
    return -failed;
}
