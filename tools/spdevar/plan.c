/* The rules from the observations to the map, and the same job as a pipe to type. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "spdevar/plan.h"

/* The report's squares along the longer side of the grid, and the cells along one that it aims at. */
enum { LEAST_SQUARES = 3, MOST_SQUARES = 12, SQUARE = 48 };

/* What only condsim needs of a map; and with that, what the result does without. */
#define WORKINGS                                                                                             \
    "checksum*,obs_d*,obs_count*,obs_source*,obs_pass*,sd_*,theta_*,precision_*,first_guess*,background*"
#define UNWANTED "obs_*,withheld_*," WORKINGS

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
                  isnan(j->asked->minutes) ? "" : FORMAT(" --minutes %g", j->asked->minutes),
                  j->asked->epochs ? FORMAT(" --epochs %d", j->asked->epochs) : "", seed(j), threads);
}

static const char *how(job *j)
{
    const char *model = j->learns ? "model.svt" : j->model;
    return model ? FORMAT("--model %s", model) : FORMAT("--method %s", j->method);
}

const char *plan_sources(job *j)
{
    return FORMAT("%s%s", j->obs, j->learns ? " model.svt" : "");
}

static const char *mapping(job *j, const char *more)
{
    return FORMAT("infer %s --withheld%s%s%s", how(j), j->asked->unguarded ? guarding(j) : " --dropped", more,
                  j->asked->members ? "" : " | svt-select --drop '" WORKINGS "'");
}

static const char *scoring(job *j, const char *threads)
{
    const long side = SV_MAX(j->seen.header.x.count, j->seen.header.y.count);
    const long squares = SV_MIN(SV_MAX(side / SQUARE, LEAST_SQUARES), MOST_SQUARES);
    return FORMAT("score --withheld --by %ssquare,gap --square %ld --json%s < map.svt",
                  j->seen.header.calendar == SV_CALENDAR_NONE ? "" : "month,", (side + squares - 1) / squares,
                  threads);
}

/* For a map of these steps. */
static const char *marking(job *j, sv_range steps)
{
    const long issue = SV_MIN(j->now.issue, steps.last), final = SV_MIN(j->now.final_steps - 1, steps.last);
    const bool grows = issue < steps.last && rules_find(&j->rules, FORECAST_SCORES);
    return FORMAT("forecast --issue %ld%s%s", issue - steps.first,
                  final < steps.first ? "" : FORMAT(" --final %ld", final - steps.first),
                  grows ? " --scores " FORECAST_SCORES : "");
}

/* From a map of `steps` to the result. `more` goes to condsim, and `cut` to svt-select. */
static const char *finishing(job *j, sv_range steps, const char *more, const char *cut)
{
    const int members = j->asked->members;
    const char *pipe = marking(j, steps);
    if (members)
        pipe =
            FORMAT("%s | condsim %s --members %d%s%s%s", pipe, how(j), members, guarding(j), seed(j), more);
    if (j->transformed)
        pipe = FORMAT("%s | transform --back", pipe);
    pipe = FORMAT("%s | svt-select%s --drop '" UNWANTED "'", pipe, cut);
    if (j->sea_level && j->seen.header.x.count > 1 && j->seen.header.y.count > 1)
        pipe =
            FORMAT("%s | currents%s%s", pipe, j->absolute ? " --absolute" : "", members ? " --members" : "");
    return pipe;
}

static const char *finishing_whole(job *j, const char *more)
{
    return finishing(j, (sv_range){0, j->now.count - 1}, more, "");
}

/* `force` is FORCE or "". */
static const char *exporting(job *j, const char *path, const char *force)
{
    const char *names = j->asked->names && j->absolute ? "duacs-adt" : j->asked->names;
    return FORMAT("nc-export --quick --score withheld=score.json%s%s%s%s %s",
                  rules_find(&j->rules, FORECAST_SCORES) ? " --score forecast=" FORECAST_SCORES : "", force,
                  text_option(&j->pool, "--names", names), text_option(&j->pool, "--title", j->asked->title),
                  text_path(&j->pool, path));
}

static int plan_learning(job *j, sv_error *error)
{
    const char *command = j->now.kept ? "cat earlier-model.svt" : training(j, j->obs, THREADS);
    rule learn = {"model.svt", j->obs, .command = command, .data = j->earlier.sums[KEPT_MODEL],
                  .identity = command};
    if (j->now.kept) {
        job_pipe(j, FORMAT("cp %s model.svt", text_path(&j->pool, rules_path(&j->rules, "model.svt"))));
    } else {
        job_pipe(j, FORMAT("%s > model.svt", training(j, j->piped, "")));
        learn.note = "learning";
        learn.data = survey_checksum(&j->seen, j->learned) + j->model_sum;
    }
    if (rules_add(&j->rules, learn, error))
        return -1;
    j->now.learned = j->now.kept ? j->earlier.learned : rules_find(&j->rules, "model.svt")->key;
    return 0;
}

/* Adds `whole`, whose command is `pipe` on `input`. That takes the options of a shard, so that in a long
 * series a kill loses one shard's work. */
static int plan_in_shards(job *j, rule whole, int count, const char *input,
                          const char *(*pipe)(job *j, const char *options), sv_error *error)
{
    const char *shards = "";
    whole.data = j->model_sum;
    whole.command = FORMAT("< %s %s", input, pipe(j, THREADS));
    for (int k = 1; count > 1 && k <= count; k++) {
        rule shard = whole;
        shard.target = FORMAT("%.*s-%d.svt", (int)strcspn(whole.target, "."), whole.target, k);
        shard.note = FORMAT("%s, part %d of %d", whole.note, k, count);
        shard.command = FORMAT("< %s %s", input, pipe(j, FORMAT(" --shard %d/%d" THREADS, k, count)));
        if (rules_add(&j->rules, shard, error))
            return -1;
        shards = FORMAT("%s%s%s", shards, k > 1 ? " " : "", shard.target);
    }
    return rules_add(
        &j->rules, count > 1 ? (rule){whole.target, shards, .command = FORMAT("svt-cat %s", shards)} : whole,
        error);
}

static const char *part_name(job *j, const part *p)
{
    return FORMAT("part-%d.svt", (int)(p - j->parts) + 1);
}

/* An option with steps of the period, as a part counts them; "" if there are none. */
static const char *within(job *j, const part *p, const char *option, long first, long count)
{
    first -= p->window.first;
    return count > 0 ? FORMAT(" %s %ld..%ld", option, first, first + count - 1) : "";
}

static const char *own_steps(job *j, const part *p)
{
    return within(j, p, "--time", p->own.first, sv_range_length(p->own));
}

static int plan_part(job *j, const part *p, sv_error *error)
{
    const char *fades = FORMAT("%s%s", within(j, p, "--fade-in", p->own.first, p->fade_in),
                               within(j, p, "--fade-out", p->own.last + 1 - p->fade_out, p->fade_out));
    const char *command =
        FORMAT("svt-select --time %ld..%ld %s | %s%s", p->window.first, p->window.last, j->obs,
               mapping(j, THREADS), *fades ? FORMAT(" | svt-cat%s earlier-map.svt -", fades) : "");
    const rule added = {part_name(j, p), plan_sources(j),
                        FORMAT("mapping %s", survey_dates(&j->seen, p->own, &j->pool)), command,
                        .data = j->model_sum + j->earlier.sums[KEPT_MAP]};
    return rules_add(&j->rules, added, error);
}

/* The rule for a kept file: its earlier steps, and those that `pipe` makes of each part. */
static int plan_update(job *j, int file, const char *sources, const char *(*pipe)(job *j, const part *p),
                       sv_error *error)
{
    const char *command = FORMAT("svt-cat --steps-of %s earlier-%s", j->obs, kept_names[file]);
    for (const part *p = j->parts; p < j->parts + j->part_count; p++) {
        command = FORMAT("%s <(< %s %s)", command, part_name(j, p), pipe(j, p));
        sources = FORMAT("%s %s", sources, part_name(j, p));
    }
    return rules_add(&j->rules,
                     (rule){kept_names[file], sources, NULL, command, .data = j->earlier.sums[file]}, error);
}

static const char *trimming(job *j, const part *p)
{
    return FORMAT("svt-select%s --drop '" WORKINGS "'", own_steps(j, p));
}

static const char *finishing_part(job *j, const part *p)
{
    return finishing(j, p->window, THREADS, own_steps(j, p));
}

static int plan_mapping(job *j, sv_error *error)
{
    if (!j->now.kept)
        return plan_in_shards(j, (rule){"map.svt", plan_sources(j), .note = "mapping"}, j->shards, j->obs,
                              mapping, error);
    for (const part *p = j->parts; p < j->parts + j->part_count; p++)
        if (plan_part(j, p, error))
            return -1;
    return plan_update(j, KEPT_MAP, j->obs, trimming, error);
}

static int plan_result(job *j, sv_error *error)
{
    const char *sources = FORMAT("map.svt%s%s", j->learns ? " model.svt" : "",
                                 rules_find(&j->rules, FORECAST_SCORES) ? " " FORECAST_SCORES : "");
    if (j->now.kept)
        return plan_update(j, KEPT_RESULT, sources, finishing_part, error);
    const rule whole = {"result.svt", sources, .note = j->asked->members ? "drawing members" : NULL};
    return plan_in_shards(j, whole, j->asked->members ? j->shards : 1, "map.svt", finishing_whole, error);
}

static int plan_figure(job *j, sv_error *error)
{
    const char *path = FORMAT("%s.png", j->stem), *result = "result.svt";
    /* The latest day with observations, and below it the last of any that are forecast. */
    const char *command = FORMAT("plot --time %ld.. --frames 2 --width 400 --seal%s%s %s < %s", j->shown,
                                 FORCE, text_option(&j->pool, "--title", j->asked->title),
                                 text_quote(&j->pool, rules_beside(&j->rules, path)), result);
    return rules_add(&j->rules, (rule){"figure", result, NULL, command, .product = path}, error);
}

int plan_map(job *j, sv_error *error)
{
    const char *output = j->asked->output;
    if (j->asked->names && !(j->sea_level && sv_units_agree(j->seen.values->units, "m")))
        return sv_fail_usage(error,
                             "--names duacs is for sea level in metres; leave it out, or give --units m");
    if ((j->learns && plan_learning(j, error)) || plan_mapping(j, error) ||
        rules_add(&j->rules, (rule){"score.json", "map.svt", .command = scoring(j, THREADS)}, error))
        return -1;
    job_pipe(j, FORMAT("< %s %s > map.svt", j->piped, mapping(j, "")));
    job_pipe(j, FORMAT("%s > score.json", scoring(j, "")));
    if (plan_past(j, FORMAT("infer %s%s", how(j), guarding(j)), error) || plan_result(j, error))
        return -1;
    rules_sweep(&j->rules, "@(part-+([0-9]).svt|past-?(-)+([0-9]).svt|" FORECAST_SCORES ")");
    job_pipe(j, FORMAT("< map.svt %s | %s", finishing_whole(j, ""), exporting(j, output, "")));
    const rule export = {"export", "result.svt score.json", NULL,
                         FORMAT("%s < result.svt", exporting(j, rules_beside(&j->rules, output), FORCE)),
                         .product = output};
    return -(rules_add(&j->rules, export, error) || plan_figure(j, error));
}
