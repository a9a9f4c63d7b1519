#include "assim/withhold.h"

#include <math.h>

enum { SQUARE = 16, ATTEMPTS = 200 };

static const double CLEAR = 0.85; /* the coverage of a series with too few gaps to withhold by */

/* Moves the observed cells that are connected to `cell`. */
static void move_pass(sv_box box, size_t cell, size_t *stack, double *from, double *to)
{
    size_t waiting = 0;
    to[cell] = from[cell];
    from[cell] = NAN;
    for (stack[waiting++] = cell; waiting > 0;) {
        cell = stack[--waiting];
        int column = (int)(cell % box.nx), row = (int)(cell / box.nx);
        for (int y = SV_MAX(row - 1, 0); y <= SV_MIN(row + 1, box.ny - 1); y++)
            for (int x = SV_MAX(column - 1, 0); x <= SV_MIN(column + 1, box.nx - 1); x++) {
                size_t next = (size_t)y * box.nx + x;
                if (isnan(from[next]))
                    continue;
                to[next] = from[next];
                from[next] = NAN;
                stack[waiting++] = next;
            }
    }
}

/* The passes that are kept move back once all are numbered; until then the stack's top lists their cells. */
static void withhold_passes(const sv_withholding *how, long t, sv_box box, double *obs, double *withheld)
{
    size_t cells = sv_box_cells(box), kept = cells;
    for (size_t cell = 0; cell < cells; cell++)
        withheld[cell] = NAN;
    for (size_t cell = 0; cell < cells; cell++) {
        if (isnan(obs[cell]))
            continue;
        move_pass(box, cell, how->stack, obs, withheld);
        if (t++ % how->folds != how->fold)
            how->stack[--kept] = cell;
    }
    for (; kept < cells; kept++)
        move_pass(box, how->stack[kept], how->stack, withheld, obs);
}

void sv_withhold(const sv_withholding *how, long t, sv_box box, double *obs, double *withheld)
{
    if (how->rule == SV_WITHHOLD_PASSES) {
        withhold_passes(how, t, box, obs, withheld);
        return;
    }
    uint64_t key = sv_random_key(how->seed, "clouds", t, 0);
    int left = box.x + (int)(SQUARE * sv_random_uniform(key, 0));
    int bottom = box.y + (int)(SQUARE * sv_random_uniform(key, 1));
    size_t cell = 0;
    for (int y = 0; y < box.ny; y++)
        for (int x = 0; x < box.nx; x++, cell++) {
            long square =
                how->rule == SV_WITHHOLD_SQUARES ? (left + x) / SQUARE + 2 * ((bottom + y) / SQUARE) : 0;
            bool hidden = how->rule == SV_WITHHOLD_GAPS   ? isnan(how->gaps[cell])
                          : how->rule == SV_WITHHOLD_SIDE ? x * how->line[0] + y * how->line[1] < how->line[2]
                                                          : (square + t) % how->folds == how->fold;
            withheld[cell] = hidden ? obs[cell] : NAN;
            obs[cell] = hidden ? NAN : obs[cell];
        }
}

int sv_withhold_from_image(const sv_images *images, long t, sv_box box, double *obs, double *withheld,
                           double *work, sv_error *error)
{
    sv_withholding how = {SV_WITHHOLD_SQUARES, images->fold, SV_IMAGE_FOLDS, images->seed, .gaps = work};
    if (images->coverage <= CLEAR && (t + images->fold) % 2 != 0) {
        for (size_t cell = 0; cell < sv_box_cells(box); cell++)
            withheld[cell] = NAN;
        return 0;
    }
    if (images->coverage <= CLEAR) {
        sv_random random = {.key = sv_random_key(images->seed, "other day", t, images->fold)};
        long length = sv_range_length(images->train),
             other = sv_random_below(&random, length + sv_range_length(images->valid));
        other += other < length ? images->train.first : images->valid.first - length;
        how.rule = SV_WITHHOLD_GAPS;
        if (sv_series_get(images->series, other, "obs", box, work, error))
            return -1;
    }
    sv_withhold(&how, t, box, obs, withheld);
    return 0;
}

int sv_fold_of(long t, int source, int pass, int folds)
{
    return (int)(pass < 0 ? (uint64_t)t % folds : sv_random_key(0, "pass", source, pass) % folds);
}

static int inset_along(int at, int first, int length, int whole, bool all_cut)
{
    enum { FAR = 1000000 };
    return SV_MIN(first > 0 || all_cut ? at : FAR, first + length < whole || all_cut ? length - 1 - at : FAR);
}

int sv_inset(const sv_domain *domain, sv_box box, bool all_cut, size_t cell)
{
    int x = inset_along((int)(cell % box.nx), box.x, box.nx, domain->nx,
                        all_cut || (domain->global && box.nx < domain->nx));
    int y = inset_along((int)(cell / box.nx), box.y, box.ny, domain->ny, all_cut);
    return SV_MIN(x, y);
}

bool sv_is_inner(const sv_domain *domain, sv_box box, int rim, size_t cell)
{
    return domain->sea[sv_box_cell(domain, box, cell)] && sv_inset(domain, box, false, cell) >= rim;
}

/* The places at the two ends are more likely, or the cells there would seldom be in a patch. */
static int place_along(sv_random *random, int length, int size)
{
    long place = sv_random_below(random, length - size + 1 + size / 4 * 2) - size / 4;
    return (int)SV_MAX(0, SV_MIN(place, length - size));
}

sv_box sv_random_box(const sv_domain *domain, sv_box size, sv_random *random)
{
    sv_box best = size, box = size;
    for (size_t attempt = 0, most = 0; attempt < ATTEMPTS; attempt++) {
        box.x = place_along(random, domain->nx, box.nx);
        box.y = place_along(random, domain->ny, box.ny);
        size_t sea = sv_box_sea_cells(domain, box);
        if (sv_random_next(random) * box.nx * box.ny < (double)sea)
            return box;
        best = sea > most ? box : best;
        most = SV_MAX(most, sea);
    }
    return best;
}
