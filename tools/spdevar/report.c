/* The score on the withheld observations, and the page that tells what was done. */
#include <ctype.h>
#include <json.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/seal.h"
#include "base/version.h"
#include "spdevar/dropped.h"
#include "spdevar/job.h"

enum { LEAST_WITHHELD = 30, MOST_DROPPED_CELLS = 20 };

static const char STYLE[] =
    "body { font: 16px/1.5 sans-serif; color: #222; max-width: 72em; margin: 2em auto; padding: 0 1em; }\n"
    "table { margin-bottom: 1em; } th { text-align: left; } th, td { padding: 0.2em 1.5em 0.2em 0; "
    "vertical-align: top; }\n"
    "img { max-width: 100%; } pre { white-space: pre-wrap; background: #f4f4f4; padding: 1em; }\n"
    ".warning { padding: 0.5em 1em; background: #fdf0d5; }\n";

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
        found.warning = coverage < 0.9
                            ? "the error bars are too narrow there; try a longer --time or another --method"
                            : "the error bars are too wide there; try a longer --time or another --method";
    return found;
}

static void print_html(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    for (; *text; text++)
        fprintf(out, strchr("<>&\"'", *text) ? "&#%d;" : "%c", *text);
    fputs(after, out);
}

static void print_url(FILE *out, const char *name)
{
    for (const unsigned char *at = (const unsigned char *)name; *at; at++)
        fprintf(out, isalnum(*at) || strchr(".-_", *at) ? "%c" : "%%%02X", *at);
}

static void print_groups(job *j, json_object *scores, const char *key, const char *heading, FILE *out)
{
    json_object *groups = json_object_object_get(scores, text_format(&j->pool, "by_%s", key));
    if (!groups)
        return;
    fprintf(out,
            "<table>\n<tr><th>%s</th><th>values</th><th>error</th><th>the 90 %% interval holds</th></tr>\n",
            heading);
    for (size_t i = 0; i < json_object_array_length(groups); i++) {
        json_object *group = json_object_array_get_idx(groups, i);
        if (number_in(group, "values") < LEAST_WITHHELD)
            continue;
        print_html(out, "<tr><td>", json_object_get_string(json_object_object_get(group, key)), "</td>");
        fprintf(out, "<td>%.0f</td><td>%.3g</td><td>%.0f %%</td></tr>\n", number_in(group, "values"),
                number_in(group, "rmse"), 100 * number_in(group, "coverage90"));
    }
    fputs("</table>\n", out);
}

static void print_dropped(job *j, const dropped *wild, FILE *out)
{
    const char *impossible =
        j->transformed ? text_read(&j->pool, rules_path(&j->rules, "transform.log")) : "";
    const bool geographic = j->seen.header.geographic;
    fputs("<h2>What was dropped</h2>\n", out);
    if (*impossible)
        print_html(out, "<p>", impossible, "</p>\n");
    if (wild->count == 0) {
        fprintf(out, "<p>The guard %s.</p>\n", j->asked->unguarded ? "was off" : "found no wild value");
        return;
    }
    fprintf(out,
            "<p>The guard dropped %ld of the %.0f observations as wild; <code>--no-guard</code> keeps them. "
            "The map's variable <code>dropped</code> holds them all. These cells had the most:</p>\n",
            wild->count, j->seen.count);
    fprintf(out,
            "<table>\n<tr><th>%s</th><th>%s</th><th>values</th><th>the first</th><th>its time</th></tr>\n",
            geographic ? "longitude" : "x", geographic ? "latitude" : "y");
    for (const dropped_cell *c = wild->cells; c < wild->cells + SV_MIN(wild->cell_count, MOST_DROPPED_CELLS);
         c++)
        fprintf(out, "<tr><td>%.7g</td><td>%.7g</td><td>%ld</td><td>%.4g</td><td>%s</td></tr>\n", c->x, c->y,
                c->count, c->value, c->first.text);
    fputs("</table>\n", out);
}

static void print_page(job *j, finding found, const dropped *wild, FILE *out)
{
    const char *title = j->asked->title ? j->asked->title : job_file_name(j->asked->output);
    print_html(out, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n<title>", title,
               "</title>\n");
    fprintf(out,
            "<meta name=\"viewport\" content=\"width=device-width, "
            "initial-scale=1\">\n<style>\n%s</style>\n</head>\n",
            STYLE);
    print_html(out, "<body>\n<h1>", title,
               "</h1>\n<img alt=\"One step's observations, the map and its error\" src=\"");
    print_url(out, text_format(&j->pool, "%s.png", job_file_name(j->stem)));
    fprintf(out, "\">\n<h2>How good it is</h2>\n<p>%c", toupper(found.summary[0]));
    print_html(out, "", found.summary + 1,
               found.scores ? ". The map itself uses every observation.</p>\n" : ".</p>\n");
    if (found.warning)
        print_html(out, "<p class=\"warning\">Warning: ", found.warning, ".</p>\n");
    if (found.scores) {
        print_groups(j, found.scores, "month", "month", out);
        print_groups(j, found.scores, "square", "west, east, south, north", out);
        print_groups(j, found.scores, "gap", "cells to an observation", out);
    }
    print_dropped(j, wild, out);
    fputs("<h2>What was chosen</h2>\n<table>\n", out);
    for (const choice *c = j->choices; c < j->choices + j->choice_count; c++) {
        print_html(out, "<tr><th>", c->subject, "</th>");
        print_html(out, "<td>", c->text, "</td>");
        print_html(out, "<td><code>", c->option, "</code></td></tr>\n");
    }
    fputs("</table>\n<h2>The pipe</h2>\n<pre>", out);
    for (int i = 0; i < j->pipe_count; i++)
        print_html(out, "", j->pipe[i], "\n");
    fputs("</pre>\n<p>Made by spdevar " SV_VERSION ".</p>\n</body>\n</html>\n<!-- " SV_SEAL_BLANK " -->\n",
          out);
}

int write_report(job *j, sv_error *error)
{
    dropped wild;
    if (dropped_read(&wild, rules_path(&j->rules, "result.svt"), &j->pool, error))
        return -1;
    const finding found = read_scores(j);
    const char *path = text_format(&j->pool, "%s.html", j->stem);
    char *page = NULL;
    size_t size;
    FILE *out = open_memstream(&page, &size);
    if (out)
        print_page(j, found, &wild, out);
    int status = !out || fclose(out) || j->pool.failed ? sv_fail_memory(error) : 0;
    if (!status) {
        sv_seal(page, size, 0);
        status = sv_file_check_replaceable(path, SV_FILE_IMPLIED, j->self->force, error) ||
                 text_write(path, page, error);
    }
    free(page);
    json_object_put(found.scores);
    if (status)
        return -1;
    tool_note(j->self, "%s", found.summary);
    if (found.warning)
        tool_note(j->self, "warning: %s", found.warning);
    tool_note(j->self, "the map is %s, the figure %s.png and the report %s", j->asked->output, j->stem, path);
    return 0;
}
