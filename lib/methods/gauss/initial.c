#include "methods/gauss/initial.h"

#include <math.h>

#include "base/random.h"
#include "optim/search.h"

/* Groups are drawn within blocks of the grid, so that memory is bounded. */
enum { BLOCK = 192, GROUPS = 256, GROUP_SIZE = 32, DIRECTIONS = 24 };

/* Bounds on the share of the variance that is noise. */
static const double LEAST_NOISE = 0.01, MOST_NOISE = 0.9;

/* An observation, and others at all distances from it. */
typedef struct {
    int count;
    long points[GROUP_SIZE];
    double values[GROUP_SIZE], places[GROUP_SIZE][SV_AXES];
} group;

typedef struct {
    sv_pool pool;
    sv_random random;
    group *groups;
    long group_count;
    double count, sum, squares, error_variance; /* sums over the observations */
    double mean, variance;
} sample;

/* Between 1 and `most`, evenly in the logarithm. */
static double draw_distance(sv_random *random, double most)
{
    return pow(fmax(most, 1), sv_random_next(random));
}

/* Adds the observation at these indices, if there is a new one. */
static bool join(group *g, const sv_gauss_patch *patch, const long at[SV_AXES])
{
    long point = 0;
    for (int axis = SV_TIME; axis >= 0; axis--) {
        if (at[axis] < 0 || at[axis] >= patch->pieces[axis].count)
            return false;
        point = point * patch->pieces[axis].count + at[axis];
        g->places[g->count][axis] = patch->pieces[axis].points[at[axis]];
    }
    bool fresh = !isnan(patch->anomaly[point]);
    for (int i = 0; i < g->count && fresh; i++)
        fresh = g->points[i] != point;
    g->points[g->count] = point;
    g->values[g->count] = patch->anomaly[point];
    g->count += fresh;
    return fresh;
}

static void draw_group(sample *s, const sv_gauss_patch *patch, long point)
{
    long nx = patch->pieces[SV_EAST].count, ny = patch->pieces[SV_NORTH].count,
         nt = patch->pieces[SV_TIME].count;
    long from[] = {point % nx, point / nx % ny, point / nx / ny};
    group *g = &s->groups[s->group_count++];
    join(g, patch, from);

    /* Draw a distance and a lag, and look for an observation there in a few directions. */
    for (int attempt = 0; attempt < 8 * GROUP_SIZE && g->count < GROUP_SIZE; attempt++) {
        double radius = draw_distance(&s->random, (double)SV_MAX(nx, ny) / 4);
        long lag = (long)draw_distance(&s->random, (double)nt / 4) * (attempt % 4 > 0);
        for (int direction = 0; direction < DIRECTIONS; direction++) {
            double angle = 2 * M_PI * sv_random_next(&s->random);
            long to[] = {from[SV_EAST] + lround(radius * cos(angle)),
                         from[SV_NORTH] + lround(radius * sin(angle)),
                         from[SV_TIME] + (direction % 2 ? lag : -lag)};
            if (join(g, patch, to))
                break;
        }
    }
}

static void sample_patch(sample *s, const sv_gauss_patch *patch, long groups)
{
    /* The moments of all observations. */
    long seen = 0, rank = 0, points = (long)sv_patch_points(patch);
    for (long i = 0; i < points; i++)
        if (!isnan(patch->anomaly[i])) {
            seen++;
            s->sum += patch->anomaly[i];
            s->squares += patch->anomaly[i] * patch->anomaly[i];
            s->error_variance += patch->variance[i];
        }
    s->count += (double)seen;

    /* Groups about observations that are evenly spaced in their order. */
    groups = SV_MIN(groups, seen);
    for (long i = 0, made = 0; i < points && seen > 0; i++)
        for (rank += !isnan(patch->anomaly[i]); made * seen < rank * groups; made++)
            draw_group(s, patch, i);
}

static int draw_sample(sample *s, const sv_gauss *prior, sv_series *source, sv_range steps, sv_error *error)
{
    const sv_header *in = &source->stage->in;
    long across = (in->x.count + BLOCK - 1) / BLOCK, up = (in->y.count + BLOCK - 1) / BLOCK;
    int status = (s->groups = SV_NEW(&s->pool, group, GROUPS + across * up)) ? 0 : sv_fail_memory(error);
    for (long block = 0; block < across * up && !status; block++) {
        sv_pool pool = {0};
        long x = block % across * BLOCK, y = block / across * BLOCK;
        sv_gauss_patch patch = {
            .pieces = {sv_piece_of(&in->x, x, SV_MIN(BLOCK, in->x.count - x), &pool),
                       sv_piece_of(&in->y, y, SV_MIN(BLOCK, in->y.count - y), &pool),
                       sv_piece_of(&in->time, steps.first, steps.last - steps.first + 1, &pool)}};
        if (!(status = sv_patch_read(&patch, source, -1, prior, &pool, error)))
            sample_patch(s, &patch, SV_MAX(GROUPS / (across * up), 1));
        sv_pool_free(&pool);
    }
    return status;
}

/* Twice a group's negative log-likelihood, by a Cholesky factor whose rows are whitened as they come. */
static double group_misfit(const sample *s, const group *g, const double *inverse_scales, double noise)
{
    double factor[GROUP_SIZE][GROUP_SIZE], white[GROUP_SIZE], total = 0;
    for (int i = 0; i < g->count; i++) {
        double variance = 1, innovation = (g->values[i] - s->mean) / sqrt(s->variance);
        for (int j = 0; j < i; j++) {
            double distance = 0;
            for (int axis = 0; axis < SV_AXES; axis++)
                distance += pow((g->places[i][axis] - g->places[j][axis]) * inverse_scales[axis], 2);
            double covariance = distance < 30 ? (1 - noise) * exp(-distance) : 0;
            for (int k = 0; k < j; k++)
                covariance -= factor[i][k] * factor[j][k];
            factor[i][j] = covariance / factor[j][j];
            variance -= factor[i][j] * factor[i][j];
            innovation -= factor[i][j] * white[j];
        }
        factor[i][i] = sqrt(variance);
        white[i] = innovation / factor[i][i];
        total += log(variance) + white[i] * white[i];
    }
    return total;
}

/* A point is the logarithms of the scales and of the noise's share. */
static int misfit(void *context, const double *point, double *value, sv_error *error)
{
    (void)error;
    const sample *s = context;
    double inverse_scales[] = {exp(-point[SV_EAST]), exp(-point[SV_NORTH]), exp(-point[SV_TIME])};
    *value = 0;
    for (long i = 0; i < s->group_count; i++)
        *value += group_misfit(s, &s->groups[i], inverse_scales, exp(point[SV_AXES]));
    return 0;
}

static int fit(sample *s, sv_gauss *prior, const sv_header *in, long steps, sv_error *error)
{
    double spacing[] = {in->x.step, in->y.step, in->time.step}, point[SV_AXES + 1], value;
    long counts[] = {in->x.count, in->y.count, steps};
    sv_search search = {SV_AXES + 1, misfit, s, .step = 0.7, .tolerance = 0.02, .evaluations = 200};

    /* A scale lies between a cell and the block, unless it is given. */
    for (int axis = 0; axis < SV_AXES; axis++) {
        bool free = isnan(prior->scales[axis]);
        search.low[axis] = log(free ? spacing[axis] : prior->scales[axis]);
        search.high[axis] = search.low[axis] + (free ? log((double)SV_MIN(counts[axis], BLOCK)) : 0);
        point[axis] = (search.low[axis] + search.high[axis]) / 2;
    }
    search.low[SV_AXES] = log(LEAST_NOISE);
    search.high[SV_AXES] = log(MOST_NOISE);
    point[SV_AXES] = log(0.1);

    /* The likeliest scales and noise fill in what was not given. */
    if (s->group_count > 0 && sv_nelder_mead(&search, point, &value, error))
        return -1;
    for (int axis = 0; axis < SV_AXES; axis++)
        if (isnan(prior->scales[axis]))
            prior->scales[axis] = exp(point[axis]);
    double noise = exp(point[SV_AXES]) * s->variance;
    if (isnan(prior->signal))
        prior->signal = sqrt(s->variance - noise);
    if (isnan(prior->noise))
        prior->noise = sqrt(fmax(noise - s->error_variance / s->count, 0));
    return 0;
}

static int guess(sample *s, sv_gauss *prior, sv_series *source, sv_range steps, sv_error *error)
{
    sv_gauss known = *prior;
    known.climate.mean = isnan(prior->climate.mean) ? 0 : prior->climate.mean;
    if (draw_sample(s, &known, source, steps, error))
        return -1;
    if (s->count == 0)
        return sv_fail(error,
                       "obs has no value at sea in steps %ld..%ld to take the covariance from; give "
                       "--scales, --signal, --noise and --mean",
                       steps.first, steps.last);
    if (isnan(prior->climate.mean))
        prior->climate.mean = s->mean = s->sum / s->count;
    s->variance = s->squares / s->count - s->mean * s->mean;
    if (!(s->variance > 1e-13 * s->squares / s->count)) {
        if (isnan(prior->signal))
            return sv_fail(error, "obs does not vary in steps %ld..%ld; give --signal", steps.first,
                           steps.last);
        s->variance = prior->signal * prior->signal;
        s->group_count = 0;
    }
    return fit(s, prior, &source->stage->in, steps.last - steps.first + 1, error);
}

int sv_gauss_initialise(sv_gauss *prior, sv_series *source, sv_range steps, sv_error *error)
{
    sample s = {.random = {sv_random_key(0, "gauss-groups", 0, 0), 0}};
    int status = sv_gauss_is_known(prior) ? 0 : guess(&s, prior, source, steps, error);
    sv_pool_free(&s.pool);
    return status;
}
