#include "assim/withhold.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Gaps that hide less than the first share are too few, and those that hide more than the second hide all. */
static const double NEARLY_NOTHING = 0.1, NEARLY_ALL = 0.75;
/* A step with under this share of another's observations counts as empty beside it. */
static const double EMPTY = 0.25;
/* In cells: the side of a square at most, and the bounds on that at which a group is cut. */
enum { MOST_SIDE = 16, LEAST_CUT = 12, MOST_CUT = 48 };
/* Gaps take fewer turns the more they hide, but only up to this share, since the deepest hold most of the
 * error. */
static const double MOST_SHARE = 0.55;
/* Clouds linger, so gaps are borrowed for so many steps in a row. */
enum { RUN = 2 };
/* It keeps our folds apart from any that a user has withheld. */
static const uint64_t OWN_SEED = 0x5eed0f01d5;

static void move_if(bool hidden, size_t cell, double *obs, double *withheld)
{
    withheld[cell] = hidden ? obs[cell] : NAN;
    obs[cell] = hidden ? NAN : obs[cell];
}

/* One step of every `period` in a row, at random, so that no rhythm of the observations escapes it. */
static bool is_turn(sv_fold fold, long step, long period)
{
    const long place = (step % period + period) % period;
    return (sv_random_key(fold.seed, "turn", step - place, 0) % period + place) % period ==
           (uint64_t)(fold.index % period);
}

static void withhold_passes(const sv_withholding *by, sv_fold fold, long step, size_t cells, double *obs,
                            double *withheld)
{
    for (size_t cell = 0; cell < cells; cell++) {
        const bool known = !isnan(obs[cell]) && fabs(by->source[cell]) < 1e9 && fabs(by->pass[cell]) < 1e15;
        bool hidden = !isnan(obs[cell]) && !known && is_turn(fold, step, fold.count);
        if (known)
            hidden = sv_random_key(fold.seed, "holdout", (long)by->source[cell], (long)by->pass[cell]) %
                         fold.count ==
                     (uint64_t)fold.index;
        move_if(hidden, cell, obs, withheld);
    }
}

/* A chequerboard that moves at random from step to step. */
static void withhold_squares(sv_fold fold, long step, sv_box grid, double *obs, double *withheld)
{
    const long side = SV_MAX(SV_MIN(SV_MAX(grid.nx, grid.ny) / 4, MOST_SIDE), 1);
    const uint64_t key = sv_random_key(fold.seed, "squares", step, 0);
    const long left = (long)((double)(side * fold.count) * sv_random_uniform(key, 0));
    const long bottom = (long)((double)side * sv_random_uniform(key, 1));
    const long stagger = fold.count > 2 ? 2 : 1;
    for (size_t cell = 0; cell < sv_box_cells(grid); cell++) {
        const long square =
            (left + (long)cell % grid.nx) / side + stagger * ((bottom + (long)cell / grid.nx) / side);
        move_if(square % fold.count == fold.index, cell, obs, withheld);
    }
}

/* Tracks that cross would be one group, and leave few cases, so groups are cut at the sides of large squares.
 * The nth of each step takes its turns apart from the others. Each is moved as it is found, and `stack`
 * [ny][nx] lists those that are to go back. */
static void withhold_groups(sv_fold fold, long step, sv_box grid, size_t *stack, double *obs,
                            double *withheld)
{
    const size_t cells = sv_box_cells(grid);
    const size_t cut = SV_MAX(LEAST_CUT, SV_MIN(SV_MAX(grid.nx, grid.ny) / 2, MOST_CUT));
    size_t kept = 0;
    sv_fold own = fold;
    for (size_t cell = 0; cell < cells; cell++)
        withheld[cell] = NAN;
    for (size_t first = 0; first < cells; first++) {
        if (isnan(obs[first]))
            continue;
        size_t end = kept;
        move_if(true, stack[end++] = first, obs, withheld);
        for (size_t i = kept; i < end; i++) {
            const int column = (int)(stack[i] % grid.nx), row = (int)(stack[i] / grid.nx);
            for (size_t y = SV_MAX(row - 1, 0); y <= (size_t)SV_MIN(row + 1, grid.ny - 1); y++)
                for (size_t x = SV_MAX(column - 1, 0); x <= (size_t)SV_MIN(column + 1, grid.nx - 1); x++)
                    if (!isnan(obs[y * grid.nx + x]) && x / cut == column / cut && y / cut == row / cut)
                        move_if(true, stack[end++] = y * grid.nx + x, obs, withheld);
        }
        own.seed++;
        kept = is_turn(own, step, fold.count) ? kept : end;
    }
    while (kept > 0)
        move_if(true, stack[--kept], withheld, obs);
}

int sv_withhold_by(const sv_withholding *by, const sv_header *header, sv_fold fold, long t, double *obs,
                   double *withheld, sv_error *error)
{
    const sv_box grid = {0, 0, (int)header->x.count, (int)header->y.count};
    const size_t cells = sv_box_cells(grid);
    const long step = sv_absolute_step(&header->time, t);
    double seen = 0, hidden = 0, lent = 0;
    for (size_t cell = 0; by->gaps && cell < cells; cell++) {
        seen += !isnan(obs[cell]);
        lent += !isnan(by->gaps[cell]);
        hidden += !isnan(obs[cell]) && isnan(by->gaps[cell]);
    }
    if (by->source && by->pass) {
        withhold_passes(by, fold, step, cells, obs, withheld);
    } else if (!by->gaps || hidden <= NEARLY_NOTHING * seen) {
        withhold_squares(fold, step, grid, obs, withheld);
    } else if (hidden <= NEARLY_ALL * seen || lent < EMPTY * seen) {
        const bool turn =
            is_turn(fold, step / RUN, SV_MAX(lround(fold.count * fmin(hidden / seen, MOST_SHARE)), 2));
        for (size_t cell = 0; cell < cells; cell++)
            move_if(turn && isnan(by->gaps[cell]), cell, obs, withheld);
    } else {
        size_t *stack = malloc((cells + 1) * sizeof *stack);
        if (!stack)
            return sv_fail_memory(error);
        withhold_groups(fold, step, grid, stack, obs, withheld);
        free(stack);
    }
    return 0;
}

int sv_withhold_step(const sv_series *series, int fold, long t, double *obs, double *withheld,
                     sv_error *error)
{
    const sv_box box = sv_series_grid(series);
    const size_t cells = sv_box_cells(box);
    const long lag = SV_LENDING_LAG + fold, lender = t >= lag ? t - lag : t + lag;
    const bool by_pass = sv_series_has(series, "obs_source") && sv_series_has(series, "obs_pass");
    double *fields = malloc(2 * cells * sizeof *fields);
    if (!fields)
        return sv_fail_memory(error);
    sv_withholding by = {0};
    bool failed = false;
    if (by_pass) {
        by = (sv_withholding){.source = fields, .pass = fields + cells};
        failed = sv_series_get(series, t, "obs_source", box, fields, error) ||
                 sv_series_get(series, t, "obs_pass", box, fields + cells, error);
    } else if (lender < series->stage->in.time.count) {
        by.gaps = fields;
        failed = sv_series_get(series, lender, "obs", box, fields, error);
    }
    failed = failed || sv_withhold_by(&by, &series->stage->in, (sv_fold){fold, SV_FOLDS, OWN_SEED}, t, obs,
                                      withheld, error);
    free(fields);
    return -failed;
}

/* folds [ny][nx]: bit k is set where fold k is withheld. `fields` has room for three. */
static int deal_step(sv_series *series, long t, double *fields, unsigned char *folds, sv_error *error)
{
    const size_t cells = sv_header_cells(&series->stage->in);
    double *obs = fields + cells, *withheld = obs + cells;
    if (sv_series_observations(series, t, sv_series_grid(series), fields, obs, error))
        return -1;
    for (int fold = 0; fold < SV_FOLDS; fold++) {
        if (sv_withhold_step(series, fold, t, memcpy(obs, fields, cells * sizeof *obs), withheld, error))
            return -1;
        for (size_t cell = 0; cell < cells; cell++)
            folds[cell] |= !isnan(withheld[cell]) << fold;
    }
    return 0;
}

int sv_folds_deal(sv_job *job, sv_error *error)
{
    sv_series *series = &job->series;
    const size_t cells = sv_header_cells(&series->stage->in);
    const sv_range periods[] = {job->train, job->valid};
    if (series->folds)
        return 0;
    double *fields = SV_NEW(&job->pool, double, 3 * cells);
    series->folds = (unsigned char **)sv_pool_alloc(&job->pool, (size_t)series->stage->in.time.count,
                                                    sizeof *series->folds);
    for (const sv_range *period = periods; period < periods + SV_COUNT(periods); period++)
        for (long t = period->first; t <= period->last; t++) {
            if (job->pool.failed || !(series->folds[t] = SV_NEW(&job->pool, unsigned char, cells)))
                return sv_fail_memory(error);
            if (deal_step(series, t, fields, series->folds[t], error))
                return -1;
        }
    return 0;
}

void sv_withhold(const sv_series *series, int fold, long t, sv_box box, double *obs, double *withheld)
{
    const sv_domain grid = {.nx = (int)series->stage->in.x.count};
    const unsigned char *folds =
        fold >= 0 && t >= 0 && t < series->stage->in.time.count ? series->folds[t] : NULL;
    for (size_t cell = 0; (folds || withheld) && cell < sv_box_cells(box); cell++) {
        const bool hidden = folds && !isnan(obs[cell]) && folds[sv_box_cell(&grid, box, cell)] >> fold & 1;
        move_if(hidden, 0, obs + cell, withheld ? withheld + cell : &(double){0});
    }
}

void sv_withhold_side(sv_random *random, bool chosen, sv_box box, double *obs, double *withheld)
{
    const double angle = 2 * M_PI * sv_random_next(random), offset = 1.5 * sv_random_next(random) - 0.25;
    const double east = cos(angle) / box.nx, north = sin(angle) / box.ny;
    const double limit = offset + (cos(angle) + sin(angle)) / 2;
    size_t cell = 0;
    for (int y = 0; y < box.ny; y++)
        for (int x = 0; x < box.nx; x++)
            move_if(chosen && x * east + y * north < limit, cell++, obs, withheld);
}
