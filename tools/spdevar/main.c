#include <limits.h>
#include <math.h>
#include <string.h>

#include "common/methods.h"
#include "methods/table.h"
#include "spdevar/refuse.h"

typedef struct {
    request asked;
    job job;
    int method, names, transform;
    const char *method_names[MOST_METHODS + 1];
} settings;

const char *const further_names[FURTHER_INPUTS] = {"mdt", "covariate", "velocities", "background"};
static const char *const NAMES[] = {"stream", "duacs", NULL};
static const char *const TRANSFORMS[] = {"none", "log", "sqrt", "logit", "angle", NULL};

static int find_stem(job *j, sv_error *error)
{
    static const char *const suffixes[] = {".nc", ".nc4", ".zarr", ".zarr.zip"};
    const char *output = j->asked->output;
    const size_t length = strlen(output);
    for (int i = 0; i < SV_COUNT(suffixes); i++)
        if (length > strlen(suffixes[i]) &&
            strcasecmp(output + length - strlen(suffixes[i]), suffixes[i]) == 0)
            j->stem = text_format(&j->pool, "%.*s", (int)(length - strlen(suffixes[i])), output);
    return j->stem ? 0
                   : sv_fail_usage(error, "-o takes a name that ends in .nc or .zarr, and not '%s'", output);
}

static int check(const tool *self, const request *asked, sv_error *error)
{
    if (strcmp(self->operands[0], "map") != 0)
        return sv_fail_usage(error, "unknown command '%s'; the usage is: spdevar map INPUT... -o FILE",
                             self->operands[0]);
    if (self->operand_count < 2 || !asked->output)
        return sv_fail_usage(error, "give the inputs and -o, as in: spdevar map tracks/ -o map.nc");
    if (asked->model && asked->method)
        return sv_fail_usage(error, "a model has its own method; leave out --method or --model");
    for (int i = 0; i < FURTHER_INPUTS; i++)
        if (asked->further[i].variable && !asked->further[i].path)
            return sv_fail_usage(error, "--%s-var goes with --%s", further_names[i], further_names[i]);
    if (asked->grid && (asked->box || !isnan(asked->resolution)))
        return sv_fail_usage(error, "--grid holds the box and the resolution; give it alone");
    return 0;
}

static int name_files(tool *self, void *data, sv_files *files, sv_error *error)
{
    settings *s = data;
    job *j = &s->job;
    const char *output = s->asked.output;
    *j = (job){self, &s->asked, .inputs = self->operands + 1, .input_count = self->operand_count - 1};
    if (check(self, j->asked, error) || find_stem(j, error))
        return -1;
    for (int i = 0; i < j->input_count; i++)
        sv_files_add(files, j->inputs[i], SV_FILE_INPUT);
    const bool store = strcasecmp(output + strlen(j->stem), ".zarr") == 0;
    sv_files_add(files, output, store ? SV_FILE_STORE : SV_FILE_NAMED);
    sv_files_add(files, text_format(&j->pool, "%s.png", j->stem), SV_FILE_IMPLIED);
    sv_files_add(files, text_format(&j->pool, "%s.html", j->stem), SV_FILE_IMPLIED);
    sv_files_add(files, text_format(&j->pool, "%s.work", j->stem), SV_FILE_WORK);
    return 0;
}

static int choose(job *j, sv_error *error)
{
    j->choice_count = j->pipe_count = 0;
    j->holds = j->transformed = false;
    return -(import_inputs(j, error) || choose_transform(j, error) || choose_method(j, error));
}

static int map(job *j, sv_error *error)
{
    j->rules = (rules){.pool = &j->pool,
                       .folder = text_format(&j->pool, "%s.work", j->stem),
                       .threads = j->asked->threads,
                       .force = j->self->force};
    if (refuse_long_period(j, error) || rules_open(&j->rules, error))
        return -1;
    series_open(j);
    if (choose(j, error))
        return -1;
    /* If no step of the earlier map stays, neither do its choices. */
    if (j->now.kept == 0)
        j->earlier = (ledger){0};
    if ((j->now.kept == 0 && j->holds && choose(j, error)) || plan_map(j, error))
        return -1;
    for (int i = 0; i < j->pipe_count; i++)
        puts(j->pipe[i]);
    if (j->asked->dry_run)
        return rules_write(&j->rules, error);
    /* No step is seen to be final before the next run knows it. */
    return -(rules_make_through(&j->rules, "result.svt", error) || series_save(j, error) ||
             rules_make(&j->rules, error) || write_report(j, error));
}

static int run(tool *self, void *data, sv_error *error)
{
    settings *s = data;
    (void)self;
    s->asked.method = s->method < 0 ? NULL : s->method_names[s->method];
    s->asked.transform = s->transform < 0 ? NULL : TRANSFORMS[s->transform];
    s->asked.names = s->names ? NAMES[s->names] : NULL;
    return map(&s->job, error);
}

static void list_methods(const char *names[MOST_METHODS])
{
    for (int i = 0, count = 0; sv_methods[i] && count < MOST_METHODS; i++)
        if (sv_methods[i]->train)
            names[count++] = sv_methods[i]->name;
}

int main(int argc, char **argv)
{
    import_option imports[] = {
        {"--time", "RANGE", "the dates to map: A..B", .needs_grid = false},
        {"--step", "LENGTH", "of a step, in days or as in 6h [tracks: 1]", .needs_grid = false},
        {"--coarsen", "N", "average images over N by N cells", .needs_grid = true},
        {"--depth", "METRES", "the level to map [the top one]", .needs_grid = false},
        {"--level", "N", "or its index, on a depth or other further axis", .needs_grid = false},
        {"--units", "UNITS", "convert to these", .needs_grid = false},
        {"--keep", "CONDITIONS", "keep values where these hold: 'quality>=4'", .needs_grid = false},
        {"--fill", "N,...", "numbers that stand for a missing value", .needs_grid = false},
        {"--limit", "LOW,HIGH", "drop values beyond these", .needs_grid = false},
        {"--spike", "D", "drop values further than D from their neighbours", .needs_grid = false},
        {"--noise", "SD,...", "the error of one value [estimated]", .needs_grid = false},
        {"--noise-var", "NAME", "or the variable that gives it", .needs_grid = false},
        {"--land", "auto|gaps|none|coast", "where the land is [tracks: coast]", .needs_grid = true},
        {"--mask", "FILE", "or take it from this file", .needs_grid = true},
        {"--sea", "CONDITIONS", "where the sea is in that: 'elevation<0'", .needs_grid = true},
        {"--coords", "LON,LAT,TIME", "the names of the coordinates", .needs_grid = false},
        {"--columns", "A,B,...", "the names of the columns of text", .needs_grid = false},
        {"--time-units", "UNITS", "what times count: 'days since 1950-01-01'", .needs_grid = false},
        {"--date-order", "dmy|mdy", "of dates such as 01/02/2020", .needs_grid = false},
        {"--date", "DATE", "of a file with no time; 'name' reads each file's name", .needs_grid = false},
        {"--calendar", "NAME", "of the times", .needs_grid = false},
        {0},
    };
    sv_option reading[SV_COUNT(imports)] = {0};
    for (int i = 0; imports[i].name; i++)
        reading[i] =
            (sv_option)SV_TEXTS(imports[i].name, &imports[i].given, imports[i].value, imports[i].help);

    settings s = {{.resolution = NAN, .minutes = NAN, .imports = imports}, .method = -1, .transform = -1};
    request *r = &s.asked;
    list_methods(s.method_names);
    const sv_option choices[] = {
        SV_TEXT("--var", &r->variable, "NAME", "the variable or column, or a signed sum"),
        SV_FLAG("--raw", &r->raw, "take it as it is stored, with no flags and no corrections"),
        SV_FLAG("--no-offsets", &r->keeps_offsets, "leave the offsets between sensors as they are"),
        SV_TEXT("--box", &r->box, "W,E,S,N", "the region"),
        SV_REAL("--resolution", &r->resolution, "DEGREES", 1e-4, 30, "the size of a cell"),
        SV_TEXT("--grid", &r->grid, "W,E,S,N,STEP", "or both, by the first and last centres"),
        SV_CHOICE("--transform", &s.transform, TRANSFORMS, "for a field with bounds, or a direction"),
        SV_CHOICE("--method", &s.method, s.method_names, "as in train --help"),
        SV_TEXT("--model", &r->model, "MODEL",
                "or a trained model; the next four options fine-tune a network"),
        SV_TEXT("--learn", &r->learn, "RANGE", "the dates to learn from"),
        SV_TEXT("--valid", &r->valid, "RANGE", "the last of those, which validate"),
        SV_REAL("--minutes", &r->minutes, "M", 1e-3, 1e6, "a budget for the learning"),
        SV_INTEGER("--epochs", &r->epochs, "N", 1, 1000000, "or its rounds"),
        SV_INTEGER("--members", &r->members, "N", 2, 10000,
                   "draw an ensemble too, which gives the currents better errors"),
        {0},
    };
    const sv_option options[] = {
        SV_TEXT("-o", &r->output, "MAP", "the map, as NAME.nc or NAME.zarr"),
        SV_INTEGER("--forecast", &r->forecast, "DAYS", 0, 366, "go on so far beyond the period"),
        SV_TEXT("--mdt", &r->further[MDT].path, "FILE",
                "a mean dynamic topography, for the dynamics and the currents"),
        SV_TEXT("--covariate", &r->further[COVARIATE].path, "INPUT",
                "images of the temperature, which sharpen a map of sea level"),
        SV_TEXT("--covariate-var", &r->further[COVARIATE].variable, "NAME",
                "their variable, if they have several"),
        SV_TEXT("--velocities", &r->further[VELOCITIES].path, "INPUT",
                "currents from drifters or moorings, which show the slope of sea level"),
        SV_TEXT("--velocities-var", &r->further[VELOCITIES].variable, "U,V",
                "their eastward and northward variables, if the names do not tell"),
        SV_TEXT("--background", &r->further[BACKGROUND].path, "INPUT",
                "a model's field or a climatology, for the observations to correct"),
        SV_TEXT("--background-var", &r->further[BACKGROUND].variable, "NAME",
                "its variable, if it has several"),
        SV_CHOICE("--names", &s.names, NAMES, "duacs gives its names, and for tracks its days and cells"),
        SV_TEXT("--title", &r->title, "TEXT", "of the map, the figure and the report"),
        SV_SEED(&r->seed, "of the learning and of the members"),
        SV_INTEGER("--threads", &r->threads, "N", 1, 1024, "threads for each filter [all cores]"),
        SV_FLAG("--no-guard", &r->unguarded, "keep wild values, which are otherwise dropped"),
        SV_FLAG("--dry-run", &r->dry_run, "import, choose and print the pipe, but map nothing"),
        SV_TABLE(choices, "Chosen from the data, unless given"),
        SV_TABLE(reading, "As in nc-import"),
        {0},
    };
    tool self = {
        .name = "spdevar",
        .usage = "map INPUT... -o FILE",
        .summary =
            "From tracks, swaths or cloudy images to a map with its error, a figure and a report.\n"
            "It says what it chose, prints the pipe of filters, and runs that under Make in NAME.work.\n"
            "A second run does only what is left or new, and the days that were final stay as they are.",
        .example = "spdevar map tracks/ --box -67,-53,31,45 -o map.nc",
        .options = options,
        .least_operands = 1,
        .most_operands = INT_MAX,
        .replaces = true,
        .name_files = name_files,
        .run = run,
    };
    const int status = tool_main(&self, &s, argc, argv);
    rules_close(&s.job.rules);
    sv_header_free(&s.job.seen.header);
    sv_pool_free(&s.job.pool);
    return status;
}
