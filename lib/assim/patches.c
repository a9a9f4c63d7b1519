#include "assim/patches.h"

enum { ATTEMPTS = 200 };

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
