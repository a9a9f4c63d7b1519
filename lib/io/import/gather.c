/* Brings together the maps and the samples that fall in one step. */
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "io/import/importer.h"
#include "io/import/repeats.h"
#include "io/import/shore.h"

static int open_maps(sv_importer *importer, int file, sv_error *error)
{
    sv_open_maps *maps = &importer->maps;
    sv_nc_source_close(&maps->source);
    maps->file = file;
    if (sv_import_open(importer, file, &maps->source, error))
        return -1;
    return sv_maps_route(maps, &importer->target, importer->observed, sv_import_traces(importer), error);
}

int sv_import_read_map(sv_importer *importer, const sv_nc_slice *slice, sv_error *error)
{
    sv_open_maps *maps = &importer->maps;
    const bool open = maps->source.file.open && maps->file == slice->file;
    if ((!open && open_maps(importer, slice->file, error)) || sv_maps_read(maps, slice->index, error))
        return sv_fail_within(error, "%s", importer->origins[slice->file].path);
    return 0;
}

static double weight_of(double sd)
{
    return isnan(sd) ? 1 : fmin(1 / (sd * sd), SV_EXACT_WEIGHT);
}

static bool on_land(const sv_importer *importer, long cell)
{
    return importer->sea && importer->sea[cell] == 0;
}

static int trace(sv_importer *importer, long t, long cell, const sv_measurement *sample, double weight,
                 sv_error *error)
{
    double traces[SV_TRACES] = {[SV_DT] = sv_axis_locate(&importer->schedule.axis, sample->time) - (double)t,
                                [SV_MISSION] = importer->mission_of[sample->file],
                                [SV_PASS] = sample->pass};
    sv_target_offsets(&importer->target, cell, sample->x, sample->y, &traces[SV_DX], &traces[SV_DY]);
    return sv_bins_trace(&importer->bins, cell, traces, weight, error);
}

static uint32_t bits_of(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static void add_value(sv_importer *importer, long t, long cell, int file, double value, double weight)
{
    const int mission = importer->mission_of[file];
    if (importer->request->checksums)
        importer->checksum += sv_random_key((uint64_t)cell, "", bits_of((float)value), 0);
    if (importer->overlaps)
        sv_overlaps_add(importer->overlaps, t, cell, mission, value, weight);
    sv_bins_add(&importer->bins, cell, sv_offsets_take_off(&importer->offsets, mission, value), weight);
}

/* Whether the map just read is a copy of an earlier one of its time. */
static bool is_copy(sv_importer *importer, sv_nc_slice *slice)
{
    const sv_open_maps *maps = &importer->maps;
    if (!slice->tied)
        return false;
    slice->checksum = sv_maps_checksum(maps);
    for (const sv_nc_slice *other = slice; other-- > importer->slices && slice->first - other->first < 1e-5;)
        if (other->checksum == slice->checksum &&
            !sv_missions_differ(&importer->missions, importer->mission_of[other->file],
                                importer->mission_of[slice->file]))
            return true;
    return false;
}

/* Observations are never interpolated, but the cells between them have the land of the nearest. */
static void add_interpolated(sv_importer *importer, long t)
{
    const sv_open_maps *maps = &importer->maps;
    for (long cell = 0; maps->bilinear && cell < (long)importer->bins.cells; cell++) {
        if (maps->bilinear[cell].corners[0] < 0)
            continue;
        const double value =
            sv_bilinear_mean(&maps->bilinear[cell], maps->readings.value, importer->quantity.turn);
        sv_coverage_mark(importer->coverage, cell, t, !isnan(value));
        if (!isnan(value) && !importer->observed && !on_land(importer, cell))
            sv_bins_add(&importer->bins, cell, value, 1);
    }
}

/* Adds the pixels of a map that belong to step t; one that is dropped counts at the map's first time. A map
 * is one pass. */
static int add_map(sv_importer *importer, long t, sv_nc_slice *slice, sv_error *error)
{
    const sv_open_maps *maps = &importer->maps;
    const sv_readings *readings = &maps->readings;
    const double begin = sv_schedule_edge(&importer->schedule, t),
                 end = sv_schedule_edge(&importer->schedule, t + 1);
    const bool own_noise = maps->source.formula.has_noise, traced = sv_import_traces(importer);
    const bool copy = is_copy(importer, slice);
    const double common = weight_of(importer->origins[maps->file].noise);
    const int pass = traced ? importer->missions.passes++ : 0;
    size_t fates[SV_FATES] = {0};
    if (slice->first >= begin)
        fates[SV_OUT_OF_BOX] =
            maps->source.lengths[SV_ROW] * maps->source.lengths[SV_COLUMN] - readings->count;
    for (size_t i = 0; i < readings->count; i++) {
        const long cell = maps->cells[i];
        sv_fate fate = cell == SV_UNUSED ? SV_OUT_OF_BOX : readings->fate[i];
        if (fate == SV_KEPT && maps->times && isnan(maps->times[i]))
            fate = SV_MISSING;
        const double time = maps->times && fate == SV_KEPT ? maps->times[i] : slice->first;
        if (time < begin || time >= end)
            continue;
        if (fate == SV_KEPT && copy)
            fate = SV_REPEATED;
        if (fate == SV_KEPT && cell >= 0 && on_land(importer, cell))
            fate = SV_ON_LAND;
        fates[fate]++;
        if (cell >= 0)
            sv_coverage_mark(importer->coverage, cell, t, fate == SV_KEPT);
        if (fate != SV_KEPT || cell < 0)
            continue;
        const double weight = own_noise ? weight_of(readings->sd[i]) : common;
        add_value(importer, t, cell, slice->file, readings->value[i], weight);
        if (!traced)
            continue;
        const sv_measurement sample = {maps->x[i], maps->y[i], time, .file = slice->file, .pass = pass};
        if (trace(importer, t, cell, &sample, weight, error))
            return -1;
    }
    for (sv_fate fate = 0; fate < SV_FATES; fate++)
        importer->fates[fate] += (double)fates[fate];
    add_interpolated(importer, t);
    return 0;
}

static int add_maps(sv_importer *importer, long t, double begin, double end, sv_error *error)
{
    sv_nc_slice *slices = importer->slices;
    while (importer->next_slice < importer->slice_count && slices[importer->next_slice].last < begin)
        importer->next_slice++;
    for (size_t k = importer->next_slice; k < importer->slice_count && slices[k].first < end; k++)
        if (slices[k].last >= begin &&
            (sv_import_read_map(importer, &slices[k], error) || add_map(importer, t, &slices[k], error)))
            return -1;
    return 0;
}

/* Leaves in the spool's array the samples of one step that are to be used, each with its pass. */
static int take_samples(sv_importer *importer, double begin, double end, sv_error *error)
{
    const double spike = importer->request->spike;
    sv_spool *spool = &importer->spool;
    if (sv_spool_take(spool, begin, end, error))
        return -1;
    spool->count =
        sv_profiles_pick(&importer->profiles, spool->samples, spool->count, &importer->fates[SV_OTHER_DEPTH]);
    long kept =
        sv_drop_repeats(spool->samples, spool->count, &importer->missions, importer->mission_of, error);
    if (kept < 0)
        return -1;
    importer->fates[SV_REPEATED] += (double)spool->count - (double)kept;
    spool->count = (size_t)kept;
    for (size_t i = 0; i < spool->count; i++) {
        sv_measurement *sample = &spool->samples[i];
        sample->pass = sv_pass_of(&importer->missions, importer->mission_of[sample->file], sample);
    }
    if (importer->missions.passes > SV_MOST_PASSES)
        return sv_fail(error, "more than the limit of %d passes; import the files in parts", SV_MOST_PASSES);
    sv_spool_order_by_file(spool);
    kept = isnan(spike)
               ? (long)spool->count
               : sv_samples_despike(spool->samples, spool->count, spike, importer->quantity.turn, error);
    if (kept < 0)
        return -1;
    importer->fates[SV_OUTLIER] += (double)spool->count - (double)kept;
    spool->count = (size_t)kept;
    return 0;
}

/* Gives an sd to the samples that have none: their file's, or that along their pass. */
static int give_noise(sv_importer *importer, sv_error *error)
{
    if (importer->spool.count == 0)
        return 0;
    sv_measurement *end = importer->spool.samples + importer->spool.count;
    for (sv_measurement *first = importer->spool.samples, *next = first; first < end; first = next) {
        const sv_origin *origin = &importer->origins[first->file];
        const bool given = !isnan(first->sd);
        for (; next < end && next->file == first->file && next->pass == first->pass; next++)
            next->sd = given ? next->sd : origin->noise;
        if (!given && origin->noise_varies &&
            sv_samples_local_noise(first, (size_t)(next - first), origin->noise, importer->quantity.turn,
                                   error))
            return -1;
    }
    return 0;
}

static sv_fate move_to_sea(const sv_importer *importer, sv_measurement *sample, long *cell)
{
    const sv_target *target = &importer->target;
    if ((*cell = sv_shore_nearest_sea(importer, sample, *cell)) < 0)
        return SV_ON_LAND;
    sample->x = sv_axis_at(&target->x, *cell % target->x.count);
    sample->y = sv_axis_at(&target->y, *cell / target->x.count);
    return SV_KEPT;
}

static int add_samples(sv_importer *importer, long t, sv_error *error)
{
    for (size_t i = 0; i < importer->spool.count; i++) {
        sv_measurement placed = importer->spool.samples[i], *sample = &placed;
        long cell = sv_target_cell(&importer->target, sample->x, sample->y);
        sv_fate fate = cell < 0 ? SV_OUT_OF_BOX : SV_KEPT;
        if (cell >= 0 && on_land(importer, cell))
            fate = move_to_sea(importer, sample, &cell);
        importer->fates[fate]++;
        if (fate != SV_KEPT || importer->points)
            continue;
        const double weight = weight_of(hypot(sample->sd, sv_shore_sd(importer, sample, cell)));
        sv_coverage_mark(importer->coverage, cell, t, true);
        add_value(importer, t, cell, sample->file, sample->value, weight);
        if (sv_import_traces(importer) && trace(importer, t, cell, sample, weight, error))
            return -1;
    }
    return 0;
}

int sv_import_gather(sv_importer *importer, long t, sv_error *error)
{
    const double begin = sv_schedule_edge(&importer->schedule, t),
                 end = sv_schedule_edge(&importer->schedule, t + 1);
    sv_bins_clear(&importer->bins);
    importer->checksum = 0;
    if (add_maps(importer, t, begin, end, error) || take_samples(importer, begin, end, error) ||
        give_noise(importer, error))
        return -1;
    return add_samples(importer, t, error);
}

void sv_import_rewind(sv_importer *importer)
{
    importer->next_slice = 0;
    sv_spool_rewind(&importer->spool);
    sv_passes_rewind(&importer->missions);
}
