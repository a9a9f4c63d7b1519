#include "methods/varnet/eddy/scene.h"

#include <math.h>

#include "grid/place.h"
#include "grid/sample.h"

static const double DAY = 86400, GRAVITY = 9.81, ROTATION = 7.292e-5, WAVE_SPEED = 2.7;
/* A cell is so many km where the deformation radius is 30, and grows with its square root. */
static const double CELL = 22, REFERENCE_RADIUS = 30, LEAST_RADIUS = 8;
/* The flow of a slope is taken as at this latitude nearer to the equator. */
static const double LEAST_LATITUDE = 8;
/* The unit is the hypotenuse of the misfit and of this share of the eddies' sd. */
static const double USUAL_ERROR = 0.2, LEAST_SD = 0.003, LEAST_MISFIT = 0.003;
/* In units: an error that every observation has besides its own, and the largest misfit that counts. */
static const double FURTHER_NOISE = 0.5, WILD = 5;
/* A scene and the networks on it take about this much for each node. */
static const double BYTES = 600;
static const sv_blur LOCAL = {7, 0}, COAST = {1.5, 0};

static double coriolis(double latitude)
{
    return 2 * ROTATION * sin(latitude * M_PI / 180);
}

/* In km, along the middle row. */
static double radius(const sv_block *block)
{
    const int row = block->ny / 2;
    double sum = 0, latitude = block->latitudes[row];
    double beta = 2 * ROTATION * cos(latitude * M_PI / 180) / (1000 * SV_EARTH_RADIUS);
    if (!block->rossby_radius)
        return WAVE_SPEED / sqrt(pow(coriolis(latitude), 2) + 2 * beta * WAVE_SPEED) / 1000;
    for (long x = 0; x < block->nx; x++)
        sum += block->rossby_radius[(long)row * block->nx + x];
    return fmax(sum / block->nx, LEAST_RADIUS);
}

static void lay_mesh(sv_scene *scene, const sv_block *block)
{
    scene->cell = CELL * sqrt(radius(block) / REFERENCE_RADIUS) * sv_block_coarsening(block, radius(block));
    const double poleward = block->latitudes[block->ny / 2] < 0 ? -1 : 1;
    const double strides[] = {scene->cell / block->dx, poleward * scene->cell / block->dy, 1 / block->dt};
    const int counts[] = {block->nx, block->ny, block->steps};
    for (int axis = 0; axis < SV_AXES; axis++) {
        const double span = counts[axis] - 1;
        const int nodes = scene->mesh.n[axis] = ((int)ceil(span / fabs(strides[axis]) - 1e-6) + 2) / 2 * 2;
        const double first = axis == SV_TIME ? 0 : (span - (nodes - 1) * strides[axis]) / 2;
        scene->at[axis] = (sv_placing){first, strides[axis]};
    }
}

sv_real *sv_scene_take(const sv_scene *scene, const sv_block *block, const float *field, double scale,
                       sv_pool *pool)
{
    const sv_volume grid = {{block->nx, block->ny, block->steps}};
    const size_t size = sv_volume_size(grid), cells = sv_volume_cells(grid);
    sv_pool scratch = {0};
    sv_real *values = SV_NEW(&scratch, sv_real, 2 * size);
    for (size_t start = 0; values && start < size; start += cells)
        for (size_t cell = 0, i = start; cell < cells; cell++, i++) {
            const bool known = block->sea[cell] && isfinite(field[i]);
            values[i] = known ? (sv_real)scale * field[i] : 0;
            values[size + i] = known;
        }
    sv_real *shares =
        values ? sv_volume_resample(grid, values + size, scene->mesh, scene->at, &scratch) : NULL;
    sv_real *out = sv_volume_resample(grid, shares ? values : NULL, scene->mesh, scene->at, pool);
    for (size_t i = 0; shares && out && i < sv_volume_size(scene->mesh); i++)
        out[i] = shares[i] > 0.5F ? out[i] / shares[i] : NAN;
    sv_pool_free(&scratch);
    return out;
}

/* Linearly between the cells at sea. */
static double guess_at(const sv_block *block, const float *guess, const sv_observation *o)
{
    sv_sample sample;
    double sum = 0, weights = 0;
    sv_sample_value(&sample, (int[]){block->nx, block->ny, block->steps}, (float[]){o->x, o->y, o->t});
    for (int k = 0; k < sample.count; k++)
        if (block->sea[sample.places[k] % sv_block_cells(block)]) {
            sum += sample.weights[k] * guess[sample.places[k]];
            weights += sample.weights[k];
        }
    return sum / weights;
}

sv_spot sv_scene_spot(const sv_scene *scene, const sv_block *block, const float *guess,
                      const sv_observation *o)
{
    sv_spot sample = {{o->x, o->y, o->t},
                      (float)(block->metres * (o->value - guess_at(block, guess, o))),
                      (float)(block->metres * o->sd)};
    for (int axis = 0; axis < SV_AXES; axis++)
        sample.at[axis] = (float)((sample.at[axis] - scene->at[axis].first) / scene->at[axis].stride);
    return sample;
}

sv_around sv_volume_around(sv_volume volume, const float at[SV_AXES])
{
    sv_around around = {{0}, {1}};
    size_t stride = 1;
    for (int axis = 0, count = 1; axis < SV_AXES; stride *= (size_t)volume.n[axis++], count *= 2) {
        const float place = SV_MIN(SV_MAX(at[axis], 0), (float)volume.n[axis] - 1);
        const int low = SV_MIN((int)place, volume.n[axis] - 2);
        for (int k = 0; k < count; k++) {
            around.nodes[k] += low * stride;
            around.nodes[count + k] = around.nodes[k] + stride;
            around.weights[count + k] = around.weights[k] * (place - (float)low);
            around.weights[k] -= around.weights[count + k];
        }
    }
    return around;
}

/* The guess with its mean and any mdt. */
static float *whole_height(const sv_block *block, const float *guess, sv_pool *pool)
{
    const size_t cells = sv_block_cells(block);
    float *height = SV_NEW(pool, float, sv_block_size(block));
    for (size_t start = 0; height && start < sv_block_size(block); start += cells)
        for (size_t cell = 0; cell < cells; cell++)
            height[start + cell] =
                guess[start + cell] + block->mean[cell] + (block->mdt ? block->mdt[cell] : 0);
    return height;
}

/* Sets the height, which goes on smoothly over the coast, and the eddies in m. */
static void take_height(sv_scene *scene, const sv_block *block, const float *guess, sv_pool *scratch)
{
    const size_t cells = sv_volume_cells(scene->mesh), size = sv_volume_size(scene->mesh);
    const float *whole = whole_height(block, guess, scratch);
    sv_real *height = scene->height =
        whole ? sv_scene_take(scene, block, whole, block->metres, &scene->pool) : NULL;
    if (!height)
        return;
    const sv_real *wide = sv_volume_mean(scene->mesh, SV_WIDE, height, scratch);
    const sv_real *near = sv_volume_mean(scene->mesh, COAST, height, scratch);
    for (size_t start = 0; wide && near && start < size; start += cells)
        for (size_t cell = 0, i = start; cell < cells; cell++, i++) {
            const bool sea = !isnan(height[i]);
            scene->planes[SV_SCENE_SEA][cell] = sea;
            scene->eddies[i] = sea ? height[i] - wide[i] : 0;
            height[i] = sea ? height[i] : near[i];
            scene->planes[SV_SCENE_MEAN][cell] += height[i] / (sv_real)scene->mesh.n[SV_TIME];
        }
}

/* The misfits of the guess, less the offset of each mission. */
static sv_spot *misfits(const sv_scene *scene, const sv_block *block, const float *guess, sv_pool *pool)
{
    enum { MISSIONS = 256 };
    double sums[MISSIONS] = {0}, counts[MISSIONS] = {0};
    sv_spot *samples = SV_NEW(pool, sv_spot, block->count + 1);
    for (long i = 0; samples && i < block->count; i++) {
        samples[i] = sv_scene_spot(scene, block, guess, &block->observations[i]);
        sums[block->observations[i].source] += samples[i].error;
        counts[block->observations[i].source]++;
    }
    for (long i = 0; samples && i < block->count; i++)
        samples[i].error -=
            (float)(sums[block->observations[i].source] / counts[block->observations[i].source]);
    return samples;
}

/* root = the root of the local mean of squares, at least `least`. Where the counts are few, the whole mesh
 * tells it. Both sums are overwritten. */
static void local_root(sv_volume plane, sv_real *squares, sv_real *counts, double least, sv_real *root)
{
    const size_t cells = sv_volume_cells(plane);
    double sum = 0, count = 1e-9;
    for (size_t cell = 0; cell < cells; cell++) {
        sum += squares[cell];
        count += counts[cell];
    }
    sv_volume_smooth(plane, LOCAL, squares, root);
    sv_volume_smooth(plane, LOCAL, counts, root);
    const double slight = 0.01 / (double)cells;
    for (size_t cell = 0; cell < cells; cell++)
        root[cell] =
            (sv_real)hypot(sqrt((squares[cell] + slight * sum) / (counts[cell] + slight * count)), least);
}

/* `sums` is four planes of zeros. */
static void measure(sv_scene *scene, const sv_block *block, const sv_spot *samples, sv_real *sums)
{
    const sv_volume plane = sv_volume_with(scene->mesh, 1);
    const size_t cells = sv_volume_cells(plane), size = sv_volume_size(scene->mesh);
    sv_real *const *planes = scene->planes;
    for (size_t start = 0; start < size; start += cells)
        for (size_t cell = 0; cell < cells; cell++) {
            sums[cell] += scene->eddies[start + cell] * scene->eddies[start + cell];
            sums[cells + cell] += planes[SV_SCENE_SEA][cell];
        }
    for (const sv_spot *s = samples; s < samples + block->count; s++) {
        const size_t cell = sv_volume_around(scene->mesh, s->at).nodes[0] % cells;
        sums[2 * cells + cell] += s->error * s->error;
        sums[3 * cells + cell]++;
    }
    /* With no observation, the guess misses by all of the prior's variance. */
    if (block->count == 0) {
        sums[2 * cells] = (sv_real)(block->variance[0] * block->metres * block->metres);
        sums[3 * cells] = 1;
    }
    local_root(plane, sums, sums + cells, LEAST_SD, planes[SV_SCENE_SD]);
    local_root(plane, sums + 2 * cells, sums + 3 * cells, LEAST_MISFIT, planes[SV_SCENE_MISFIT]);
    for (size_t cell = 0; cell < cells; cell++) {
        const size_t y = cell / (size_t)plane.n[SV_EAST];
        const long row = lround(scene->at[SV_NORTH].first + (double)y * scene->at[SV_NORTH].stride);
        const double latitude = fabs(block->latitudes[SV_MIN(SV_MAX(row, 0), block->ny - 1)]);
        const double sd = planes[SV_SCENE_SD][cell], f = coriolis(fmax(latitude, LEAST_LATITUDE));
        planes[SV_SCENE_UNIT][cell] = (sv_real)hypot(USUAL_ERROR * sd, planes[SV_SCENE_MISFIT][cell]);
        planes[SV_SCENE_PACE][cell] = (sv_real)(GRAVITY / f * sd * DAY / pow(1000 * scene->cell, 2));
        planes[SV_SCENE_LATITUDE][cell] = (sv_real)(latitude / 90);
    }
    for (size_t start = 0; start < size; start += cells)
        for (size_t cell = 0; cell < cells; cell++)
            scene->eddies[start + cell] /= planes[SV_SCENE_SD][cell];
}

static void spread_misfits(const sv_scene *scene, long count, const sv_spot *samples)
{
    for (const sv_spot *s = samples; s < samples + count; s++) {
        const sv_around around = sv_volume_around(scene->mesh, s->at);
        const double unit = scene->planes[SV_SCENE_UNIT][around.nodes[0] % sv_volume_cells(scene->mesh)];
        const double weight = 1 / (pow(s->noise / unit, 2) + FURTHER_NOISE * FURTHER_NOISE);
        const double misfit = fmin(fmax(s->error / unit, -WILD), WILD);
        for (int k = 0; k < SV_AROUND; k++) {
            scene->weight[around.nodes[k]] += (sv_real)(weight * around.weights[k]);
            scene->pull[around.nodes[k]] += (sv_real)(weight * misfit * around.weights[k]);
        }
    }
}

int sv_scene_init(sv_scene *scene, const sv_block *block, const float *guess, const float *covariate,
                  sv_error *error)
{
    sv_pool *pool = &scene->pool, scratch = {0};
    lay_mesh(scene, block);
    const size_t cells = sv_volume_cells(scene->mesh), size = sv_volume_size(scene->mesh);
    if (sv_memory_check(BYTES * (double)size, "a block of the sea, day by day",
                        "take shorter steps, or --method qg", error))
        return -1;
    for (int k = 0; k < SV_SCENE_PLANES; k++)
        scene->planes[k] = SV_NEW(pool, sv_real, cells);
    scene->eddies = SV_NEW(pool, sv_real, size);
    scene->weight = SV_NEW(pool, sv_real, size);
    scene->pull = SV_NEW(pool, sv_real, size);
    const sv_spot *samples = misfits(scene, block, guess, &scratch);
    sv_real *sums = SV_NEW(&scratch, sv_real, 4 * cells);
    if (!pool->failed)
        take_height(scene, block, guess, &scratch);
    const bool failed = pool->failed || scratch.failed;
    if (!failed) {
        measure(scene, block, samples, sums);
        spread_misfits(scene, block->count, samples);
    }
    sv_pool_free(&scratch);
    if (failed)
        return sv_fail_memory(error);
    return covariate ? sv_scene_add_covariate(scene, block, covariate, error) : 0;
}
