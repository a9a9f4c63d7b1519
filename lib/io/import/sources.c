/* Finds the offsets of an import's sources, in a pass over its steps. */
#include <math.h>

#include "io/import/importer.h"

/* Sea level changes slowly and tracks seldom meet, so it is compared over more cells and days. */
static const struct reach {
    long cells;
    double days;
} USUAL = {1, 1}, TRACKS = {2, 2};

static int survey(sv_importer *importer, sv_overlaps *overlaps, sv_error *error)
{
    const struct reach reach = importer->scattered && importer->quantity.height ? TRACKS : USUAL;
    const sv_axis *time = &importer->schedule.axis;
    int status = sv_overlaps_init(overlaps, importer->missions.count, importer->target.x.count,
                                  importer->target.y.count, reach.cells, error);
    importer->overlaps = overlaps;
    for (long t = 0, earliest = 0; !status && t < time->count; t++) {
        while (sv_axis_at(time, t) - sv_axis_at(time, earliest) > 1.001 * reach.days)
            earliest++;
        status = sv_import_gather(importer, t, error) ? -1 : sv_overlaps_pair(overlaps, t, earliest, error);
        sv_progress_show(importer->progress, (double)t / (double)time->count);
    }
    importer->overlaps = NULL;
    sv_import_rewind(importer);
    return status;
}

static void tell(const sv_importer *importer)
{
    const sv_offsets *offsets = &importer->offsets;
    const char *units = importer->quantity.units;
    char list[400] = "";
    for (int s = 0, used = 0; s < importer->missions.count && used < (int)sizeof list; s++) {
        const char *name = importer->missions.list[s].name, *comma = used ? ", " : "";
        if (offsets->of[s] != 0 && offsets->logarithmic)
            used += snprintf(list + used, sizeof list - used, "%s%s %+.3g %%", comma, name,
                             100 * expm1(offsets->of[s]));
        else if (offsets->of[s] != 0)
            used += snprintf(list + used, sizeof list - used, "%s%s %+.3g%s%s", comma, name, offsets->of[s],
                             *units ? " " : "", units);
    }
    sv_note(importer->request->notes, "offsets",
            "taken off, from where the sources overlap: %s; --no-offsets keeps them", list);
}

int sv_import_find_offsets(sv_importer *importer, sv_error *error)
{
    if (!importer->observed || importer->points || importer->request->keeps_offsets ||
        importer->missions.count < 2 || importer->quantity.turn > 0)
        return 0;
    sv_overlaps overlaps = {0};
    const bool failed = survey(importer, &overlaps, error) ||
                        sv_offsets_fit(&importer->offsets, &overlaps, &importer->pool, error);
    if (!failed && importer->offsets.of)
        tell(importer);
    sv_pool_free(&overlaps.pool);
    return -failed;
}
