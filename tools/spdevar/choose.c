/* The choices that the user has left open (docs/map.md). */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "base/units.h"
#include "methods/job.h"
#include "spdevar/refuse.h"
#include "stream/field.h"

enum {
    LEAST_SIDE = 48,          /* cells along the longer side of a grid that we choose */
    MOST_CELLS = 250000,      /* in one for sea level */
    MOST_EXACT_CELLS = 60000, /* of sea, for fit */
    DAYS_TO_FILL = 10,        /* other fields get about one value in a cell in so many steps */
    LEAST_TO_LEARN = 4,       /* steps */
    MOST_TO_LEARN = 384,
    SHORT_SERIES = 32,
    SHARD_STEPS = 512, /* at least, so that their margins cost little */
    TROPICS = 10       /* degrees of latitude, within which quasi-geostrophy is no guide */
};

static const double STEPS[] = {0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.125, 0.25, 0.5, 1, 2};
static const char INSTALLED[] = "sea-level";
static const double SEA_LEVEL_STEP = 0.125;
static const double HIGHEST_SEA = 2.5; /* metres, in the root mean square */

int choose_field(job *j, const survey *first, sv_error *error)
{
    const request *asked = j->asked;
    const char *units = first->values->units,
               *name = asked->variable ? asked->variable : first->values->title;
    const sv_height height = sv_field_height(&first->header);
    sv_conversion metres;
    sv_error ignored;
    if (height == SV_ELLIPSOIDAL && !asked->raw)
        return sv_fail(error,
                       "%s is a height above the ellipsoid, which is mostly the geoid; map an anomaly, as in "
                       "--var ssha or --var ssh-mss, or give --raw to map it as it is, with no currents",
                       name);

    /* An ssh of many metres holds the geoid, whatever it is called. */
    const bool length = !sv_units_convert(units, "m", &metres, &ignored);
    const bool plausible =
        length && (metres.scale * first->rms < HIGHEST_SEA || (*units && height == SV_ANOMALY));
    const bool named = height == SV_ANOMALY || height == SV_TOPOGRAPHY;
    const bool told = asked->method && strcmp(asked->method, "qg") == 0;
    j->sea_level = (named || told) && plausible && first->header.geographic &&
                   first->header.calendar != SV_CALENDAR_NONE;
    j->absolute = height == SV_TOPOGRAPHY || height == SV_ELLIPSOIDAL;

    const char *kind = "", *measure = *units ? text_format(&j->pool, " in %s", units) : "";
    if (j->sea_level)
        kind = j->absolute ? "; an absolute sea level" : "; a sea level anomaly";
    else if (named && !plausible)
        kind = "; too large for a sea level in metres, so it gets no currents";
    if (j->sea_level && !*units)
        measure = ", taken to be in m";
    job_choose(j, "variable", "--var",
               text_format(&j->pool, "%s%s, from %s%s", name, measure,
                           j->scattered ? "scattered observations" : "images", kind));
    return 0;
}

static double usual_step(const job *j, const survey *first, const double box[4])
{
    const double width = box[1] - box[0], height = box[3] - box[2], area = width * height;
    const double per_step = first->count / (double)first->header.time.count;
    const double suited =
        j->sea_level ? SEA_LEVEL_STEP
                     : sqrt(area / (per_step * fmin(DAYS_TO_FILL, (double)first->header.time.count)));
    const double wanted = fmin(suited, fmax(width, height) / LEAST_SIDE);
    const double most = j->sea_level ? MOST_CELLS : MOST_EXACT_CELLS;
    int k = 0;
    while (k + 1 < SV_COUNT(STEPS) && (STEPS[k + 1] <= wanted || area > most * STEPS[k] * STEPS[k]))
        k++;
    return STEPS[k];
}

/* A box that we find is widened to multiples of 8 cells, so that tomorrow's observations fall in it too. */
static const char *grid_over(job *j, const double box[4], double step, double unit)
{
    const double west = floor(box[0] / unit + 1e-6) * unit, south = floor(box[2] / unit + 1e-6) * unit;
    const double east = fmax(ceil(box[1] / unit - 1e-6) * unit, west + unit);
    const double north = fmax(ceil(box[3] / unit - 1e-6) * unit, south + unit),
                 pole = floor(89.9 / step) * step;
    return text_format(&j->pool, "%.10g,%.10g,%.10g,%.10g,%.10g", west + 0.0,
                       fmin(east, west + floor(360 / step - 1 + 1e-6) * step) + 0.0, fmax(south, -pole) + 0.0,
                       fmin(north, pole) + 0.0, step);
}

/* DUACS's cells have their edges on the multiples of the step, and its longitudes start at -180. */
static const char *duacs_grid_over(job *j, const double box[4], double step, double unit)
{
    const double turns = 360 * floor((box[0] + 180) / 360);
    double west = floor((box[0] - turns) / unit + 1e-6) * unit;
    double east = fmax(ceil((box[1] - turns) / unit - 1e-6) * unit, west + unit);
    const double south = fmax(floor(box[2] / unit + 1e-6) * unit, -90);
    const double north = fmin(fmax(ceil(box[3] / unit - 1e-6) * unit, south + unit), 90);
    if (east - west > 360 - step / 2) {
        west = -180;
        east = 180;
    }
    return text_format(&j->pool, "%.10g,%.10g,%.10g,%.10g,%.10g", west + step / 2, east - step / 2,
                       south + step / 2, north - step / 2, step);
}

static const char *usual_grid(job *j, const survey *first, const double box[4])
{
    const request *asked = j->asked;
    double step = asked->resolution;
    if (isnan(step))
        step = asked->names ? SEA_LEVEL_STEP : usual_step(j, first, box);
    const double unit = asked->box || !j->scattered ? step : 8 * step;
    return asked->names ? duacs_grid_over(j, box, step, unit) : grid_over(j, box, step, unit);
}

/* The share of `box` that lies in a grid of ours. */
static double share_inside(const double box[4], const char *grid)
{
    double g[5];
    if (!sv_parse_reals(grid, ',', 5, g))
        return 0;
    const double turns = 360 * round((box[0] + box[1] - g[0] - g[1]) / 720), margin = g[4] / 2;
    double share = 1;
    for (size_t low = 0; low < 4; low += 2) {
        const double from = box[low] - (low ? 0 : turns), to = box[low + 1] - (low ? 0 : turns);
        const double outside = fmax(g[low] - margin - from, 0) + fmax(to - g[low + 1] - margin, 0);
        share *= outside > 0 ? fmax(1 - outside / (to - from), 0) : 1;
    }
    return share;
}

/* The grid does not move under final steps, unless most of the region is new. */
static const char *held_grid(job *j, const double box[4], const char *usual)
{
    const char *held = j->earlier.grid;
    const double share = held && strcmp(held, usual) != 0 ? share_inside(box, held) : 0;
    if (share < 0.5)
        return usual;
    if (share < 1 && !j->asked->box)
        tool_note(j->self,
                  "warning: observations outside the grid of the final steps are left out; --grid %s maps "
                  "all again, with them",
                  usual);
    j->holds = true;
    return held;
}

/* Steps of several days start with the period, unless final ones hold them in place. */
static const char *choose_anchor(job *j, const sv_header *first)
{
    if (first->calendar == SV_CALENDAR_NONE)
        return NULL;
    if (j->asked->names && j->scattered)
        return "1950-01-01";
    if (j->earlier.count == 0 || !(j->scattered || job_import_option(j, "--step")))
        return NULL;
    const double held = j->earlier.steps[0].time;
    if (fabs(remainder(first->time.first - held, first->time.step)) < 0.01 * first->time.step)
        return NULL;
    j->holds = true;
    return FORMAT("%s", sv_format_time(first->calendar, held).text);
}

int choose_grid(job *j, const survey *first, const char **grid, sv_error *error)
{
    const request *asked = j->asked;
    double box[4];
    memcpy(box, first->box, sizeof box);
    if (asked->box && !sv_parse_reals(asked->box, ',', 4, box))
        return sv_fail_usage(error, "--box takes W,E,S,N");
    box[1] += box[1] < box[0] ? 360 * ceil((box[0] - box[1]) / 360) : 0;
    if (refuse_strays(j, first, error))
        return -1;
    *grid = asked->grid;
    if (!*grid && (j->scattered || !isnan(asked->resolution)))
        j->now.grid = *grid = held_grid(j, box, usual_grid(j, first, box));
    if (*grid && refuse_fine_grid(first, *grid, error))
        return -1;
    j->anchor = choose_anchor(j, &first->header);
    job_choose(j, "grid", "--box, --resolution, --grid",
               *grid ? *grid
                     : text_format(&j->pool, "the files' own, of %ld by %ld cells", first->header.x.count,
                                   first->header.y.count));
    return 0;
}

static const char *dates(job *j, sv_range steps)
{
    return survey_dates(&j->seen, steps, &j->pool);
}

/* NULL for the installed model. */
static const char *usual_method(const job *j, const char **reason)
{
    const survey *s = &j->seen;
    if (j->asked->further[COVARIATE].path)
        return *reason = "it sees the covariate", NULL;
    if (j->asked->further[VELOCITIES].path)
        return *reason = "it takes velocities", NULL;
    if (s->header.time.count - j->ahead < LEAST_TO_LEARN)
        return *reason = "there are too few steps to learn from", "gauss";
    if (j->sea_level && fabs(s->box[2]) + fabs(s->box[3]) > 2 * TROPICS)
        return *reason = "it has learned what qg misses", NULL;
    if (s->sea <= MOST_EXACT_CELLS)
        return *reason = "it learns the covariance of any field", "fit";
    return *reason = "the grid is too large for fit", "gauss";
}

/* Sets the method to the model's. A network learns further if the user gives it the means. */
static int take_model(job *j, const char *name, sv_error *error)
{
    const request *asked = j->asked;
    char path[PATH_MAX];
    sv_trained trained = {0};
    const int status = sv_trained_open(&trained, name, error);
    const bool sees_covariate = sv_header_get(&trained.model.header, "sees_covariate");
    j->method = status ? NULL : trained.method->name;
    j->model_sum = sv_model_checksum(&trained.model);
    sv_trained_clear(&trained);
    if (status)
        return -1;
    const bool is_file = access(text_format(&j->pool, "%s/", name), F_OK) != 0 && realpath(name, path);
    j->model = is_file ? text_quote(&j->pool, path) : name;
    j->learns = asked->learn || asked->valid || asked->epochs || !isnan(asked->minutes);
    if (j->learns && !sv_option_find(sv_method_find(j->method)->options[SV_TRAIN], "--fine-tune"))
        return sv_fail_usage(
            error, "a model of %s cannot learn further; leave out --learn, --valid, --minutes and --epochs",
            j->method);
    if (asked->further[COVARIATE].path && !sees_covariate)
        return sv_fail_usage(error, "%s cannot see a covariate; leave out --model or --covariate", name);
    return 0;
}

static int choose_solver(job *j, sv_error *error)
{
    const request *asked = j->asked;
    const char *reason = "as given", *model = asked->model;
    j->method = asked->method || model ? asked->method : usual_method(j, &reason);
    j->learns = j->seen.header.time.count - j->ahead >= LEAST_TO_LEARN;
    if (!j->method && !model)
        model = INSTALLED;
    if (model && take_model(j, model, error))
        return -1;
    if (asked->further[COVARIATE].path && !model && strcmp(j->method, "two-step") != 0)
        return sv_fail_usage(error, "%s cannot see a covariate; leave out --method or --covariate",
                             j->method);
    job_choose(j, "method", "--method, --model",
               model ? text_format(&j->pool, "%s, with the model %s: %s", j->method, model, reason)
                     : text_format(&j->pool, "%s: %s", j->method, reason));
    return 0;
}

static int choose_what_learns(job *j, sv_error *error)
{
    const request *asked = j->asked;
    if (choose_solver(j, error))
        return -1;
    const sv_method *method = sv_method_find(j->method);
    if (!j->learns && !j->model && !sv_method_stands_alone(method, SV_INFER))
        return sv_fail(error, "%s needs %d steps or more to learn from; give --method gauss", j->method,
                       LEAST_TO_LEARN);
    if (asked->further[VELOCITIES].path && !method->takes_velocities)
        return sv_fail_usage(error, "%s cannot use velocities; leave out --method or --velocities",
                             j->method);
    if (asked->members && !method->draw)
        return sv_fail_usage(error, "%s draws no members; leave out --members, or give another --method",
                             j->method);
    /* The shards of an exact solve agree with the whole only as far as its prior forgets. */
    j->shards = strcmp(j->method, "fit") == 0 ? 1 : (int)SV_MAX(j->seen.header.time.count / SHARD_STEPS, 1);
    job_choose(j, "error", "--members",
               text_format(&j->pool, "scaled by a trial map without a fifth of the observations%s",
                           asked->members ? text_format(&j->pool, ", with %d members", asked->members) : ""));
    return 0;
}

/* The model sees a round number of the steps that are no forecast, so that it stands for a while. */
static sv_range usual_period(const survey *s, long steps)
{
    long unit = 1;
    while (steps >= SHORT_SERIES && 16 * unit <= steps)
        unit *= 2;
    const sv_range round = {SV_MAX(steps / unit * unit - MOST_TO_LEARN, 0), steps / unit * unit - 1};
    const double share = (double)sv_range_length(round) / (double)steps;
    return survey_count(s, round) >= share * s->count / 2 ? round : (sv_range){0, steps - 1};
}

static int choose_learning(job *j, sv_error *error)
{
    const survey *s = &j->seen;
    if (j->now.kept > 0) {
        job_choose(j, "learning", "--learn", "none: the model is that of the final steps");
        return 0;
    }
    j->learned = usual_period(s, s->header.time.count - j->ahead);
    if (j->asked->learn &&
        sv_range_parse(j->asked->learn, &s->header.time, s->header.calendar, &j->learned, error))
        return sv_fail_within(error, "--learn");
    const long steps = sv_range_length(j->learned);
    const double wanted = survey_count(s, j->learned) / (steps < SHORT_SERIES ? 2.5 : 4);
    j->first_valid = j->learned.last;
    for (double held = s->counts[j->first_valid]; held < wanted && j->first_valid > j->learned.first + 2;)
        held += s->counts[--j->first_valid];
    job_choose(
        j, "learning", "--learn, --valid, --minutes",
        FORMAT("on %s, with %s to validate%s", dates(j, j->learned),
               j->asked->valid ? j->asked->valid : dates(j, (sv_range){j->first_valid, j->learned.last}),
               isnan(j->asked->minutes) ? "" : FORMAT(", in about %g minutes at most", j->asked->minutes)));
    return 0;
}

static void tell_period(job *j)
{
    const ledger *now = &j->now;
    const long last = now->count - 1;
    job_choose(j, "period", "--time",
               FORMAT("%s, in %ld step%s", dates(j, (sv_range){0, last}), now->count, last ? "s" : ""));
    if (now->final_steps > 0)
        job_choose(
            j, "final", "--time",
            FORMAT("%s%s", dates(j, (sv_range){0, now->final_steps - 1}),
                   j->now.kept ? FORMAT(", of which %ld steps stay from the earlier map", j->now.kept) : ""));
    if (now->issue < last)
        job_choose(j, "forecast", "--forecast", dates(j, (sv_range){now->issue + 1, last}));
}

int choose_method(job *j, sv_error *error)
{
    if (choose_what_learns(j, error) || series_choose(j, error))
        return -1;
    j->shown = j->now.issue;
    tell_period(j);
    return j->learns ? choose_learning(j, error) : 0;
}
