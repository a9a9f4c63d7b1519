#include <json.h>
#include <limits.h>
#include <math.h>

#include "assim/forecast.h"
#include "base/text.h"
#include "common/tool.h"

typedef struct {
    const char *issue, *final, *scores;
} settings;

static void print_number(const char *key, double value, const char *after)
{
    printf("\"%s\": %s%s", key, isfinite(value) ? sv_format_real(value).text : "null", after);
}

static void print_score(const sv_lead_score *s)
{
    print_number("values", s->values, ", ");
    print_number("rmse", s->rmse, ", ");
    print_number("versus_rmse", s->versus_rmse, ", ");
    print_number("gain", s->gain.value, ", ");
    print_number("gain_low", s->gain.low, ", ");
    print_number("gain_high", s->gain.high, ", ");
    print_number("coverage90", s->coverage90, "");
}

static void print_scores(const sv_forecast_scores *s, sv_calendar calendar)
{
    printf("{\n  \"issues\": %d, \"first\": \"%s\", \"last\": \"%s\",\n  ", s->issues,
           sv_format_time(calendar, s->first).text, sv_format_time(calendar, s->last).text);
    print_number("persistence", s->persistence, ", ");
    print_number("growth_first", s->growth.first, ", ");
    print_number("growth_later", s->growth.later, ",\n  ");
    print_score(&s->all);
    fputs(",\n  \"by_lead\": [\n", stdout);
    for (int i = 0; i < s->leads; i++) {
        fputs("    {", stdout);
        print_number("lead", s->by_lead[i].lead, ", ");
        print_score(&s->by_lead[i]);
        puts(i + 1 < s->leads ? "}," : "}");
    }
    puts("  ]\n}");
}

static int score(tool *self, const settings *s, sv_error *error)
{
    sv_forecast_scores scores;
    if (s->issue || s->final || s->scores)
        return sv_fail_usage(error, "forecasts of the past are scored as they are; leave out the options");
    if (sv_stage_open(&self->stage, NULL, error) ||
        sv_forecasts_score(&self->stage, self->operands, self->operand_count, &scores, &self->pool, error))
        return -1;
    print_scores(&scores, self->stage.in.calendar);
    return 0;
}

static int read_scores(const char *path, sv_forecasting *f, sv_error *error)
{
    sv_growth *growth = &f->growth;
    json_object *scores = json_object_from_file(path);
    growth->first = json_object_get_double(json_object_object_get(scores, "growth_first"));
    growth->later = json_object_get_double(json_object_object_get(scores, "growth_later"));
    f->persistence = json_object_get_double(json_object_object_get(scores, "persistence"));
    json_object_put(scores);
    if (growth->first > 0 && growth->later > 0 && isfinite(growth->first + growth->later + f->persistence))
        return 0;
    return sv_fail(error, "%s: has no growth_first and growth_later; make it with forecast PAST...", path);
}

/* Leaves `count` alone if there is no text. */
static int count_through(const sv_header *in, const char *text, long *count, sv_error *error)
{
    char range[128];
    sv_range steps;
    if (!text)
        return 0;
    snprintf(range, sizeof range, "..%s", text);
    if (sv_range_parse(range, &in->time, in->calendar, &steps, error))
        return -1;
    *count = steps.last + 1;
    return 0;
}

static int run(tool *self, void *data, sv_error *error)
{
    const settings *s = data;
    const sv_header *in = &self->stage.in;
    sv_forecasting forecasting = {.growth = {1, 1}};
    long observed = 0;
    if (self->operand_count > 0)
        return score(self, s, error);
    if (!s->issue)
        return sv_fail_usage(error, "give the last observed step with --issue, or forecasts to score");
    if ((s->scores && read_scores(s->scores, &forecasting, error)) ||
        sv_stage_open(&self->stage, NULL, error) || count_through(in, s->issue, &observed, error) ||
        count_through(in, s->final, &forecasting.final_steps, error))
        return -1;
    forecasting.issue = observed - 1;
    return sv_forecast(&self->stage, &forecasting, error);
}

int main(int argc, char **argv)
{
    settings s = {0};
    const sv_option options[] = {
        SV_TEXT("--issue", &s.issue, "STEP", "the last step with observations, as a date or a number"),
        SV_TEXT("--final", &s.final, "STEP", "mark the steps up to this one as final"),
        SV_TEXT("--scores", &s.scores, "JSON",
                "follow these scores of the past, in the growth of sd and the share of persistence"),
        {0},
    };
    tool self = {
        .name = "forecast",
        .usage = "[PAST...] < IN > OUT",
        .summary =
            "Marks the steps of a map that lie beyond the last observation, and lets their sd grow with the "
            "lead.\n"
            "Given such forecasts of the past, it scores them on the obs of IN against persistence, as JSON.",
        .example = "svt-select --ahead 7 < obs.svt | infer --model sea-level | forecast --issue 2022-10-31 > "
                   "map.svt",
        .options = options,
        .most_operands = INT_MAX,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, &s, argc, argv);
}
