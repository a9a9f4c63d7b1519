/* The score on the withheld observations, and the facts for the page that tells what was done. */
#include <json.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/version.h"
#include "spdevar/frames.h"
#include "spdevar/page.h"
#include "spdevar/plan.h"
#include "stream/field.h"

enum { LEAST_WITHHELD = 30 };

typedef struct {
    const char *summary, *warning; /* the second may be NULL */
    json_object *scores;           /* NULL if there are none to speak of */
} finding;

static double number_in(json_object *scores, const char *key)
{
    json_object *value = json_object_object_get(scores, key);
    return value ? json_object_get_double(value) : NAN;
}

static finding read_scores(job *j)
{
    json_object *scores = json_object_from_file(rules_path(&j->rules, "score.json"));
    const double coverage = number_in(scores, "coverage90"), count = number_in(scores, "values");
    const double rmse = number_in(scores, "rmse");
    const char *units = j->seen.values->units;
    if (!(count >= LEAST_WITHHELD)) {
        json_object_put(scores);
        return (finding){.summary = "too few observations could be withheld, so the map has no score"};
    }
    finding found = {text_format(&j->pool,
                                 "on %.0f withheld observations the error is %.3g%s%s, with their own noise",
                                 count, rmse, *units ? " " : "", units),
                     NULL, scores};
    if (!isnan(coverage))
        found.summary =
            text_format(&j->pool, "%s, and the 90 %% interval holds %.0f %%", found.summary, 100 * coverage);
    if (coverage < 0.845 || coverage >= 0.955)
        found.warning = text_format(
            &j->pool,
            "the error bars are too %s at the withheld observations; try a longer --time or another --method",
            coverage < 0.9 ? "narrow" : "wide");
    return found;
}

static void print_text(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    sv_print_json(out, text ? text : "");
    fputs(after, out);
}

/* Prints the messages of the run that made the rule's target. Returns `kept`, with those of its warnings that
 * no later run will repeat put first: each run imports everything again, but maps only some steps. */
static const char *print_said(job *j, const rule *at, const char *kept, FILE *out)
{
    /* What the first look at the inputs counted is told again by the import that follows it. */
    const bool trial = at == j->rules.rules && j->scattered;
    char *line = NULL;
    size_t size = 0;
    FILE *said = fopen(rules_said(&j->rules, at), "r");
    if (!said)
        return kept;
    while (getline(&line, &size, said) > 0) {
        const bool warns = strstr(line, "warning: ");
        if (warns || !trial)
            print_text(out, "", line, ",\n");
        if (warns && strstr(line, "nc-import: ") != line && !strstr(kept, line))
            kept = text_format(&j->pool, "%s%s", line, kept);
    }
    free(line);
    fclose(said);
    return kept;
}

/* Those of each rule, our own, and the warnings of the runs whose steps the map keeps. Lists end in null. */
static int print_messages(job *j, finding found, FILE *out, sv_error *error)
{
    const char *path = rules_path(&j->rules, SV_WORK_MARK "/warnings");
    const char *kept = j->now.kept > 0 ? text_read(&j->pool, path) : "";
    print_text(out, "\"earlier\": ", kept, ",\n\"messages\": [\n");
    for (const rule *at = j->rules.rules; at < j->rules.rules + j->rules.count; at++)
        kept = print_said(j, at, kept, out);
    for (int i = 0; i < j->self->note_count; i++)
        if (strstr(j->self->notes[i], "warning: "))
            print_text(out, "", text_format(&j->pool, "spdevar: %s", j->self->notes[i]), ",\n");
    if (found.warning)
        print_text(out, "", text_format(&j->pool, "spdevar: warning: %s", found.warning), ",\n");
    fputs("null],\n", out);
    return text_write(path, kept, error);
}

static void print_job(const job *j, FILE *out)
{
    print_text(out, "\"title\": ", j->asked->title, ",\n");
    print_text(out, "\"output\": ", job_file_name(j->asked->output), ",\n");
    print_text(out, "\"transform\": ", sv_header_get(&j->seen.header, SV_TRANSFORM), ",\n");
    fprintf(out, "\"version\": \"" SV_VERSION "\", \"guarded\": %d,\n\"choices\": [\n", !j->asked->unguarded);
    for (const choice *c = j->choices; c < j->choices + j->choice_count; c++) {
        print_text(out, "[", c->subject, ", ");
        print_text(out, "", c->text, ", ");
        print_text(out, "", c->option, "],\n");
    }
    fputs("null],\n\"pipe\": [\n", out);
    for (int i = 0; i < j->pipe_count; i++)
        print_text(out, "", j->pipe[i], ",\n");
    fputs("null],\n", out);
}

static int print_facts(job *j, finding found, FILE *out, sv_error *error)
{
    print_text(out, "{\"summary\": ", found.summary, ",\n");
    print_job(j, out);
    if (print_messages(j, found, out, error))
        return -1;
    json_object *forecasts = json_object_from_file(rules_path(&j->rules, FORECAST_SCORES));
    fprintf(out, "\"scores\": %s,\n\"forecasts\": %s,\n\"map\": ", json_object_to_json_string(found.scores),
            json_object_to_json_string(forecasts));
    json_object_put(forecasts);
    const int status = frames_print(rules_path(&j->rules, "result.svt"), out, error);
    fputs("}\n", out);
    return status;
}

int write_report(job *j, sv_error *error)
{
    const char *path = text_format(&j->pool, "%s.html", j->stem);
    char *facts = NULL;
    size_t size;
    FILE *out = open_memstream(&facts, &size);
    if (!out)
        return sv_fail_memory(error);
    const finding found = read_scores(j);
    int status = print_facts(j, found, out, error);
    if (fclose(out) || j->pool.failed)
        status = sv_fail_memory(error);
    if (!status)
        status = sv_file_check_replaceable(path, SV_FILE_IMPLIED, j->self->force, error) ||
                 page_write(path, facts, error);
    free(facts);
    json_object_put(found.scores);
    if (status)
        return -1;
    tool_note(j->self, "%s", found.summary);
    if (found.warning)
        tool_note(j->self, "warning: %s", found.warning);
    tool_note(j->self, "the map is %s, the figure %s.png and the report %s", j->asked->output, j->stem, path);
    return 0;
}
