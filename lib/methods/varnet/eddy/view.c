#include "methods/varnet/eddy/view.h"

#include <math.h>
#include <string.h>

#include "base/random.h"

const sv_blur sv_gradient_blurs[SV_GRADIENT_SCALES] = {{0, 0}, {0.9, 1.5}, {1.8, 4}};
/* A smoothed weight below this is little. */
static const sv_real SLIGHT[SV_GRADIENT_SCALES] = {1, 0.1F, 0.05F};

/* Days on each side of a view that its filters read. */
enum { MARGIN = 16 };
/* The covariate's means over time, from the slowest; their differences are its bands. */
enum { BANDS = 3 };
static const sv_blur BAND_BLURS[BANDS] = {{0, 8}, {0, 2.5}, {0, 0.5}}, SLOW = {0, 6}, CLOUD = {3, 0.7};

/* Fields of the view with its margins, and planes of it. */
typedef struct {
    const sv_scene_view *view;
    sv_pool pool;
    sv_volume volume;
    long nx, ny, cells;
    sv_real *planes[SV_SCENE_PLANES], *scratch;
    sv_real *height, *eddies, *slow, *densities[SV_GRADIENT_SCALES];
    sv_real *bands[BANDS], *cover, *link;
    sv_real *now, *change, *vorticity, *tracer, *residual; /* planes of the voxels in hand */
} cutter;

/* The scene's node behind node i of the view, or -1 beyond the scene unless the field `goes_on`. */
static long source(const sv_scene_view *view, int axis, long i, bool goes_on)
{
    const long node =
        view->first[axis] + (sv_image_mirrors(view->image, axis) ? view->size.n[axis] - 1 - i : i);
    const long nearest = SV_MIN(SV_MAX(node, 0), view->scene->mesh.n[axis] - 1);
    return goes_on || nearest == node ? nearest : -1;
}

/* Beyond the scene the plane is `beyond`, or goes on as at its edge if that is infinite. NULL is all beyond.
 */
static void cut_plane(const cutter *c, const sv_real *plane, sv_real sign, sv_real beyond, sv_real *out)
{
    for (long y = 0; y < c->ny; y++) {
        const long row = plane ? source(c->view, SV_NORTH, y, isinf(beyond)) : -1;
        for (long x = 0; x < c->nx; x++) {
            const long column = source(c->view, SV_EAST, x, isinf(beyond));
            *out++ =
                row < 0 || column < 0 ? beyond : sign * plane[row * c->view->scene->mesh.n[SV_EAST] + column];
        }
    }
}

static sv_real *cut(cutter *c, const sv_real *field, sv_real sign, sv_real beyond, int lag)
{
    const sv_volume mesh = c->view->scene->mesh;
    sv_real *out = SV_NEW(&c->pool, sv_real, sv_volume_size(c->volume));
    for (long t = 0; out && t < c->volume.n[SV_TIME]; t++) {
        const long day = source(c->view, SV_TIME, t - MARGIN, isinf(beyond));
        const sv_real *plane = day < 0 ? NULL : field + (day + lag) % mesh.n[SV_TIME] * sv_volume_cells(mesh);
        cut_plane(c, plane, sign, beyond, out + t * c->cells);
    }
    return out;
}

static sv_real *smoothed(cutter *c, const sv_real *field, sv_blur blur)
{
    sv_real *out = field ? sv_pool_copy(&c->pool, field, sv_volume_size(c->volume), sizeof *out) : NULL;
    if (out)
        sv_volume_smooth(c->volume, blur, out, c->scratch);
    return out;
}

/* Fills a field with smooth noise whose sd is 1. */
static void fill_noise(cutter *c, const char *purpose, sv_blur grain, sv_real *field)
{
    const size_t size = sv_volume_size(c->volume);
    const uint64_t key = sv_random_key(c->view->spoiling.key, purpose, 0, 0);
    double squares = 0;
    for (size_t i = 0; i < size; i++)
        field[i] = (sv_real)(sv_random_uniform(key, i) - 0.5);
    sv_volume_smooth(c->volume, grain, field, c->scratch);
    for (size_t i = 0; i < size; i++)
        squares += field[i] * field[i];
    const sv_real factor = (sv_real)sqrt((double)size / squares);
    for (size_t i = 0; i < size; i++)
        field[i] *= factor;
}

static void spoil(cutter *c, sv_real *field, sv_real *noise)
{
    const sv_spoiling *how = &c->view->spoiling;
    const size_t size = sv_volume_size(c->volume);
    const sv_real *blurred =
        how->blur.cells > 0 ? sv_volume_mean(c->volume, how->blur, field, &c->pool) : NULL;
    for (size_t i = 0; blurred && i < size; i++)
        field[i] = isnan(field[i]) ? NAN : blurred[i];
    if (how->noise > 0) {
        const sv_real kept = (sv_real)(1 / hypot(1, how->noise));
        fill_noise(c, "noise", how->grain, noise);
        for (size_t i = 0; i < size; i++) {
            field[i] = kept * (field[i] + (sv_real)how->noise * noise[i]);
            c->link[i] *= kept;
        }
    }
    if (how->clouds > 0) {
        /* The logistic's quantile stands for the normal one. */
        const double level = 0.6 * log(how->clouds / (1 - how->clouds));
        fill_noise(c, "clouds", CLOUD, noise);
        for (size_t i = 0; i < size; i++)
            field[i] = noise[i] < level ? NAN : field[i];
    }
}

/* In a gap, each band falls back on the slower one. */
static void cut_covariate(cutter *c)
{
    const sv_scene_view *view = c->view;
    const size_t size = sv_volume_size(c->volume);
    sv_real *field = cut(c, view->scene->covariate, sv_image_sign(view->image), NAN, view->spoiling.lag);
    sv_real *known = SV_NEW(&c->pool, sv_real, size);
    c->link = cut(c, view->scene->link, view->spoiling.lag ? 0.2F : 1, 0, 0);
    if (c->pool.failed)
        return;
    spoil(c, field, known);
    for (size_t i = 0; i < size; i++) {
        known[i] = !isnan(field[i]);
        field[i] = isnan(field[i]) ? 0 : field[i];
    }
    for (int k = 0; k < BANDS; k++) {
        sv_real *band = c->bands[k] = smoothed(c, field, BAND_BLURS[k]);
        c->cover = smoothed(c, known, BAND_BLURS[k]);
        for (size_t i = 0; !c->pool.failed && i < size; i++)
            band[i] = (band[i] + (k ? 0.1F * c->bands[k - 1][i] : 0)) / (c->cover[i] + 0.1F);
    }
}

static void cut_observations(cutter *c, const sv_eddy_inputs *inputs)
{
    const size_t size = sv_volume_size(c->view->size), start = MARGIN * (size_t)c->cells;
    const sv_real *weight = cut(c, c->view->scene->weight, 1, 0, 0);
    const sv_real *pull = cut(c, c->view->scene->pull, sv_image_sign(c->view->image), 0, 0);
    for (int k = 0; k < SV_GRADIENT_SCALES; k++)
        c->densities[k] = smoothed(c, weight, sv_gradient_blurs[k]);
    if (c->pool.failed)
        return;
    memcpy(inputs->weight, weight + start, size * sizeof *weight);
    memcpy(inputs->pull, pull + start, size * sizeof *pull);
    for (int k = 0; k < SV_GRADIENT_SCALES; k++)
        for (size_t i = 0; i < size; i++)
            inputs->preconditioners[k][i] = 2 / (c->densities[k][start + i] + SLIGHT[k]);
}

/* The centred differences of a plane at a cell, and its Laplacian. */
typedef struct {
    sv_real east, north, laplacian;
} slopes;

static inline slopes slopes_at(const cutter *c, const sv_real *plane, long x, long y)
{
    const sv_real *at = plane + y * c->nx + x;
    const sv_real west = at[-(x > 0)], east = at[x + 1 < c->nx];
    const sv_real south = at[-c->nx * (y > 0)], north = at[c->nx * (y + 1 < c->ny)];
    return (slopes){(east - west) / 2, (north - south) / 2, east + west + north + south - 4 * *at};
}

static inline sv_real jacobian(slopes a, slopes b)
{
    return a.east * b.north - a.north * b.east;
}

/* The mean of a field over the two days from item i. */
static inline sv_real pair(const cutter *c, const sv_real *field, long i)
{
    return (field[i] + field[i + c->cells]) / 2;
}

/* The planes of the two days from item `start`. The residual is that of a tracer which the guess carries. */
static void prepare_planes(const cutter *c, long start)
{
    for (long cell = 0, i = start; cell < c->cells; cell++, i++) {
        c->now[cell] = pair(c, c->height, i);
        c->change[cell] = c->height[i + c->cells] - c->height[i];
        c->tracer[cell] = c->cover ? pair(c, c->bands[2], i) : 0;
    }
    for (long y = 0, cell = 0; y < c->ny; y++)
        for (long x = 0; x < c->nx; x++, cell++) {
            const slopes height = slopes_at(c, c->now, x, y);
            const sv_real pace = c->planes[SV_SCENE_PACE][cell] / c->planes[SV_SCENE_SD][cell];
            c->vorticity[cell] = height.laplacian;
            if (c->cover)
                c->residual[cell] = c->bands[2][start + cell + c->cells] - c->bands[2][start + cell] +
                                    pace * jacobian(height, slopes_at(c, c->tracer, x, y));
        }
}

/* Each feature is about 1 in size. Returns the end of them. */
static inline sv_real *put_flow(const cutter *c, long i, long x, long y, sv_real *f)
{
    const long cell = y * c->nx + x, voxel = 2 * c->cells;
    const sv_real per_sd = 1 / c->planes[SV_SCENE_SD][cell], eddies = pair(c, c->eddies, i);
    const sv_real before = pair(c, c->eddies, i - voxel), after = pair(c, c->eddies, i + voxel);
    const slopes height = slopes_at(c, c->now, x, y), mean = slopes_at(c, c->planes[SV_SCENE_MEAN], x, y);
    const sv_real transport = jacobian(height, slopes_at(c, c->vorticity, x, y)) * per_sd * per_sd;
    *f++ = eddies;
    *f++ = 4 * (eddies - pair(c, c->slow, i));
    *f++ = 10 * c->change[cell] * per_sd;
    *f++ = 3 * (after - before);
    *f++ = 10 * (after + before - 2 * eddies);
    *f++ = 3 * height.east * per_sd;
    *f++ = 3 * height.north * per_sd;
    *f++ = 3 * (sv_real)sqrt((double)(height.east * height.east + height.north * height.north)) * per_sd - 1;
    *f++ = 3 * height.laplacian * per_sd;
    *f++ = 15 * slopes_at(c, c->change, x, y).laplacian * per_sd;
    *f++ = 15 * transport * c->planes[SV_SCENE_PACE][cell];
    *f++ = 3 * mean.east * per_sd;
    *f++ = 3 * mean.north * per_sd;
    return f;
}

/* From -1 for none to 1 for much, and 0 at `usual`. */
static inline sv_real beside(sv_real value, sv_real usual)
{
    return (value - usual) / (value + usual);
}

static inline sv_real *put_setting(const cutter *c, long i, long cell, sv_real *f)
{
    *f++ = 1 + beside(c->densities[0][i], 1);
    *f++ = 1 + beside(c->densities[0][i + c->cells], 1);
    *f++ = 1.5F * beside(pair(c, c->densities[1], i), 0.15F);
    *f++ = 2 * beside(pair(c, c->densities[2], i), 0.2F);
    *f++ = 2 * (1 - c->planes[SV_SCENE_SEA][cell]);
    *f++ = 2 * beside(c->planes[SV_SCENE_PACE][cell], 1);
    *f++ = 2 * beside(c->planes[SV_SCENE_MISFIT][cell], 0.3F * c->planes[SV_SCENE_SD][cell]);
    *f++ = 4 * c->planes[SV_SCENE_LATITUDE][cell] - 1.6F;
    *f++ = sv_image_sign(c->view->image) / 2;
    *f++ = (sv_real)sv_image_mirrors(c->view->image, SV_EAST) - 0.5F;
    return f;
}

static inline void put_covariate(const cutter *c, long i, long x, long y, sv_real *f)
{
    const sv_real slow = pair(c, c->bands[0], i), middle = pair(c, c->bands[1], i),
                  now = pair(c, c->bands[2], i);
    const sv_real link = pair(c, c->link, i), cover = pair(c, c->cover, i);
    const slopes tracer = slopes_at(c, c->tracer, x, y);
    *f++ = 1.5F * slow;
    *f++ = 3 * (middle - slow);
    *f++ = 3 * (now - middle);
    *f++ = 2 * (c->bands[2][i + c->cells] - c->bands[2][i]);
    *f++ = 2 * (pair(c, c->bands[2], i - 2 * c->cells) - pair(c, c->bands[2], i + 2 * c->cells));
    *f++ = 2 * (middle - link * pair(c, c->eddies, i));
    *f++ = 2 * tracer.east;
    *f++ = 2 * tracer.north;
    *f++ = tracer.laplacian;
    *f++ = 2 * c->residual[y * c->nx + x];
    *f++ = 8 * jacobian(tracer, slopes_at(c, c->residual, x, y));
    *f++ = 2 * link;
    *f = cover;
}

static void put_features(const cutter *c, sv_real *features)
{
    const size_t count = sv_volume_size(c->view->size) / 2 * SV_EDDY_FEATURES;
    sv_real *voxel = memset(features, 0, count * sizeof *features);
    for (long day = 0; day < c->view->size.n[SV_TIME]; day += 2) {
        long i = (MARGIN + day) * c->cells;
        prepare_planes(c, i);
        for (long y = 0, cell = 0; y < c->ny; y++)
            for (long x = 0; x < c->nx; x++, cell++, i++, voxel += SV_EDDY_FEATURES) {
                const bool sea = c->planes[SV_SCENE_SEA][cell] > 0;
                sv_real *next = put_setting(c, i, cell, voxel);
                next = sea ? put_flow(c, i, x, y, next) : next;
                if (sea && c->cover)
                    put_covariate(c, i, x, y, next);
            }
    }
    /* Each is bounded softly, at 6. */
    for (size_t i = 0; i < count; i++)
        features[i] /= 1 + (sv_real)fabs((double)features[i]) / 6;
}

int sv_view_fill(const sv_scene_view *view, const sv_eddy_inputs *inputs, sv_error *error)
{
    const sv_scene *scene = view->scene;
    const sv_real sign = sv_image_sign(view->image);
    cutter c = {view, .volume = sv_volume_with(view->size, view->size.n[SV_TIME] + 2 * MARGIN),
                view->size.n[SV_EAST], view->size.n[SV_NORTH], (long)sv_volume_cells(view->size)};
    sv_real **planes[] = {&c.now, &c.change, &c.vorticity, &c.tracer, &c.residual};
    for (int k = 0; k < SV_COUNT(planes); k++)
        *planes[k] = SV_NEW(&c.pool, sv_real, c.cells);
    for (int k = 0; k < SV_SCENE_PLANES; k++)
        if ((c.planes[k] = SV_NEW(&c.pool, sv_real, c.cells)))
            cut_plane(&c, scene->planes[k], k == SV_SCENE_MEAN ? sign : 1, k == SV_SCENE_SEA ? 0 : INFINITY,
                      c.planes[k]);
    if ((c.scratch = SV_NEW(&c.pool, sv_real, sv_volume_size(c.volume)))) {
        c.height = cut(&c, scene->height, sign, INFINITY, 0);
        c.eddies = cut(&c, scene->eddies, sign, INFINITY, 0);
        c.slow = smoothed(&c, c.eddies, SLOW);
        cut_observations(&c, inputs);
        if (scene->covariate && !view->spoiling.dropped)
            cut_covariate(&c);
    }
    const int status = c.pool.failed ? sv_fail_memory(error) : 0;
    if (!status)
        put_features(&c, inputs->features);
    sv_pool_free(&c.pool);
    return status;
}
