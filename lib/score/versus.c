#include "score/versus.h"

#include <math.h>

#include "base/object.h"
#include "score/interpolation.h"

/* In days. A pass has no longer gap than this, and lasts half a revolution at most. */
static const double LONGEST_GAP = 10.0 / 1440, LONGEST_PASS = 1.0 / 24;

typedef struct {
    double label[2], first, last;
} pass;

struct sv_versus {
    sv_pool pool;
    const sv_scorer *scorer;
    sv_stage stage;
    const sv_variable *variable;
    long offset; /* from the scorer's steps to this stream's */
    sv_map_view view;
    long count;                  /* of passes */
    pass passes[SV_OPEN_PASSES]; /* a ring, of the latest */
};

static int align_steps(sv_versus *v, sv_error *error)
{
    const sv_header *own = &v->scorer->stage->in, *other = &v->stage.in;
    sv_range range = v->scorer->range;
    sv_axis scored = sv_axis_slice(&own->time, range.first, range.last - range.first + 1);
    if (!sv_same_days(own->calendar, other->calendar))
        return sv_fail(error,
                       "its calendar is not that of the map that is scored; map the same observations");
    double first = other->time.count ? round(sv_axis_locate(&other->time, sv_axis_at(&scored, 0))) : -1;
    if (first >= 0 && first + (double)scored.count <= (double)other->time.count) {
        sv_axis same = sv_axis_slice(&other->time, (long)first, scored.count);
        v->offset = (long)first - range.first;
        if (sv_axis_matches(&scored, &same))
            return 0;
    }
    return sv_fail(error,
                   "its steps do not include the times of the steps %ld..%ld that are scored; see both with "
                   "svt-info, and choose a period that they share with --time",
                   range.first, range.last);
}

static int check_grid(const sv_versus *v, sv_error *error)
{
    const sv_header *own = &v->scorer->stage->in, *other = &v->stage.in;
    if (own->geographic != other->geographic)
        return sv_fail(error, "only one of the two maps is on longitudes and latitudes; map the same grid");
    if (v->scorer->reference->gridded &&
        !(sv_axis_matches(&own->x, &other->x) && sv_axis_matches(&own->y, &other->y)))
        return sv_fail(error,
                       "its %ldx%ld cells are not the %ldx%ld cells of %s; cut both to one box with "
                       "svt-select, or score against points",
                       other->x.count, other->y.count, own->x.count, own->y.count,
                       v->scorer->reference->name);
    return 0;
}

sv_versus *sv_versus_open(const sv_scorer *scorer, const char *path, const char *name, sv_error *error)
{
    sv_versus *v = sv_object_new(sizeof *v, error);
    if (!v)
        return NULL;
    v->scorer = scorer;
    if (sv_stage_open(&v->stage, path, error) == 0) {
        v->variable = sv_require_map(&v->stage, name, "make a map with infer, or name one with --versus-var",
                                     scorer->reference, error);
        if (v->variable && check_grid(v, error) == 0 && align_steps(v, error) == 0)
            return v;
        sv_error_prefix(error, "%s", sv_reader_name(v->stage.reader));
    }
    sv_versus_free(v);
    return NULL;
}

void sv_versus_free(sv_versus *v)
{
    if (!v)
        return;
    sv_stage_free(&v->stage);
    sv_pool_free(&v->pool);
}

int sv_versus_step(sv_versus *v, long t, sv_error *error)
{
    return sv_map_view_at(&v->view, &v->stage, t + v->offset, v->variable->name, error);
}

double sv_versus_cell(const sv_versus *v, size_t cell)
{
    const sv_array *mask = v->view.mask.steps[1];
    if (mask && !(sv_value_at(mask, cell) > 0))
        return NAN;
    return sv_mean_at(v->view.values.steps[1], sv_header_cells(&v->stage.in), cell);
}

/* Missions number their passes anew in each cycle, so a label holds for a day only. */
static bool belongs(const pass *p, const double label[2], double time)
{
    if (isnan(label[1]))
        return fabs(time - p->last) <= LONGEST_GAP && fabs(time - p->first) <= LONGEST_PASS;
    return label[1] == p->label[1] && !islessgreater(label[0], p->label[0]) && fabs(time - p->first) < 1;
}

static long find_pass(sv_versus *v, const double label[2], double time)
{
    for (long i = v->count - 1; i >= 0 && i >= v->count - SV_OPEN_PASSES; i--)
        if (belongs(&v->passes[i % SV_OPEN_PASSES], label, time)) {
            v->passes[i % SV_OPEN_PASSES].last = time;
            return i;
        }
    v->passes[v->count % SV_OPEN_PASSES] = (pass){{label[0], label[1]}, time, time};
    return v->count++;
}

void sv_versus_point(sv_versus *v, const double label[2], sv_entry *entry)
{
    sv_corners corners;
    if (sv_corners_find(&v->view, entry->place, &corners))
        entry->other = sv_near(sv_corners_map(&corners, &v->view), entry->scores.truth, v->view.values.turn);
    if (isfinite(entry->other))
        entry->pass = find_pass(v, label, entry->place[2]);
}

int sv_versus_finish(sv_versus *v, sv_error *error)
{
    const sv_ledger *whole = v->scorer->whole;
    if (sv_stage_finish(&v->stage, error))
        return -1;
    if (whole->compared == 0)
        return sv_fail(error, "%s: %s has a value at none of the %.0f that are scored; map the same box",
                       sv_reader_name(v->stage.reader), v->variable->name, whole->total.count);
    return 0;
}
