#include "score/report.h"

#include <math.h>

#include "base/text.h"

typedef struct {
    const char *key;
    sv_figure figure;
    const char *units, *meaning;
} row;

enum { ROWS = 12 };
typedef struct {
    row rows[ROWS];
} listing;

static const char *length_units(const sv_scorer *scorer)
{
    return scorer->track ? "km" : scorer->stage->in.geographic ? "degrees" : "";
}

static listing list_scores(const sv_scorer *scorer, const sv_scores *s)
{
    const sv_header *in = &scorer->stage->in;
    const char *units = scorer->reference->units;
    const char *crps = scorer->spread == SV_SPREAD_SD ? "continuous ranked probability score, Gaussian"
                       : scorer->ensemble.plain       ? "continuous ranked probability score, plain"
                                                      : "continuous ranked probability score, fair";
    return (listing){{
        {"rmse", s->rmse, units, "root mean square error"},
        {"bias", s->bias, units, "mean error"},
        {"correlation", s->correlation, "", "of the map with the truth"},
        {"mu", s->mu, "", scorer->track ? "mean of the days' 1 - rmse / rms" : "1 - rmse / rms of the truth"},
        {"sigma", s->sigma, "",
         scorer->track ? "standard deviation of that over the days"
                       : "standard deviation of mu over the steps"},
        {"lambda_x", s->lambda_x, length_units(scorer), "shortest resolved wavelength"},
        {"lambda_t", s->lambda_t, in->calendar == SV_CALENDAR_NONE ? "" : "days", "shortest resolved period"},
        {"crps", s->crps, units, crps},
        {"crps_constant", s->crps_constant, units, "CRPS of the best constant spread"},
        {"spread", s->spread, units, "root mean square of the standard deviation"},
        {"spread_skill", s->spread_skill, "", "spread over error; 1 is right"},
        {"coverage90", s->coverage90, "", "share of the truth within the 90 % interval"},
    }};
}

/* The histogram in at most ten bins, as multiples of a flat one. A rank that straddles two is shared. */
static void print_ranks(const sv_scorer *scorer, long values)
{
    long ranks = scorer->rank_count, bins = SV_MIN(ranks, 10);
    printf("\nrank histogram, low to high (flat is 1):");
    for (long bin = 0; bin < bins; bin++) {
        double count = 0;
        for (long rank = 0; rank < ranks; rank++) {
            long overlap = SV_MIN((rank + 1) * bins, (bin + 1) * ranks) - SV_MAX(rank * bins, bin * ranks);
            count += (double)scorer->ranks[rank] * (double)SV_MAX(overlap, 0);
        }
        printf(" %.2f", count / (double)values);
    }
    putchar('\n');
}

void report_table(const sv_scorer *scorer, const sv_scores *scores)
{
    listing all = list_scores(scorer, scores);
    printf("%s against %s: %ld values in steps %ld..%ld", scorer->variable->name, scorer->reference->name,
           scores->values, scorer->range.first, scorer->range.last);
    if (scorer->ensemble.members)
        printf(", %ld member%s", scorer->ensemble.members, scorer->ensemble.members > 1 ? "s" : "");
    printf("\n\n");
    for (const row *r = all.rows; r < all.rows + ROWS; r++) {
        if (isnan(r->figure.value)) {
            printf("%-13s %12s %-8s %s\n", r->key, "null", "", r->figure.why_none);
            continue;
        }
        printf("%-13s %12.6g ", r->key, r->figure.value);
        int width = sv_print_plain(stdout, r->units);
        printf("%*s %s\n", SV_MAX(8 - width, 0), "", r->meaning);
    }
    if (scorer->rank_count)
        print_ranks(scorer, scores->values);
    if (scores->power && scores->power->rows_left_out)
        printf("\nleft out of the spectrum for land or gaps: %ld of %ld rows\n", scores->power->rows_left_out,
               scorer->window.y.count);
}

void report_json(const sv_scorer *scorer, const sv_scores *scores)
{
    listing all = list_scores(scorer, scores);
    printf("{\n");
    for (const row *r = all.rows; r < all.rows + ROWS; r++)
        printf("  \"%s\": %s,\n", r->key,
               isnan(r->figure.value) ? "null" : sv_format_real(r->figure.value).text);
    printf("  \"rank_histogram\": %s", scorer->rank_count ? "[" : "null,\n");
    for (long rank = 0; rank < scorer->rank_count; rank++)
        printf("%ld%s", scorer->ranks[rank], rank + 1 < scorer->rank_count ? ", " : "],\n");
    double factor;
    const char *stated = sv_header_get(&scorer->stage->in, "spread_factor");
    bool scaled = stated && scorer->rank_count && sv_parse_real(stated, &factor);
    printf("  \"spread_factor\": %s,\n", scaled ? sv_format_real(factor).text : "null");
    printf("  \"length_units\": \"%s\",\n  \"units\": ", length_units(scorer));
    sv_print_json(stdout, scorer->reference->units);
    printf(",\n  \"steps\": %ld,\n  \"members\": %ld,\n  \"values\": %ld,\n  \"missing\": %ld,\n",
           scorer->range.last - scorer->range.first + 1, scorer->ensemble.members, scores->values,
           scores->missing);
    printf("  \"rows_left_out\": %ld\n}\n", scores->power ? scores->power->rows_left_out : 0);
}
