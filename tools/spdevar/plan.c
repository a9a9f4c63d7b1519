/* The rules from the observations to the map, and the same job as a pipe to type. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "spdevar/job.h"

enum { SQUARES = 3 }; /* along the longer side of the grid, in the report */

#define FORMAT(...) text_format(&j->pool, __VA_ARGS__)

/* Each piece of a command is written once, for a recipe or for the pipe: `threads` is this or "". */
static const char THREADS[] = " ${THREADS:-}";
static const char FORCE[] = " ${FORCE:-}";

static const char *seed(job *j)
{
    return j->asked->seed ? FORMAT(" --seed %" PRIu64, j->asked->seed) : "";
}

static const char *guarding(const job *j)
{
    return j->asked->unguarded ? " --no-guard" : "";
}

static const char *dynamics(const job *j)
{
    return j->absolute && j->asked->further[MDT].path && strcmp(j->method, "qg") == 0 ? " --qg-mdt 0" : "";
}

static const char *training(job *j, const char *obs, const char *threads)
{
    const char *valid =
        j->asked->valid ? j->asked->valid : FORMAT("%ld..", j->first_valid - j->learned.first);
    return FORMAT("svt-select --time %ld..%ld %s | train --method %s%s%s%s%s%s%s%s%s", j->learned.first,
                  j->learned.last, obs, j->method, dynamics(j), guarding(j),
                  j->model ? FORMAT(" --from %s --fine-tune", j->model) : "",
                  text_option(&j->pool, "--valid", valid),
                  isnan(j->minutes) ? "" : FORMAT(" --minutes %g", j->minutes),
                  j->epochs ? FORMAT(" --epochs %d", j->epochs) : "", seed(j), threads);
}

static const char *how(job *j)
{
    const char *model = j->learns ? "model.svt" : j->model;
    return model ? FORMAT("--model %s", model) : FORMAT("--method %s", j->method);
}

static const char *mapping(job *j, const char *more)
{
    return FORMAT("infer %s --withheld%s%s", how(j), j->asked->unguarded ? guarding(j) : " --dropped", more);
}

static const char *scoring(job *j, const char *threads)
{
    return FORMAT("score --withheld --by %ssquare,gap --square %ld --json%s < map.svt",
                  j->seen.header.calendar == SV_CALENDAR_NONE ? "" : "month,",
                  SV_MAX((SV_MAX(j->seen.header.x.count, j->seen.header.y.count) + SQUARES - 1) / SQUARES, 1),
                  threads);
}

static const char *finishing(job *j)
{
    const bool flows = j->sea_level && j->seen.header.x.count > 1 && j->seen.header.y.count > 1;
    return FORMAT(
        "%s%ssvt-select --drop 'obs_*,withheld_*,sd_*,theta_*,precision_*,first_guess*,background*'",
        j->transformed ? "transform --back | " : "",
        flows ? FORMAT("currents%s%s | ", j->absolute ? " --absolute" : "",
                       j->asked->members ? " --members" : "")
              : "");
}

static const char *drawing(job *j, const char *more)
{
    if (!j->asked->members)
        return finishing(j);
    return FORMAT("condsim %s --members %d%s%s%s | %s", how(j), j->asked->members, guarding(j), seed(j), more,
                  finishing(j));
}

/* `force` is FORCE or "". */
static const char *exporting(job *j, const char *path, const char *force)
{
    const char *names = j->asked->names && j->absolute ? "duacs-adt" : j->asked->names;
    return FORMAT("nc-export --quick --score withheld=score.json%s%s%s %s", force,
                  text_option(&j->pool, "--names", names), text_option(&j->pool, "--title", j->asked->title),
                  text_path(&j->pool, path));
}

static int plan_learning(job *j, sv_error *error)
{
    const rule learn = {"model.svt",
                        j->obs,
                        "learning",
                        training(j, j->obs, THREADS),
                        .data = survey_checksum(&j->seen, j->learned) + j->model_sum,
                        .reads_part = true};
    job_pipe(j, FORMAT("%s > model.svt", training(j, j->piped, "")));
    return rules_add(&j->rules, learn, error);
}

/* The rules for NAME.svt, by a pipe that takes the options of a shard. A kill then loses one shard's work. */
static int plan_in_shards(job *j, const char *name, const char *note, const char *input,
                          const char *(*pipe)(job *j, const char *options), sv_error *error)
{
    const char *sources = FORMAT("%s%s", input, j->learns ? " model.svt" : ""), *shards = "";
    const char *target = FORMAT("%s.svt", name);
    if (j->shards == 1)
        return rules_add(&j->rules,
                         (rule){target, sources, note, .command = FORMAT("< %s %s", input, pipe(j, THREADS)),
                                .data = j->model_sum},
                         error);
    for (int k = 1; k <= j->shards; k++) {
        const char *command = pipe(j, FORMAT(" --shard %d/%d%s", k, j->shards, THREADS));
        const rule shard = {FORMAT("%s-%d.svt", name, k), sources,
                            FORMAT("%s, part %d of %d", note, k, j->shards),
                            .command = FORMAT("< %s %s", input, command), .data = j->model_sum};
        if (rules_add(&j->rules, shard, error))
            return -1;
        shards = FORMAT("%s%s%s", shards, k > 1 ? " " : "", shard.target);
    }
    return rules_add(&j->rules, (rule){target, shards, .command = FORMAT("svt-cat %s", shards)}, error);
}

static int plan_result(job *j, sv_error *error)
{
    if (j->asked->members)
        return plan_in_shards(j, "result", "drawing members", "map.svt", drawing, error);
    return rules_add(&j->rules,
                     (rule){"result.svt", "map.svt", .command = FORMAT("< map.svt %s", finishing(j))}, error);
}

static int plan_figure(job *j, sv_error *error)
{
    const char *path = FORMAT("%s.png", j->stem), *result = "result.svt";
    /* The latest day with observations, and below it the last of any that are forecast. */
    const char *command = FORMAT("plot --time %ld.. --frames 2 --width 400 --seal%s%s %s < %s",
                                 j->shown, FORCE, text_option(&j->pool, "--title", j->asked->title),
                                 text_quote(&j->pool, rules_beside(&j->rules, path)), result);
    return rules_add(&j->rules, (rule){"figure", result, NULL, command, .product = path}, error);
}

int plan_map(job *j, sv_error *error)
{
    const char *output = j->asked->output;
    if (j->asked->names && !(j->sea_level && sv_units_agree(j->seen.values->units, "m")))
        return sv_fail_usage(error,
                             "--names duacs is for sea level in metres; leave it out, or give --units m");
    if ((j->learns && plan_learning(j, error)) ||
        plan_in_shards(j, "map", "mapping", j->obs, mapping, error) ||
        rules_add(&j->rules, (rule){"score.json", "map.svt", .command = scoring(j, THREADS)}, error) ||
        plan_result(j, error))
        return -1;
    job_pipe(j, FORMAT("%s < %s > map.svt", mapping(j, ""), j->piped));
    job_pipe(j, FORMAT("%s > score.json", scoring(j, "")));
    job_pipe(j, FORMAT("< map.svt %s | %s", drawing(j, ""), exporting(j, output, "")));
    const rule export = {"export", "result.svt score.json", NULL,
                         FORMAT("%s < result.svt", exporting(j, rules_beside(&j->rules, output), FORCE)),
                         .product = output};
    return -(rules_add(&j->rules, export, error) || plan_figure(j, error));
}
