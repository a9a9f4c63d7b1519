/* One run of spdevar map (docs/map.md): what the user asked, what was chosen, and the phases. */
#ifndef TOOLS_SPDEVAR_JOB_H
#define TOOLS_SPDEVAR_JOB_H

#include "common/tool.h"
#include "spdevar/ledger.h"
#include "spdevar/survey.h"

/* An option that goes to nc-import as it is. */
typedef struct {
    const char *name, *value, *help;
    bool needs_grid; /* so the first look at scattered observations goes without it */
    sv_texts given;
} import_option;

/* What is joined to the observations. Its option and its --as have the one name. */
enum { MDT, COVARIATE, VELOCITIES, BACKGROUND, FURTHER_INPUTS };
extern const char *const further_names[FURTHER_INPUTS];
typedef struct {
    const char *path, *variable;
} further_input;

/* NULL, NAN, -1 or 0 where an option is not given. */
typedef struct {
    const char *output, *variable, *box, *grid, *model, *learn, *valid, *title;
    double resolution, minutes;
    int epochs, members, forecast, threads;
    const char *method, *names, *transform;
    uint64_t seed;
    bool dry_run, raw, unguarded, keeps_offsets;
    further_input further[FURTHER_INPUTS];
    import_option *imports; /* ends with {0} */
} request;

enum { MOST_LINES = 24 };

typedef struct {
    const char *subject, *text;
    const char *option; /* that overrides it */
} choice;

/* Steps that are mapped anew beside others that stay. */
typedef struct {
    sv_range own, window;   /* those that it writes, and reads */
    long fade_in, fade_out; /* so many at its ends are shared with the earlier map */
} part;

typedef struct {
    tool *self;
    const request *asked;
    sv_pool pool;
    rules rules;
    char *const *inputs;
    int input_count;
    const char *stem; /* the output's path without its suffix */

    /* Set by the import: */
    const char *anchor; /* a time on which a step is centred, or NULL */
    const char *obs;    /* the target that holds the observations */
    const char *piped;  /* the file that holds them in the pipe, so far */
    survey seen;        /* of that */
    bool scattered;     /* tracks, swaths or text */
    long ahead;         /* steps that --forecast has added */
    bool sea_level, absolute;
    bool transformed; /* `obs` and `seen` are then those of the transformed field */

    /* Set by the choices: */
    const char *method;
    const char *model;  /* that it maps with or goes on from, as a word of a command; or NULL */
    uint64_t model_sum; /* its checksum */
    bool learns;
    sv_range learned; /* the steps that the model sees */
    long first_valid; /* the first of them that validates */
    int shards;       /* periods that are mapped one after another */
    long shown;       /* the step in the figure */

    /* The series: */
    ledger earlier; /* the map whose final steps stay; {0} if there is none */
    ledger now;
    bool holds; /* its grid or transform, where another would be chosen today */
    part *parts;
    int part_count;

    choice choices[MOST_LINES];
    const char *pipe[MOST_LINES]; /* the same job, for a user to type */
    int choice_count, pipe_count;
} job;

/* Text in the pool of the job `j`. */
#define FORMAT(...) text_format(&j->pool, __VA_ARGS__)

/* Tells the user, and keeps it for the report. */
void job_choose(job *j, const char *subject, const char *option, const char *text);
void job_pipe(job *j, const char *line);

/* The last part of a path. */
const char *job_file_name(const char *path);

/* The value given to an option of nc-import, or NULL. */
const char *job_import_option(const job *j, const char *name);

/* Finds out what the inputs are, and imports them. */
int import_inputs(job *j, sv_error *error);

/* From `first`, the survey of the inputs as they are: what the field is, and the value of --grid, which is
 * NULL for images that keep their own. It sets the anchor. */
int choose_field(job *j, const survey *first, sv_error *error);
int choose_grid(job *j, const survey *first, const char **grid, sv_error *error);

/* From the imported observations: whether they are transformed, which it then does. */
int choose_transform(job *j, sv_error *error);

/* From the imported observations: the method and the periods. */
int choose_method(job *j, sv_error *error);

/* Before the import, finds the earlier map that was made with these options. Once the method is known,
 * chooses what stays of it. Once the new map is made, leaves that for the next run. */
void series_open(job *j);
int series_choose(job *j, sv_error *error);
int series_save(job *j, sv_error *error);

/* The steps that a daily run reads, when this is the last with an observation. */
sv_range series_window(const job *j, long issue);

/* Adds the rules from the observations to the map and the figure. */
int plan_map(job *j, sv_error *error);

/* Tells the score, and writes the page. */
int write_report(job *j, sv_error *error);

#endif
