/* From the user's files to a stream of obs. What the files are is learned from nc-import's own answers: it is
 * asked for images first, and its refusals name the option to try next. */
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/checksum.h"
#include "spdevar/job.h"

typedef struct {
    job *job;
    uint64_t files; /* their stamps */
} importer;

static int add_files(importer *in, const char *path, sv_error *error)
{
    struct stat s;
    if (stat(path, &s) != 0)
        return sv_fail(error, "%s: %s", path, strerror(errno));
    if (!S_ISREG(s.st_mode) && !S_ISDIR(s.st_mode))
        return sv_fail(error, "%s: is no file or folder; save it as one", path);
    in->files = sv_checksum_stamp(in->files, path);
    return 0;
}

static const char *input_words(job *j)
{
    return text_paths(&j->pool, j->inputs, j->input_count);
}

/* The names stand in a script of their own: they may be thousands, and they are relative to where we are. */
static int write_script(importer *in, sv_error *error)
{
    job *j = in->job;
    const char *mask = job_import_option(j, "--mask"), *inputs = input_words(j);
    char here[PATH_MAX];
    if (!getcwd(here, sizeof here))
        return sv_fail(error, "cannot find the current folder: %s", strerror(errno));
    for (int i = 0; i < j->input_count; i++)
        if (add_files(in, j->inputs[i], error))
            return -1;
    if (mask && add_files(in, mask, error))
        return -1;
    in->files = sv_checksum_text(in->files, inputs);
    const char *script =
        text_format(&j->pool, "cd %s && exec nc-import%s \"$@\"\n", text_quote(&j->pool, here), inputs);
    return j->pool.failed ? sv_fail_memory(error)
                          : text_write(rules_path(&j->rules, "import.sh"), script, error);
}

static const char *user_options(job *j, bool on_grid)
{
    const char *words = text_option(&j->pool, "--var", j->asked->variable);
    if (j->asked->raw)
        words = text_format(&j->pool, "%s --raw", words);
    if (j->asked->keeps_offsets)
        words = text_format(&j->pool, "%s --no-offsets", words);
    for (const import_option *option = j->asked->imports; option->name; option++)
        for (int i = 0; i < option->given.count && (on_grid || !option->needs_grid); i++)
            words = text_format(&j->pool, "%s%s", words,
                                text_option(&j->pool, option->name, option->given.items[i]));
    return words;
}

static const char *first_options(job *j)
{
    return text_format(&j->pool, " --as %s%s%s", j->scattered ? "points" : "obs --checksums -z",
                       user_options(j, !j->scattered), text_option(&j->pool, "--box", j->asked->box));
}

static int run_import(importer *in, const char *target, const char *options, const char *log, sv_error *error)
{
    job *j = in->job;
    const rule added = {target, .note = log ? NULL : "putting the observations on the grid",
                        .command = text_format(&j->pool, "bash import.sh%s", options), .data = in->files,
                        .log = log};
    return -(rules_add(&j->rules, added, error) || rules_make(&j->rules, error));
}

/* Returns 1 with the survey of first.svt, and 0 if the inputs have to be taken as scattered. So has a
 * projected grid, if the user wants one of degrees. */
static int look(importer *in, survey *first, bool degrees, sv_error *error)
{
    job *j = in->job;
    const char *log = rules_path(&j->rules, "first.log");
    unlink(log);
    if (!run_import(in, "first.svt", first_options(j), "first.log", error)) {
        if (survey_read(first, rules_path(&j->rules, "first.svt"), error))
            return -1;
        return j->scattered || !degrees || !sv_header_find(&first->header, "longitude");
    }
    const char *message = text_read(&j->pool, log);
    if (!j->scattered && (strstr(message, "take it --as points") || strstr(message, "onto one with --grid")))
        return 0;
    fputs(message, stderr);
    return *message ? sv_fail(error, "cannot read the inputs, for the cause above") : -1;
}

/* The file `found` keeps the answer, so that it is not sought again. */
static int take_first_look(importer *in, survey *first, sv_error *error)
{
    job *j = in->job;
    const bool degrees = j->asked->grid || !isnan(j->asked->resolution);
    const char *memo = rules_path(&j->rules, ".keys/found");
    const char *key =
        text_format(&j->pool, "%016" PRIx64 " ", sv_checksum_text(in->files + degrees, first_options(j)));
    j->scattered = strcmp(text_read(&j->pool, memo), text_format(&j->pool, "%s1", key)) == 0;
    int seen;
    while ((seen = look(in, first, degrees, error)) == 0)
        j->scattered = true;
    return seen < 0 ? -1 : text_write(memo, text_format(&j->pool, "%s%d", key, j->scattered), error);
}

/* Whether any further input is given, from that one on. */
static bool has_further(const job *j, int first)
{
    for (int i = first; i < FURTHER_INPUTS; i++)
        if (j->asked->further[i].path)
            return true;
    return false;
}

static int put_on_grid(importer *in, const survey *first, sv_error *error)
{
    job *j = in->job;
    const char *grid, *options = first_options(j);
    if (choose_field(j, first, error) || choose_grid(j, first, &grid, error))
        return -1;
    const bool told =
        job_import_option(j, "--land") || job_import_option(j, "--mask") || job_import_option(j, "--sea");
    const bool metres = j->sea_level && !*first->values->units;
    job_choose(j, "land", "--land, --mask",
               told           ? "as given"
               : j->scattered ? "from the shoreline"
                              : "from the files' own mask or gaps");
    if (grid || metres || j->anchor) {
        options = text_format(&j->pool, " --as obs --checksums%s%s%s%s%s -z", user_options(j, true),
                              text_option(&j->pool, "--anchor", j->anchor), metres ? " --units m" : "",
                              text_option(&j->pool, grid ? "--grid" : "--box", grid ? grid : j->asked->box),
                              j->scattered && !told ? " --land coast" : "");
        if (run_import(in, j->obs = "obs.svt", options, NULL, error))
            return -1;
    } else {
        fputs(text_read(&j->pool, rules_path(&j->rules, "first.log")), stderr);
    }
    j->piped = has_further(j, 0) ? "anomaly.svt" : "obs.svt";
    j->ahead = (long)ceil(j->asked->forecast / first->header.time.step - 1e-6);
    const char *ahead = FORMAT("svt-select --ahead %ld -z", j->ahead);
    job_pipe(j, FORMAT("nc-import%s%s%s > %s", input_words(j), options,
                       j->ahead ? FORMAT(" | %s", ahead) : "", j->piped));
    if (j->ahead == 0)
        return 0;
    const rule added = {"ahead.svt", j->obs, .command = FORMAT("%s %s", ahead, j->obs)};
    j->obs = added.target;
    return -(rules_add(&j->rules, added, error) || rules_make(&j->rules, error));
}

/* Joins a further input to the observations, as the variable `name`. In the pipe, those are then in the file
 * `to`. */
static int add_variable(job *j, const char *name, const char *input, const char *options, const char *to,
                        sv_error *error)
{
    importer in = {j, 0};
    char path[PATH_MAX];
    if (add_files(&in, input, error))
        return -1;
    if (!realpath(input, path))
        return sv_fail(error, "%s: %s", input, strerror(errno));
    static const char merge[] = "nc-import %s%s --as %s --like %s | svt-merge %s - -z";
    const rule added = {
        text_format(&j->pool, "with-%s.svt", name), j->obs, text_format(&j->pool, "adding the %s", name),
        text_format(&j->pool, merge, text_quote(&j->pool, path), options, name, j->obs, j->obs),
        .data = in.files};
    const char *line =
        text_format(&j->pool, merge, text_path(&j->pool, input), options, name, j->piped, j->piped);
    job_pipe(j, text_format(&j->pool, "%s > %s", line, j->piped = to));
    j->obs = added.target;
    return -(rules_add(&j->rules, added, error) || rules_make(&j->rules, error));
}

/* `first` gives the units of the observations. */
static int add_variables(job *j, const survey *first, sv_error *error)
{
    const further_input *inputs = j->asked->further;
    for (int i = 0; i < FURTHER_INPUTS; i++) {
        if (!inputs[i].path)
            continue;
        if (i != BACKGROUND && !j->sea_level)
            return sv_fail_usage(error,
                                 "--%s goes with sea level; leave it out, or give --var and --method qg",
                                 further_names[i]);
        const char *options = text_option(&j->pool, "--var", inputs[i].variable);
        if (i == BACKGROUND && (*first->values->units || j->sea_level))
            options = text_format(
                &j->pool, "%s%s", options,
                text_option(&j->pool, "--units", *first->values->units ? first->values->units : "m"));
        const char *to =
            has_further(j, i + 1) ? text_format(&j->pool, "with-%s.svt", further_names[i]) : "obs.svt";
        if (add_variable(j, further_names[i], inputs[i].path, options, to, error))
            return -1;
    }
    return 0;
}

int import_inputs(job *j, sv_error *error)
{
    importer in = {j, 0};
    survey first = {0};
    j->obs = "first.svt";
    const bool failed = write_script(&in, error) || take_first_look(&in, &first, error) ||
                        put_on_grid(&in, &first, error) || add_variables(j, &first, error) ||
                        survey_read(&j->seen, rules_path(&j->rules, j->obs), error);
    sv_header_free(&first.header);
    return -failed;
}
