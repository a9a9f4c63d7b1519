#include <string.h>

#include "base/text.h"
#include "common/tool.h"
#include "score/details.h"
#include "score/report.h"

typedef struct {
    sv_scoring scoring;
    int crps;
    bool json;
    sv_texts by;
    details details;
} settings;

static const char *const CRPS_FORMS[] = {"fair", "plain", NULL};

static int choose_groupings(const char *list, bool by[SV_GROUPINGS], sv_error *error)
{
    for (const char *word = list; word; word = strchr(word, ',') ? strchr(word, ',') + 1 : NULL) {
        char name[SV_NAME_SIZE];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(word, ","), word);
        int kind = sv_word_index(sv_grouping_names, name);
        if (kind < 0)
            return sv_fail_usage(
                error, "--by takes latitude, month, square or gap, or several with commas, not '%s'", list);
        by[kind] = true;
    }
    return 0;
}

static int score(tool *self, settings *s, sv_scorer *scorer, sv_error *error)
{
    sv_scores scores;
    s->scoring.plain_crps = s->crps == 1;
    s->scoring.map_points = s->details.paths[DETAIL_MEAN_MAPS];
    for (int i = 0; i < s->by.count; i++)
        if (choose_groupings(s->by.items[i], s->scoring.by, error))
            return -1;
    const char *path = self->operand_count ? self->operands[0] : "-", *versus = s->scoring.versus;
    if (s->scoring.versus_variable && !versus)
        return sv_fail_usage(error,
                             "--versus-var names a variable of another stream; give that with --versus");
    if (versus && strcmp(versus, "-") == 0 && strcmp(path, "-") == 0)
        return sv_fail_usage(error, "only one of the two maps can come from standard input; name a file");
    if (sv_stage_open(&self->stage, path, error) ||
        sv_scorer_open(scorer, &self->stage, &s->scoring, self->team, error) ||
        details_open(&s->details, scorer, error))
        return -1;
    for (long t = scorer->range.first; t <= scorer->range.last; t++)
        if (sv_scorer_step(scorer, t, error) || details_step(&s->details, t, error))
            return -1;
    if (sv_scorer_finish(scorer, &scores, error) || details_finish(&s->details, &scores, error))
        return -1;
    if (scores.missing)
        tool_note(self,
                  "warning: %s or its spread is missing or invalid at %ld of the %ld values of %s at sea; "
                  "the scores leave these out",
                  scorer->variable->name, scores.missing, scores.missing + scores.values,
                  scorer->reference->name);
    if (versus && scores.versus.missing)
        tool_note(self, "warning: %s has no map at %ld of the %ld values scored; the gain leaves these out",
                  versus, scores.versus.missing, scores.values);
    (s->json ? report_json : report_table)(scorer, &scores, s->scoring.by);
    return 0;
}

static int run(tool *self, void *context, sv_error *error)
{
    settings *s = context;
    sv_scorer scorer = {0};
    int status = score(self, s, &scorer, error);
    details_free(&s->details);
    sv_scorer_free(&scorer);
    return status;
}

int main(int argc, char **argv)
{
    settings s = {.scoring = {.spread = SV_SPREAD_ANY, .segment = 1024, .square = 16}};
    const char **paths = s.details.paths;
    const sv_option outputs[] = {
        SV_OUTPUT("--series", &paths[DETAIL_SERIES], "a table of the scores of each step"),
        SV_OUTPUT("--ranks", &paths[DETAIL_RANKS], "a table of the rank histogram"),
        SV_OUTPUT("--spectrum", &paths[DETAIL_SPECTRUM], "a table of the spectral score"),
        SV_OUTPUT("--maps", &paths[DETAIL_MAPS], "a stream of error, sd and crps at each step"),
        SV_OUTPUT("--mean-maps", &paths[DETAIL_MEAN_MAPS],
                  "a stream of the scores of each cell, or for points of each square"),
        {0},
    };
    const sv_option options[] = {
        SV_FLAG("--json", &s.json, "print JSON instead of a table"),
        SV_TEXT("--var", &s.scoring.variable, "NAME", "the map to score; members is their mean [estimate]"),
        SV_TEXT("--against", &s.scoring.reference, "NAME",
                "the reference; points are points_* [truth, or else points]"),
        SV_TEXT("--versus", &s.scoring.versus, "FILE",
                "give the gain over this stream's map, with its interval"),
        SV_TEXT("--versus-var", &s.scoring.versus_variable, "NAME", "the map in that stream [estimate]"),
        SV_TEXT("--time", &s.scoring.time, "RANGE", "score these steps only: A..B, as numbers or dates"),
        SV_TEXT("--box", &s.scoring.box, "W,E,S,N", "score these cells or points only"),
        SV_TEXTS("--by", &s.by, "month|square|gap|latitude",
                 "also score each group; gap is the distance to an obs. Commas join several"),
        SV_INTEGER("--square", &s.scoring.square, "N", 1, 100000, "cells along the side of a square"),
        SV_FLAG("--unobserved", &s.scoring.unobserved, "score only the cells that have no obs"),
        SV_FLAG("--withheld", &s.scoring.withheld,
                "score the trial map of infer --withheld, on the obs that it has not seen"),
        SV_CHOICE("--spread", &s.scoring.spread, sv_spread_names,
                  "the spread to score [members, or else sd]"),
        SV_CHOICE("--crps", &s.crps, CRPS_FORMS, "the estimator of an ensemble's CRPS"),
        SV_INTEGER("--segment", &s.scoring.segment, "N", SV_SPECTRUM_LEAST, SV_MOST_STEPS,
                   "average the spectra of segments beyond this many steps"),
        SV_SEED(&s.scoring.seed, "breaks ties between ranks, and resamples for the gain's interval"),
        SV_TABLE(outputs, "Also write, for plot"),
        {0},
    };
    tool self = {
        .name = "score",
        .usage = "[IN]",
        .summary = "Compares estimate, and its members or sd, with truth or with points: errors, resolved "
                   "scales and\n"
                   "calibration. A score that is undefined is null, and the table says why.",
        .example = "infer < osse.svt | condsim --members 50 | score --time 65.. --series daily.tsv",
        .options = options,
        .most_operands = 1,
        .computes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
