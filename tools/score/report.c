#include "score/report.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "score/groups.h"

typedef struct {
    const char *key;
    sv_figure figure;
    const char *units, *meaning;
} row;

/* The last rows are those of a comparison with another map. */
enum { OWN_ROWS = 12, ROWS = 16 };
typedef struct {
    row rows[ROWS];
} listing;

static const char *length_units(const sv_scorer *scorer)
{
    if (scorer->ledgers.of_points)
        return "km";
    return scorer->stage->in.geographic ? "degrees" : "";
}

static listing list_scores(const sv_scorer *scorer, const sv_scores *s)
{
    const sv_header *in = &scorer->stage->in;
    const char *units = scorer->reference->units;
    const char *crps = "continuous ranked probability score, Gaussian";
    if (scorer->spread != SV_SPREAD_SD)
        crps = scorer->ensemble.plain ? "continuous ranked probability score, plain"
                                      : "continuous ranked probability score, fair";
    return (listing){{
        {"rmse", s->rmse, units, "root mean square error"},
        {"bias", s->bias, units, "mean error"},
        {"correlation", s->correlation, "", "of the map with the truth"},
        {"mu", s->mu, "",
         scorer->ledgers.of_points ? "mean of the days' 1 - rmse / rms" : "1 - rmse / rms of the truth"},
        {"sigma", s->sigma, "",
         scorer->ledgers.of_points ? "standard deviation of that over the days"
                                   : "standard deviation of mu over the steps"},
        {"lambda_x", s->lambda_x, length_units(scorer), "shortest resolved wavelength"},
        {"lambda_t", s->lambda_t, in->calendar == SV_CALENDAR_NONE ? "" : "days", "shortest resolved period"},
        {"crps", s->crps, units, crps},
        {"crps_constant", s->crps_constant, units, "CRPS of the best constant spread"},
        {"spread", s->spread, units, "root mean square of the standard deviation"},
        {"spread_skill", s->spread_skill, "", "spread over error; 1 is right"},
        {"coverage90", s->coverage90, "", "share of the truth within the 90 % interval"},
        {"versus_rmse", s->versus.rmse, units, "of the other map"},
        {"gain", s->versus.gain, "", "1 - rmse / the other map's"},
        {"gain_low", s->versus.low, "", "its 90 % interval, from"},
        {"gain_high", s->versus.high, "", "and to"},
    }};
}

/* The histogram in at most ten bins, as multiples of a flat one. A rank that straddles two is shared. */
static void print_ranks(const sv_scorer *scorer, long values)
{
    long ranks = scorer->ledgers.rank_count, bins = SV_MIN(ranks, 10);
    printf("\nrank histogram, low to high (flat is 1):");
    for (long bin = 0; bin < bins; bin++) {
        double count = 0;
        for (long rank = 0; rank < ranks; rank++) {
            long overlap = SV_MIN((rank + 1) * bins, (bin + 1) * ranks) - SV_MAX(rank * bins, bin * ranks);
            count += (double)scorer->whole->ranks[rank] * (double)SV_MAX(overlap, 0);
        }
        printf(" %.2f", count / (double)values);
    }
    putchar('\n');
}

/* As many as sv_print_plain writes. */
static int characters(const char *text)
{
    int count = 0;
    for (; *text; count++)
        text += SV_MAX(sv_utf8_length(text), 1);
    return count;
}

/* A row for each group, with the scores that the whole has. */
static void print_groups(const sv_scorer *scorer, const listing *whole, sv_grouping_kind kind)
{
    int width = 8;
    for (long group = 0; group < scorer->groupings[kind].count; group++)
        width = SV_MAX(width, (int)strlen(sv_group_name_of(scorer, kind, group).text));
    bool shown[ROWS];
    printf("\n%-*s %9s", width, sv_grouping_names[kind], "values");
    for (int i = 0; i < ROWS; i++) {
        bool spectral = strncmp(whole->rows[i].key, "lambda", 6) == 0;
        shown[i] = !isnan(whole->rows[i].figure.value) && (kind == SV_BY_MONTH || !spectral);
        if (shown[i])
            printf(" %10s", whole->rows[i].key);
    }
    putchar('\n');
    for (long group = 0; group < scorer->groupings[kind].count; group++) {
        sv_scores scores;
        if (!sv_scorer_group(scorer, kind, group, &scores))
            continue;
        listing own = list_scores(scorer, &scores);
        printf("%-*s %9ld", width, sv_group_name_of(scorer, kind, group).text, scores.values);
        for (int i = 0; i < ROWS; i++) {
            int column = SV_MAX(10, (int)strlen(own.rows[i].key));
            if (shown[i] && isnan(own.rows[i].figure.value))
                printf(" %*s", column, "null");
            else if (shown[i])
                printf(" %*.4g", column, own.rows[i].figure.value);
        }
        putchar('\n');
    }
}

void report_table(const sv_scorer *scorer, const sv_scores *scores, const bool by[SV_GROUPINGS])
{
    listing all = list_scores(scorer, scores);
    printf("%s against %s: %ld values in steps %ld..%ld", scorer->variable->name, scorer->reference->name,
           scores->values, scorer->range.first, scorer->range.last);
    if (scorer->ensemble.members)
        printf(", %ld member%s", scorer->ensemble.members, scorer->ensemble.members > 1 ? "s" : "");
    printf("\n\n");
    int column = SV_MAX(8, characters(scorer->reference->units));
    for (const row *r = all.rows; r < all.rows + (scores->versus.values ? ROWS : OWN_ROWS); r++) {
        if (isnan(r->figure.value)) {
            printf("%-13s %12s %*s %s\n", r->key, "null", column, "", r->figure.why_none);
            continue;
        }
        printf("%-13s %12.6g ", r->key, r->figure.value);
        int width = sv_print_plain(stdout, r->units);
        printf("%*s %s\n", column - width, "", r->meaning);
    }
    if (scorer->ledgers.rank_count)
        print_ranks(scorer, scores->values);
    if (!isnan(scores->spread_skill.value)) {
        printf("spread_skill by fifths, least spread to most:");
        for (int i = 0; i < SV_QUINTILES; i++)
            printf(" %.2f", scores->spread_skill_quintiles[i]);
        putchar('\n');
    }
    if (scores->versus.block)
        printf("\nthe interval resamples %ld %s, %ld in a row\n", scores->versus.passes,
               scorer->ledgers.of_points ? "passes" : "steps", scores->versus.block);
    if (scorer->power && scorer->power->rows_left_out)
        printf("\nleft out of the spectrum for land or gaps: %ld of %ld rows\n", scorer->power->rows_left_out,
               scorer->window.y.count);
    for (int kind = 0; kind < SV_GROUPINGS; kind++)
        if (by[kind])
            print_groups(scorer, &all, kind);
}

static void print_number(double value, const char *after)
{
    printf("%s%s", isfinite(value) ? sv_format_real(value).text : "null", after);
}

/* Each key is followed by a comma and `between`. */
static void print_keys(const sv_scorer *scorer, const sv_scores *scores, const char *between)
{
    listing all = list_scores(scorer, scores);
    long ranks = scorer->ledgers.rank_count;
    for (int i = 0; i < ROWS; i++) {
        printf("\"%s\": ", all.rows[i].key);
        print_number(all.rows[i].figure.value, ",");
        fputs(between, stdout);
    }
    bool spread = !isnan(scores->spread_skill.value);
    printf("\"spread_skill_quintiles\": %s", spread ? "[" : "null");
    for (int i = 0; spread && i < SV_QUINTILES; i++)
        print_number(scores->spread_skill_quintiles[i], i + 1 < SV_QUINTILES ? ", " : "]");
    printf(",%s\"rank_histogram\": %s", between, ranks ? "[" : "null");
    for (long rank = 0; rank < ranks; rank++)
        printf("%ld%s", scores->ranks[rank], rank + 1 < ranks ? ", " : "]");
    printf(",%s", between);
}

/* A line for each group. */
static void print_json_groups(const sv_scorer *scorer, sv_grouping_kind kind)
{
    const char *before = "";
    printf("  \"by_%s\": [", sv_grouping_names[kind]);
    for (long group = 0; group < scorer->groupings[kind].count; group++) {
        sv_scores scores;
        if (!sv_scorer_group(scorer, kind, group, &scores))
            continue;
        printf("%s\n    {\"%s\": \"%s\", ", before, sv_grouping_names[kind],
               sv_group_name_of(scorer, kind, group).text);
        print_keys(scorer, &scores, " ");
        printf("\"values\": %ld, \"missing\": %ld}", scores.values, scores.missing);
        before = ",";
    }
    printf("\n  ],\n");
}

void report_json(const sv_scorer *scorer, const sv_scores *scores, const bool by[SV_GROUPINGS])
{
    printf("{\n  ");
    print_keys(scorer, scores, "\n  ");
    double factor;
    const char *stated = sv_header_get(&scorer->stage->in, "spread_factor");
    bool scaled = stated && scorer->ledgers.rank_count && sv_parse_real(stated, &factor);
    printf("\"spread_factor\": %s,\n", scaled ? sv_format_real(factor).text : "null");
    printf("  \"length_units\": \"%s\",\n  \"units\": ", length_units(scorer));
    sv_print_json(stdout, scorer->reference->units);
    printf(",\n  \"steps\": %ld,\n  \"members\": %ld,\n  \"values\": %ld,\n  \"missing\": %ld,\n",
           scorer->range.last - scorer->range.first + 1, scorer->ensemble.members, scores->values,
           scores->missing);
    for (int kind = 0; kind < SV_GROUPINGS; kind++)
        if (by[kind])
            print_json_groups(scorer, kind);
    printf("  \"rows_left_out\": %ld\n}\n", scorer->power ? scorer->power->rows_left_out : 0);
}
