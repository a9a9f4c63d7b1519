/* The noise of files whose user gave none. */
#include <math.h>

#include "io/import/importer.h"

enum {
    FEWEST_TRIPLES = 100, /* for a file to have an estimate of its own */
    MOST_MAPS = 100
};

/* Maps share one estimate, from the rows of the first ones in the series. */
static int roughness_of_maps(sv_importer *importer, sv_roughness *roughness, sv_error *error)
{
    const sv_open_maps *maps = &importer->maps;
    int used = 0;
    for (size_t k = 0; k < importer->slice_count && used < MOST_MAPS && roughness->count < SV_ENOUGH_TRIPLES;
         k++) {
        if (importer->slices[k].time < sv_schedule_edge(&importer->schedule, 0))
            continue;
        if (sv_import_read_map(importer, &importer->slices[k], error))
            return -1;
        const double *value = maps->readings.value;
        int run = 0;
        for (size_t i = 0; i < maps->readings.count; i++) {
            run = i % maps->slab.count[SV_COLUMN] == 0 ? 0 : run;
            run = maps->readings.fate[i] == SV_KEPT && maps->cells[i] >= 0 ? run + 1 : 0;
            if (run >= 3)
                sv_roughness_add(roughness, value[i - 2], value[i - 1], value[i], importer->quantity.turn);
        }
        used++;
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

int sv_import_estimate_noise(sv_importer *importer, sv_error *error)
{
    const sv_request *request = importer->request;
    if (!importer->observed || request->noise || !importer->lacks_noise)
        return 0;
    sv_roughness pooled = {0};
    if (roughness_of_maps(importer, &pooled, error))
        return -1;
    for (int i = 0; i < importer->origin_count; i++) {
        pooled.sum += importer->origins[i].roughness.sum;
        pooled.count += importer->origins[i].roughness.count;
    }
    double common = pooled.count >= 10 ? sv_roughness_noise(&pooled) : 0, low = INFINITY, high = 0;
    const bool guessed = common == 0;
    bool varies = false;
    if (guessed && guess(importer, &common, error))
        return -1;
    for (int i = 0; i < importer->origin_count; i++) {
        sv_origin *origin = &importer->origins[i];
        bool own = origin->roughness.count >= FEWEST_TRIPLES && origin->roughness.sum > 0;
        origin->noise = own ? sv_roughness_noise(&origin->roughness) : common;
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
