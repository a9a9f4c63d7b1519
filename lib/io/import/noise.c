/* The noise of files whose user gave none. */
#include <math.h>

#include "io/import/importer.h"

enum {
    FEWEST_TRIPLES = 100, /* for a file to have an estimate of its own */
    LEAST_TRIPLES = 10,   /* for any estimate */
    MOST_MAPS = 100
};

/* What the files of one mission say. */
typedef struct {
    sv_roughness roughness, in_time;
    double count, sum, squares;
    int maps;
} source;

/* A source's maps share one estimate, from the rows of its first ones in the series. */
static int roughness_of_maps(sv_importer *importer, source *sources, sv_error *error)
{
    const sv_open_maps *maps = &importer->maps;
    for (size_t k = 0; k < importer->slice_count; k++) {
        source *s = &sources[importer->mission_of[importer->slices[k].file]];
        if (s->maps == MOST_MAPS || s->roughness.count >= SV_ENOUGH_TRIPLES ||
            importer->slices[k].time < sv_schedule_edge(&importer->schedule, 0))
            continue;
        if (sv_import_read_map(importer, &importer->slices[k], error))
            return -1;
        const double *value = maps->readings.value;
        int run = 0;
        for (size_t i = 0; i < maps->readings.count; i++) {
            run = i % maps->slab.count[SV_COLUMN] == 0 ? 0 : run;
            run = maps->readings.fate[i] == SV_KEPT && maps->cells[i] >= 0 ? run + 1 : 0;
            if (run >= 3)
                sv_roughness_add(&s->roughness, value[i - 2], value[i - 1], value[i],
                                 importer->quantity.turn);
        }
        s->maps++;
    }
    return 0;
}

/* With no neighbours to compare, a tenth of the root mean square about the mean, or else of the mean. */
static int guess(sv_importer *importer, double *noise, sv_error *error)
{
    const size_t cells = importer->points ? 0 : sv_target_cells(&importer->target);
    double count = 0, sum = 0, squares = 0;
    for (long t = 0; t < importer->schedule.axis.count && count < SV_ENOUGH_TRIPLES; t++) {
        if (sv_import_gather(importer, t, error))
            return -1;
        for (size_t i = 0; i < (importer->points ? importer->spool.count : cells); i++) {
            double value =
                importer->points ? importer->spool.samples[i].value : sv_bins_mean(&importer->bins, i);
            if (!isnan(value)) {
                value = sv_unwrap(value, count > 0 ? sum / count : value, importer->quantity.turn);
                count++;
                sum += value;
                squares += value * value;
            }
        }
    }
    sv_import_rewind(importer);
    double mean = sum / fmax(count, 1), variance = squares / fmax(count, 1) - mean * mean;
    double size = mean != 0 ? fabs(mean) : 1;
    if (variance > 1e-12 * mean * mean)
        size = sqrt(variance);
    *noise = sv_three_digits(0.1 * size);
    return 0;
}

static void pool_roughness(sv_roughness *sum, const sv_roughness *more)
{
    sum->sum += more->sum;
    sum->count += more->count;
}

static double noise_of(const sv_roughness *roughness)
{
    return roughness->count >= LEAST_TRIPLES ? sv_roughness_noise(roughness) : 0;
}

/* 0 if its own values do not tell. One that has no neighbours at all is unlike the others, and gets its own
 * guess. */
static double noise_of_source(const source *s, double turn)
{
    const double noise = noise_of(s->roughness.count >= s->in_time.count ? &s->roughness : &s->in_time);
    if (noise > 0 || s->roughness.count > 0 || s->count < LEAST_TRIPLES || turn > 0)
        return noise;
    const double mean = s->sum / s->count, variance = s->squares / s->count - mean * mean;
    return variance > 1e-12 * mean * mean ? sv_three_digits(0.1 * sqrt(variance)) : 0;
}

int sv_import_estimate_noise(sv_importer *importer, sv_error *error)
{
    const sv_request *request = importer->request;
    if (!importer->observed || request->noise || !importer->lacks_noise)
        return 0;
    source *sources = SV_NEW(&importer->pool, source, importer->missions.count), all = {0};
    if (sources ? roughness_of_maps(importer, sources, error) : sv_fail_memory(error))
        return -1;

    /* What the files of each source say together, and those of all. */
    for (int i = 0; i < importer->origin_count; i++) {
        const sv_origin *origin = &importer->origins[i];
        source *s = &sources[importer->mission_of[i]];
        pool_roughness(&s->roughness, &origin->roughness);
        pool_roughness(&s->in_time, &origin->in_time);
        s->count += origin->count;
        s->sum += origin->sum;
        s->squares += origin->squares;
    }
    for (const source *s = sources; s < sources + importer->missions.count; s++)
        pool_roughness(&all.roughness, s->roughness.count >= s->in_time.count ? &s->roughness : &s->in_time);
    double common = noise_of(&all.roughness), low = INFINITY, high = 0;
    const bool guessed = common == 0;
    bool varies = false;
    if (guessed && guess(importer, &common, error))
        return -1;

    /* A file has its own noise, or else its source's, or else the common one. */
    for (int i = 0; i < importer->origin_count; i++) {
        sv_origin *origin = &importer->origins[i];
        const bool own = origin->roughness.count >= FEWEST_TRIPLES && origin->roughness.sum > 0;
        origin->noise = own ? sv_roughness_noise(&origin->roughness) : 0;
        if (!own && importer->missions.count > 1)
            origin->noise = noise_of_source(&sources[importer->mission_of[i]], importer->quantity.turn);
        origin->noise = origin->noise > 0 ? origin->noise : common;
        origin->noise_varies = own && sv_roughness_varies(&origin->roughness);
        varies |= origin->noise_varies;
        low = fmin(low, origin->noise);
        high = fmax(high, origin->noise);
    }
    const char *basis = "estimated from neighbouring values";
    if (guessed)
        basis = "a guess of a tenth of the values' spread";
    else if (varies)
        basis = "estimated from neighbouring values, and again along each pass since it varies";
    const char *space = *importer->quantity.units ? " " : "";
    if (low == high)
        sv_note(request->notes, "noise", "%g%s%s, %s; --noise sets it", low, space, importer->quantity.units,
                basis);
    else
        sv_note(request->notes, "noise", "%g to %g%s%s by file, %s; --noise sets it", low, high, space,
                importer->quantity.units, basis);
    return 0;
}
