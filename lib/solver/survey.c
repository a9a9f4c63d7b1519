#include "solver/survey.h"

#include <math.h>

/* A mean map is kept if it leaves at most this share of the variance in space, and each cell's mean is drawn
 * towards the whole one as if by so many more values. */
static const double USEFUL = 0.8, DOUBT = 0.5;
/* A truth with more gaps than this is taken as scattered. */
static const double NEARLY_ALL = 0.98;

typedef struct {
    const sv_survey *survey;
    size_t cells;
    double *field, *sum, *count;
} surveyor;

typedef struct {
    double count, sum, squares;
    double spatial; /* the squares about each step's own mean */
    double steps;   /* that have a value */
} moments;

static int read_field(const surveyor *s, long t, const char *name, double *field, sv_error *error)
{
    const sv_domain *domain = s->survey->domain;
    if (sv_archive_get(s->survey->archive, t, name, (sv_box){0, 0, domain->nx, domain->ny}, field, error))
        return -1;
    sv_domain_fill_land(domain, 1, NAN, field);
    for (size_t cell = 0; cell < s->cells; cell++)
        if (isinf(field[cell]))
            return sv_fail(error, "variable %s is infinite at step %ld; mark such values as missing", name,
                           t);
    return 0;
}

/* Of a variable about `map`, or about `mean` if that is NULL. */
static int measure(const surveyor *s, const char *name, sv_range range, double mean, const double *map,
                   moments *all, sv_error *error)
{
    *all = (moments){0};
    for (long t = range.first; t <= range.last; t++) {
        moments step = {0};
        if (read_field(s, t, name, s->field, error))
            return -1;
        for (size_t cell = 0; cell < s->cells; cell++) {
            double value = s->field[cell] - (map ? map[cell] : mean);
            if (!isnan(value))
                step = (moments){step.count + 1, step.sum + value, .squares = step.squares + value * value};
        }
        if (step.count > 0)
            *all = (moments){all->count + step.count, all->sum + step.sum, all->squares + step.squares,
                             all->spatial + step.squares - step.sum * step.sum / step.count, all->steps + 1};
    }
    return 0;
}

static int average(const surveyor *s, double mean, double *map, sv_error *error)
{
    for (long t = s->survey->train.first; t <= s->survey->train.last; t++) {
        if (read_field(s, t, s->survey->target, s->field, error))
            return -1;
        for (size_t cell = 0; cell < s->cells; cell++) {
            s->sum[cell] += isnan(s->field[cell]) ? 0 : s->field[cell] - mean;
            s->count[cell] += !isnan(s->field[cell]);
        }
    }
    for (size_t cell = 0; cell < s->cells; cell++)
        map[cell] = s->survey->domain->sea[cell] ? mean + s->sum[cell] / (s->count[cell] + DOUBT) : NAN;
    return 0;
}

static int choose_mean_map(const surveyor *s, sv_model *model, sv_error *error)
{
    const sv_survey *survey = s->survey;
    moments with, without;
    double *map = SV_NEW(&model->header.pool, double, s->cells);
    if (!map)
        return sv_fail_memory(error);
    if (average(s, model->mean, map, error) ||
        measure(s, survey->target, survey->valid, 0, map, &with, error) ||
        measure(s, survey->target, survey->valid, model->mean, NULL, &without, error))
        return -1;
    if (survey->mean_map == SV_MEAN_MAP_YES || with.spatial < USEFUL * without.spatial)
        model->mean_map = map;
    return 0;
}

static int require_values(const surveyor *s, const char *name, sv_range range, const char *option, moments *m,
                          sv_error *error)
{
    if (measure(s, name, range, 0, NULL, m, error))
        return -1;
    return m->count > 0
               ? 0
               : sv_fail(error, "variable %s has no value at sea in steps %ld..%ld; choose another %s", name,
                         range.first, range.last, option);
}

static int survey_all(const surveyor *s, bool coverage_only, sv_model *model, sv_error *error)
{
    const sv_survey *survey = s->survey;
    bool from_truth = *survey->target == 't';
    moments m;
    if (require_values(s, "obs", survey->train, "--train", &m, error) ||
        require_values(s, survey->target, survey->valid, "--valid", &m, error) ||
        require_values(s, survey->target, survey->train, "--train", &m, error))
        return -1;
    double coverage = m.count / m.steps / (double)sv_domain_sea_cells(survey->domain);
    model->coverage = !from_truth ? coverage * SV_WITHHELD_SHARE : coverage < NEARLY_ALL ? coverage : 1;
    if (coverage_only)
        return 0;
    /* The stream's own theta describes a field about zero. */
    bool centred = !sv_has_step1(&model->design) && sv_reads_theta(&model->design);
    bool worth_trying = survey->mean_map == SV_MEAN_MAP_AUTO && !centred && coverage > 0.25;
    model->mean = centred ? 0 : m.sum / m.count;
    if ((survey->mean_map == SV_MEAN_MAP_YES || worth_trying) && choose_mean_map(s, model, error))
        return -1;
    if (measure(s, survey->target, survey->train, model->mean, model->mean_map, &m, error))
        return -1;
    /* Step 1 takes off each window's level, so what is left to it is the variance in space. */
    double squares = sv_has_step1(&model->design) ? fmax(m.spatial, 0.01 * m.squares) : m.squares;
    model->anomaly_scale = model->scale = sqrt(squares / m.count);
    if (!(model->scale > 1e-12 * fabs(model->mean)))
        return sv_fail(error, "variable %s does not vary in the training period; there is nothing to learn",
                       survey->target);
    if (measure(s, "obs_sd", survey->train, 0, NULL, &m, error))
        return -1;
    model->noise = m.count > 0 ? sqrt(m.squares / m.count) : 0;
    return 0;
}

int sv_survey_run(const sv_survey *survey, bool coverage_only, sv_model *model, sv_error *error)
{
    sv_pool pool = {0};
    surveyor s = {.survey = survey, .cells = sv_domain_cells(survey->domain)};
    s.field = SV_NEW(&pool, double, s.cells);
    s.sum = SV_NEW(&pool, double, s.cells);
    s.count = SV_NEW(&pool, double, s.cells);
    int status = pool.failed ? sv_fail_memory(error) : survey_all(&s, coverage_only, model, error);
    sv_pool_free(&pool);
    return status;
}
