/* The rules from the observations to the map, and the same job as a pipe to type. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "spdevar/job.h"

enum { LEAST_WITHHELD = 30 };

#define FORMAT(...) text_format(&j->pool, __VA_ARGS__)

/* Each piece of a command is written once, for a recipe or for the pipe: `threads` is this or "". */
static const char THREADS[] = " ${THREADS:-}";
static const char FORCE[] = " ${FORCE:-}";

static const char *seed(job *j)
{
    return j->asked->seed ? FORMAT(" --seed %" PRIu64, j->asked->seed) : "";
}

static const char *withholding(job *j, const char *obs)
{
    const char *cut = FORMAT("svt-select --time %ld..%ld %s", j->learned.first, j->learned.last, obs);
    return j->withhold ? FORMAT("%s | obs-mask --withhold %d%s -z", cut, j->withhold, seed(j))
                       : FORMAT("%s -z", cut);
}

static const char *dynamics(const job *j)
{
    return j->absolute && j->asked->mdt && strcmp(j->method, "qg") == 0 ? " --qg-mdt 0" : "";
}

static const char *training(job *j, const char *threads)
{
    const char *valid =
        j->asked->valid ? j->asked->valid : FORMAT("%ld..", j->first_valid - j->learned.first);
    return FORMAT("train --method %s%s%s%s%s%s%s%s < %s", j->method, dynamics(j),
                  j->model ? FORMAT(" --from %s --fine-tune", j->model) : "",
                  text_option(&j->pool, "--valid", valid),
                  isnan(j->minutes) ? "" : FORMAT(" --minutes %g", j->minutes),
                  j->epochs ? FORMAT(" --epochs %d", j->epochs) : "", seed(j), threads, j->learns_from);
}

static const char *mapping(job *j, const char *threads)
{
    const char *model = j->learns ? "model.svt" : j->model;
    const char *how = model ? FORMAT("--model %s", model) : FORMAT("--method %s", j->method);
    const char *map = FORMAT("infer %s%s", how, threads);
    return j->members ? FORMAT("%s | condsim %s --members %d%s%s", map, how, j->members, seed(j), threads)
                      : map;
}

static const char *checking(job *j, const char *threads)
{
    const long first = j->checked.first - j->learned.first;
    return FORMAT("svt-select --time %ld.. --margin %ld held.svt | %s | svt-select --drop 'member*' | score "
                  "--time %ld.. --json%s",
                  first, j->margin, mapping(j, threads), SV_MIN(first, j->margin), threads);
}

static const char *finishing(job *j)
{
    const bool flows = j->sea_level && j->seen.header.x.count > 1 && j->seen.header.y.count > 1;
    const bool kept = j->asked->members;
    return FORMAT(
        "%ssvt-select --drop 'obs_*,theta_*,precision_*,first_guess*,background*%s'",
        flows ? FORMAT("currents%s%s | ", j->absolute ? " --absolute" : "", kept ? " --members" : "") : "",
        kept ? "" : ",member*");
}

/* `force` is FORCE or "". */
static const char *exporting(job *j, const char *path, const char *force)
{
    const char *names = j->asked->names && j->absolute ? "duacs-adt" : j->asked->names;
    return FORMAT("nc-export%s%s%s %s", force, text_option(&j->pool, "--names", names),
                  text_option(&j->pool, "--title", j->asked->title), text_path(&j->pool, path));
}

static int add_held(job *j, sv_error *error)
{
    const rule held = {j->learns_from,
                       j->obs,
                       NULL,
                       withholding(j, j->obs),
                       .data = survey_checksum(&j->seen, j->learned),
                       .reads_part = true};
    return rules_add(&j->rules, held, error);
}

/* Observations are withheld only if that leaves enough on both sides. */
static int plan_withholding(job *j, sv_error *error)
{
    survey held = {0};
    const char *path = rules_path(&j->rules, j->learns_from = "held.svt");
    if (add_held(j, error) || rules_make(&j->rules, error) || survey_read(&held, path, error)) {
        sv_header_free(&held.header);
        return -1;
    }
    const double kept =
        survey_count(&held, (sv_range){j->checked.first - j->learned.first, held.header.time.count - 1});
    const double spared = survey_count(&j->seen, j->checked) - kept;
    sv_header_free(&held.header);
    j->withhold = spared >= LEAST_WITHHELD && spared <= kept ? j->withhold : 0;
    j->learns_from = j->withhold ? "held.svt" : "whole.svt";
    job_choose(j, "check", "--seed",
               !j->withhold ? "none, as there are too few observations to spare"
               : j->scattered
                   ? FORMAT("on one pass in %d, withheld from the learning and from a trial map", j->withhold)
                   : FORMAT("on part of one image in %d, withheld from the learning and from a trial map",
                            j->withhold));
    return j->withhold ? 0 : add_held(j, error);
}

static int plan_learning(job *j, sv_error *error)
{
    const char *model = j->learns ? " model.svt" : "";
    const rule learn = {"model.svt", j->learns_from, "learning", .command = training(j, THREADS),
                        .data = j->model_sum};
    const rule check = {"score.json", FORMAT("held.svt%s", model),
                        "mapping without the withheld observations", .command = checking(j, THREADS),
                        .data = j->model_sum};
    if (j->learns || j->withhold)
        job_pipe(j, FORMAT("%s > %s", withholding(j, "obs.svt"), j->learns_from));
    if (j->learns)
        job_pipe(j, FORMAT("%s > model.svt", training(j, "")));
    if (j->withhold)
        job_pipe(j, checking(j, ""));
    else
        remove(rules_path(&j->rules, check.target));
    return -((j->learns && rules_add(&j->rules, learn, error)) ||
             (j->withhold && rules_add(&j->rules, check, error)));
}

static int plan_part(job *j, long index, long count, sv_error *error)
{
    const long last = j->seen.header.time.count - 1;
    const sv_range core = {index * j->part, SV_MIN((index + 1) * j->part - 1, last)};
    const sv_range read = {SV_MAX(core.first - j->margin, 0), SV_MIN(core.last + j->margin, last)};
    const char *command =
        FORMAT("svt-select --time %ld..%ld %s | %s | svt-select --time %ld..%ld | %s", read.first, read.last,
               j->obs, mapping(j, THREADS), core.first - read.first, core.last - read.first, finishing(j));
    const rule part = {FORMAT("part-%ld.svt", index + 1),
                       FORMAT("%s%s", j->obs, j->learns ? " model.svt" : ""),
                       FORMAT("mapping part %ld of %ld", index + 1, count),
                       command,
                       .data = survey_checksum(&j->seen, read) + j->model_sum,
                       .reads_part = true};
    return rules_add(&j->rules, part, error);
}

static int plan_figure(job *j, sv_error *error)
{
    const char *path = FORMAT("%s.png", j->stem), *part = FORMAT("part-%ld.svt", j->shown / j->part + 1);
    const char *command = FORMAT("plot --time %ld --width 340 --scale 2 --seal%s%s %s < %s",
                                 j->shown % j->part, FORCE, text_option(&j->pool, "--title", j->asked->title),
                                 text_quote(&j->pool, rules_beside(&j->rules, path)), part);
    return rules_add(&j->rules, (rule){"figure", part, NULL, command, .product = path}, error);
}

int plan_map(job *j, sv_error *error)
{
    const char *output = j->asked->output, *parts = "";
    const long count = (j->seen.header.time.count + j->part - 1) / j->part;
    if (j->asked->names && !(j->sea_level && sv_units_agree(j->seen.values->units, "m")))
        return sv_fail_usage(error,
                             "--names duacs is for sea level in metres; leave it out, or give --units m");
    if (plan_withholding(j, error) || plan_learning(j, error))
        return -1;
    for (long index = 0; index < count; index++) {
        if (plan_part(j, index, count, error))
            return -1;
        parts = FORMAT("%s%spart-%ld.svt", parts, index ? " " : "", index + 1);
    }
    job_pipe(j, FORMAT("< obs.svt %s | %s | %s", mapping(j, ""), finishing(j), exporting(j, output, "")));
    const rule export = {
        "export", parts, NULL,
        FORMAT("svt-cat --periods %s | %s", parts, exporting(j, rules_beside(&j->rules, output), FORCE)),
        .product = output};
    return -(rules_add(&j->rules, export, error) || plan_figure(j, error));
}
