#include "assim/calibration.h"

#include <math.h>

#include "base/random.h"
#include "score/scores.h"

static const double LEAST_FACTOR = 0.02, RATIO = 1.13;
/* The floors are 0, and then these shares of the field's sd. */
static const double LEAST_FLOOR = 0.008, FLOOR_RATIO = 1.3;
/* The most of the errors' variance that is left to the floor, which knows nothing of the flow. */
static const double MOST_IN_FLOOR = 0.5;

double sv_matching_factor(double squares, double noise, double variances)
{
    return sqrt(fmax(squares - noise, 0) / variances);
}

void sv_calibrate_sd(const sv_check *checks, long count, double *scale, double *floor)
{
    enum { SHARES = 20 };
    double squares = 0, variance = 0, noise = 0, best = INFINITY;
    for (const sv_check *c = checks; c < checks + count; c++) {
        squares += c->error * c->error / (double)count;
        variance += c->variance / (double)count;
        noise += c->noise / (double)count;
    }
    /* Each way to share the squared error between the variance and the floor. */
    squares = fmax(squares - noise, squares / 100);
    for (int i = 0; i <= SHARES; i++) {
        double least = squares * i / SHARES, gain = (squares - least) / variance, crps = 0;
        for (const sv_check *c = checks; c < checks + count; c++)
            crps += sv_gaussian_crps(c->error, sqrt(fmax(gain, 0) * c->variance + least + c->noise));
        if (crps < best) {
            best = crps;
            *scale = sqrt(fmax(gain, 0));
            *floor = sqrt(least);
        }
    }
}

static double floor_at(double scale, int index)
{
    return index ? scale * LEAST_FLOOR * pow(FLOOR_RATIO, index - 1) : 0;
}

static int floor_count(double scale)
{
    return scale > 0 ? SV_SPREAD_FLOORS : 1;
}

/* Adds, for each factor, the distance from 0 of factor * slope + offset. */
static void add_distances(const double *factors, double slope, double offset, double weight,
                          double *restrict sums)
{
    for (int i = 0; i < SV_SPREAD_FACTORS; i++)
        sums[i] += weight * fabs(factors[i] * slope + offset);
}

/* The fair CRPS is the mean of |member - reference| less half that of |member - another|. */
void sv_spread_add(sv_spread_sums *sums, double scale, double departure, double sd,
                   const double members[SV_CALIBRATION_MEMBERS], uint64_t key)
{
    enum { M = SV_CALIBRATION_MEMBERS };
    double noise[M], factors[SV_SPREAD_FACTORS] = {LEAST_FACTOR};
    for (int i = 1; i < SV_SPREAD_FACTORS; i++)
        factors[i] = factors[i - 1] * RATIO;

    /* The two variances, and each member's own draw of the floor and the reference's noise together. */
    sums->count++;
    sums->errors += departure * departure - sd * sd;
    for (int k = 0; k < M; k++) {
        sums->variances += members[k] * members[k] / M;
        noise[k] = sv_random_normal(key, (uint64_t)k);
    }

    /* The CRPS under each floor and factor. */
    for (int j = 0; j < floor_count(scale); j++) {
        double size = hypot(sd, floor_at(scale, j));
        for (int k = 0; k < M; k++) {
            add_distances(factors, members[k], size * noise[k] - departure, 1.0 / M, sums->crps[j]);
            for (int other = 0; other < k; other++)
                add_distances(factors, members[k] - members[other], size * (noise[k] - noise[other]),
                              -1.0 / (M * (M - 1)), sums->crps[j]);
        }
    }
}

void sv_spread_join(sv_spread_sums *sums, const sv_spread_sums *more)
{
    sums->count += more->count;
    sums->errors += more->errors;
    sums->variances += more->variances;
    for (int j = 0; j < SV_SPREAD_FLOORS; j++)
        for (int i = 0; i < SV_SPREAD_FACTORS; i++)
            sums->crps[j][i] += more->crps[j][i];
}

/* The least CRPS, and its factor; NaN if that is at an end. */
static double least_crps(const double crps[SV_SPREAD_FACTORS], double *factor)
{
    const double *best = crps;
    for (int i = 1; i < SV_SPREAD_FACTORS; i++)
        best = crps[i] < *best ? &crps[i] : best;
    *factor = NAN;
    if (best == crps || best == crps + SV_SPREAD_FACTORS - 1)
        return *best;
    /* The lowest point of the parabola through the best three. */
    double shift = (best[-1] - best[1]) / (2 * (best[-1] - 2 * best[0] + best[1]));
    *factor = LEAST_FACTOR * pow(RATIO, (double)(best - crps) + shift);
    return *best - shift * (best[-1] - best[1]) / 4;
}

sv_scaling sv_spread_choose(const sv_spread_sums *sums, double scale)
{
    sv_scaling spread = {1, 0};
    double best = INFINITY;
    for (int j = 0; j < floor_count(scale) && sums->errors > 0 && sums->variances > 0; j++) {
        double floor = floor_at(scale, j), in_floor = sums->count * floor * floor, factor;
        double crps = least_crps(sums->crps[j], &factor);
        if (crps >= best || in_floor > MOST_IN_FLOOR * sums->errors)
            continue;
        double matching = sv_matching_factor(sums->errors, in_floor, sums->variances);
        spread = (sv_scaling){isnan(factor) ? matching : sqrt(matching * factor), floor};
        best = crps;
    }
    return spread;
}

void sv_warn_of_factor(const sv_job *job, const sv_header *header)
{
    static const char *const names[] = {"spread_factor", "spread_neural", "spread_exact"};
    const double most = 2;
    for (int i = 0; i < SV_COUNT(names); i++) {
        double factor = 1;
        sv_error ignored;
        if (sv_header_get_real(header, names[i], &factor, &ignored) || (factor >= 1 / most && factor <= most))
            continue;
        sv_job_note(
            job, NULL,
            "warning: the spread needs a factor of %.3g (%s), so the prior suits these data poorly and "
            "the error bars are right only on average; %s, and check them with obs-mask --withhold and score",
            factor, names[i],
            job->model ? "train with more --minutes or data, or with another --method"
                       : "make a model with train");
        return;
    }
}

void sv_watch_spread(void *watch, const sv_frame *frame)
{
    sv_spread_watch *w = watch;
    const sv_array *sd = sv_frame_find(frame, "sd");
    size_t cells = sv_box_cells(sv_stage_box(w->stage));
    if (!sd || sd->count != cells || !sv_header_find(&w->stage->out, "sd"))
        return;
    if (!w->values) {
        w->values = SV_NEW(&w->pool, double, cells);
        w->sums = SV_NEW(&w->pool, double, cells);
    }
    if (w->pool.failed)
        return;
    double squares = 0, count = 0;
    sv_array_get(sd, 0, cells, w->values);
    for (size_t cell = 0; cell < cells; cell++)
        if (!isnan(w->values[cell])) {
            w->sums[cell] += w->values[cell] * w->values[cell];
            squares += w->values[cell] * w->values[cell];
            count++;
        }
    w->steps++;
    w->most = fmax(w->most, squares / count);
}

/* One place may well vary several times as much as the whole, but not by more than half the whole's range. */
void sv_warn_of_width(const sv_job *job, const sv_spread_watch *watch)
{
    const double enough = 100, far = 2;
    const struct sv_moments *m = &job->series.observed;
    if (watch->steps == 0 || m->count < enough || m->high == m->low)
        return;
    double own = sqrt(m->squares / m->count - pow(m->sum / m->count, 2)), step = sqrt(watch->most), place = 0;
    for (size_t cell = 0; cell < sv_box_cells(sv_stage_box(watch->stage)); cell++)
        place = fmax(place, sqrt(watch->sums[cell] / watch->steps));
    if (step > far * own || place > (m->high - m->low) / 2)
        sv_job_note(
            job, NULL,
            "warning: sd reaches %.3g, but obs itself varies by only %.3g, so the error bars are too wide "
            "far from observations; check the units and the prior, or train with more --minutes or data",
            fmax(step, place), own);
}
