#include "assim/spread/scale.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Errors are averaged to the power 1.5, whose mean over sd^1.5 is 0.86 if they are Gaussian. Their plain mean
 * says less of the 90 % point, and their rms follows the few largest. Under Laplace's heavy tails that point
 * lies 5 % further out, and most real errors are between the two. */
static const double POWER = SV_ERROR_POWER, MOMENT = 0.86, TAILS = 1.03;
/* The least share of the errors' variance that is taken for the map's, and not for the observations' own. */
static const double LEAST_SHARE = 0.1;
/* The weights of what a mean is drawn towards: the wide mean, that of all classes, a model's factor, and 1.
 */
static const double OF_WIDE = 8, OF_ALL_CLASSES = 2, OF_MODEL = 5, OF_ONE = 0.3;

/* Where most checks lie near an observation, as under clouds, a few deep gaps may be easy ones by chance. So
 * each class from FIRST_FAR on is drawn towards GROWTH times the one before it. */
static const double GROWTH = 1.8, OF_GROWTH = 9;

enum { CLASSES = SV_GAP_CLASSES, FIRST_FAR = 2, SUMS = 3 * CLASSES };

void sv_scale_free(sv_scale *scale)
{
    for (long i = 0; scale->steps && i < scale->length; i++)
        sv_pool_free(&scale->steps[i].pool);
    free(scale->steps);
}

static void add_misses(sv_misses *to, double weight, sv_misses more)
{
    to->weight += weight * more.weight;
    to->errors += weight * more.errors;
    to->noise += weight * more.noise;
}

/* The class below a gap, and the share that goes to the next. */
static int class_of(double gap, double *share)
{
    const double octaves = gap > 1 ? log2f((float)gap) : 0, place = SV_MIN(octaves * (1 / 1.5), CLASSES - 1);
    const int below = SV_MIN((int)place, CLASSES - 2);
    *share = place - below;
    return below;
}

static sv_misses sum_of(const sv_misses classes[CLASSES])
{
    sv_misses sum = {0};
    for (int k = 0; k < CLASSES; k++)
        add_misses(&sum, 1, classes[k]);
    return sum;
}

static sv_misses mean_of(sv_misses sum)
{
    return (sv_misses){1, sum.errors / sum.weight, sum.noise / sum.weight};
}

/* What a check tells of the map's error, against one with no noise of its own. Without this, the large errors
 * that are stated beside a shore would explain away the misses of all others. With no model the factor is
 * unknown, and may be large on cells that are finer than the eddies. */
static double information(const sv_scale *s, const sv_check *c)
{
    const double eddy_km = 20, factor = s->usual > 0 ? s->usual : fmax(eddy_km / s->squares.km, 1);
    return pow(1 + pow(c->noise / (factor * c->spread), 2), -2);
}

static void take_check(sv_scale *s, struct sv_scaled_step *step, const sv_check *c,
                       struct sv_checked_square *square)
{
    const bool known = step->t >= s->learned.first && step->t <= s->learned.last;
    const double judged = c->estimate - (known ? c->correction : 0), miss = fabs(judged - c->value);
    const sv_misses one = {1, pow(miss / c->spread, POWER) / MOMENT, pow(c->noise / c->spread, POWER)};
    const double weight = c->weight * information(s, c), correction = c->correction / c->spread;
    const double product = 2 * correction * ((c->estimate - c->value) / c->spread - correction);
    double share;
    sv_misses *below = square->misses + class_of(c->gap, &share);
    if (s->keeps_checks)
        step->checks[step->size_count].estimate = judged;
    step->sizes[step->size_count++] = (struct sv_error_size){(unsigned)c->cell, (float)one.errors};
    square->count++;
    square->harm += correction * correction + product;
    square->chance += product;
    add_misses(below, (1 - share) * weight, one);
    add_misses(below + 1, share * weight, one);
    s->count++;
    s->squares_of_errors += miss * miss;
}

/* Lists the squares that have a check, and sets the place of each in that list. */
static void list_squares(const sv_scale *s, struct sv_scaled_step *step, const sv_check *checks, size_t count,
                         size_t *places)
{
    size_t listed = 0;
    for (const sv_check *c = checks; c < checks + count; c++) {
        size_t *met = &places[sv_square_at(&s->squares, s->squares.grid, c->cell)];
        listed += !*met;
        *met = 1;
    }
    step->squares = SV_NEW(&step->pool, struct sv_checked_square, listed);
    for (size_t i = 0; step->squares && i < s->squares.count; i++)
        if (places[i]) {
            places[i] = step->square_count++;
            step->squares[places[i]].square = i;
        }
}

int sv_scale_take(void *context, long t, const sv_check *checks, size_t count, sv_error *error)
{
    sv_scale *s = context;
    if (!s->steps && !(s->steps = calloc((size_t)s->length, sizeof *s->steps)))
        return sv_fail_memory(error);
    struct sv_scaled_step *step = &s->steps[t % s->length];
    sv_pool_free(&step->pool);
    *step = (struct sv_scaled_step){t, .count = s->keeps_checks ? count : 0};
    step->checks = sv_pool_copy(&step->pool, checks, step->count, sizeof *checks);
    step->sizes = SV_NEW(&step->pool, struct sv_error_size, count);
    size_t *places = calloc(s->squares.count, sizeof *places);
    if (places)
        list_squares(s, step, checks, count, places);
    const bool failed = !places || step->pool.failed;
    for (const sv_check *c = checks; !failed && c < checks + count; c++)
        take_check(s, step, c, &step->squares[places[sv_square_at(&s->squares, s->squares.grid, c->cell)]]);
    free(places);
    for (size_t i = 0; !failed && i < step->square_count; i++) {
        struct sv_checked_square *square = &step->squares[i];
        const double weight = 1 / fmax(square->count, s->squares.side);
        for (sv_misses *m = square->misses; m < square->misses + CLASSES; m++) {
            *m = (sv_misses){weight * m->weight, weight * m->errors, weight * m->noise};
            add_misses(&s->all, 1, *m);
        }
    }
    return failed ? sv_fail_memory(error) : 0;
}

const struct sv_scaled_step *sv_scale_step(const sv_scale *s, long t)
{
    const struct sv_scaled_step *step = s->steps && t >= 0 ? &s->steps[t % s->length] : NULL;
    return step && step->squares && step->t == t ? step : NULL;
}

double sv_misses_factor(sv_misses m)
{
    const double whole = pow(m.errors / m.weight, 2 / POWER), noise = pow(m.noise / m.weight, 2 / POWER);
    return sqrt(fmax(whole - noise, LEAST_SHARE * whole));
}

/* The factors of one square. */
static void combine(const sv_scale *s, const sv_misses local[CLASSES], sv_misses wide[CLASSES],
                    double *factors)
{
    sv_misses overall = sum_of(wide), found = sum_of(local), expected = {0};
    if (isnan(s->usual))
        add_misses(&overall, OF_ONE, (sv_misses){1, 1, 0});
    else
        add_misses(&overall, OF_MODEL, (sv_misses){1, pow(s->usual, POWER), 0});
    const double near = (wide[0].weight + wide[1].weight) / overall.weight;
    overall = mean_of(overall);
    for (int k = 0; k < CLASSES; k++) {
        sv_misses grown = k >= FIRST_FAR ? mean_of(wide[k - 1]) : (sv_misses){0};
        grown.errors *= GROWTH;
        add_misses(&wide[k], OF_ALL_CLASSES, overall);
        add_misses(&wide[k], OF_GROWTH * near * near, grown);
        add_misses(&expected, local[k].weight, mean_of(wide[k]));
    }
    add_misses(&found, OF_WIDE, overall);
    add_misses(&expected, OF_WIDE, overall);
    const double errors = expected.errors > 0 ? found.errors / expected.errors : 1;
    const double noise = expected.noise > 0 ? found.noise / expected.noise : 1;
    for (int k = 0; k < CLASSES; k++)
        factors[k] = TAILS * sv_misses_factor(
                                 (sv_misses){wide[k].weight, errors * wide[k].errors, noise * wide[k].noise});
}

int sv_scale_factors(const sv_scale *s, long t, bool blind, double *factors, sv_error *error)
{
    const size_t count = s->squares.count * CLASSES;
    const long centre = t - SV_MAX(s->lead, 0), last = s->lead < 0 ? t + SV_RUNNING_STEPS : centre;
    sv_misses *local = calloc(2 * count, sizeof *local), *wide = local + count;
    if (!local)
        return sv_fail_memory(error);
    for (long at = centre - SV_RUNNING_STEPS; at <= last; at++) {
        const struct sv_scaled_step *step = blind && at == t ? NULL : sv_scale_step(s, at);
        const double weight = sv_running_weight(at - centre, SV_RUNNING_STEPS);
        for (size_t i = 0; step && i < step->square_count; i++)
            for (size_t k = 0; k < CLASSES; k++)
                add_misses(&local[step->squares[i].square * CLASSES + k], weight, step->squares[i].misses[k]);
    }
    memcpy(wide, local, count * sizeof *wide);
    const bool failed = sv_squares_smooth(&s->squares, SV_LOCAL_SQUARES, SUMS, (double *)local, error) ||
                        sv_squares_smooth(&s->squares, SV_WIDE_SQUARES, SUMS, (double *)wide, error);
    for (size_t i = 0; !failed && i < count; i += CLASSES)
        combine(s, local + i, wide + i, factors + i);
    free(local);
    return -failed;
}

static double in_gap(const double classes[CLASSES], double gap)
{
    double share;
    const int below = class_of(gap, &share);
    return (1 - share) * classes[below] + share * classes[below + 1];
}

double sv_scale_at(const sv_scale *s, const double *factors, sv_box box, size_t cell, double gap)
{
    double classes[CLASSES];
    sv_squares_interpolate(&s->squares, factors, CLASSES, box, cell, classes);
    return in_gap(classes, gap);
}

int sv_scale_apply(const sv_scale *s, const double *factors, sv_box box, const double *gaps, double *sd,
                   sv_error *error)
{
    double(*row)[CLASSES] = calloc((size_t)box.nx, sizeof *row);
    if (!row)
        return sv_fail_memory(error);
    for (int y = 0; y < box.ny; y++) {
        sv_squares_row(&s->squares, factors, CLASSES, box, y, *row);
        for (int x = 0; x < box.nx; x++)
            *sd++ *= in_gap(row[x], *gaps++);
    }
    free(row);
    return 0;
}
