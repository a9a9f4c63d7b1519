#include "spde/precision.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The two stencils of a transition, as variables. */
typedef struct {
    const char *name, *offsets, *point, *title;
} part;
enum { D, E, PARTS };
static const part PART[PARTS] = {
    {"precision_d", "precision_d_offset", "d_point", "stencil D of the innovation D x(t) - E x(t-1)"},
    {"precision_e", "precision_e_offset", "e_point", "stencil E of the innovation D x(t) - E x(t-1)"},
};
#define REBUILD "make it again with spde-precision"

typedef struct {
    char text[64];
} label;

static label stencil_axes(const part *p, bool per_step)
{
    label axes;
    snprintf(axes.text, sizeof axes.text, "%s%s,y,x", per_step ? "time," : "", p->point);
    return axes;
}

static label offset_axes(const part *p)
{
    label axes;
    snprintf(axes.text, sizeof axes.text, "%s,xy", p->point);
    return axes;
}

static label grid_size(const sv_domain *domain)
{
    label size;
    snprintf(size.text, sizeof size.text, "%dx%d", domain->nx, domain->ny);
    return size;
}

static int read_pattern(sv_stage *stage, const part *p, sv_pattern *pattern, sv_error *error)
{
    enum { REACH = SV_MOST_REACH / 2 };
    const sv_header *header = &stage->out;
    const sv_variable *stencil = sv_header_find(header, p->name),
                      *offsets = sv_header_find(header, p->offsets);
    long count = sv_header_length(header, p->point);
    if (!stencil || strcmp(stencil->axes, stencil_axes(p, stencil->per_step).text) != 0)
        return sv_fail(error, "the precision needs %s with axes (%s); " REBUILD, p->name,
                       stencil_axes(p, false).text);
    if (!offsets || strcmp(offsets->axes, offset_axes(p).text) != 0 || count < 1 || count > SV_MOST_POINTS ||
        offsets->count != 2 * (size_t)count)
        return sv_fail(error, "the precision needs %s with axes (%s); " REBUILD, p->offsets,
                       offset_axes(p).text);
    double xy[SV_MOST_POINTS][2];
    if (sv_stage_peek(stage, 0, p->offsets, xy[0], error))
        return -1;
    for (int i = 0; i < count; i++) {
        double x = xy[i][0], y = xy[i][1];
        if (fabs(x) <= REACH && fabs(y) <= REACH && x == rint(x) && y == rint(y))
            sv_pattern_add(pattern, (sv_offset){(int)x, (int)y});
        if (pattern->count != i + 1)
            return sv_fail(error, "%s has (%g, %g); offsets must be distinct whole numbers within -%d..%d",
                           p->offsets, x, y, REACH, REACH);
    }
    return 0;
}

static int open_ready_made(sv_prior *prior, sv_stage *stage, sv_error *error)
{
    const char *size = sv_header_get(&stage->out, "precision_grid");
    if (size && strcmp(size, grid_size(&prior->domain).text) != 0)
        return sv_fail(error, "precision_d was built for a grid of %s and has been cut since; " REBUILD,
                       size);
    sv_pattern *d = sv_pattern_new(&prior->pool), *e = sv_pattern_new(&prior->pool);
    if (!d || !e)
        return sv_fail_memory(error);
    if (read_pattern(stage, &PART[D], d, error) || read_pattern(stage, &PART[E], e, error))
        return -1;
    prior->ready_made = true;
    prior->fixed = !sv_header_find(&stage->out, PART[D].name)->per_step &&
                   !sv_header_find(&stage->out, PART[E].name)->per_step;
    if (prior->spde.start == SV_START_AUTO)
        prior->spde.start = SV_START_SPIN_UP;
    return sv_prior_set_patterns(prior, d, e, error);
}

/* Any step may start a window, so the automatic start is stationary only if m and tau are static. */
static int settle_start(sv_prior *prior, sv_stage *stage, sv_error *error)
{
    static const int deciding[] = {SV_THETA_TAU, SV_THETA_M1, SV_THETA_M2};
    double *theta = malloc(SV_THETA_COUNT * sv_domain_cells(&prior->domain) * sizeof *theta);
    int status = theta ? sv_theta_get(stage, 0, &prior->domain, theta, error) : sv_fail_memory(error);
    bool exact = !status && sv_theta_allows_stationary(&prior->domain, &prior->spde, theta);
    free(theta);
    if (!status && !exact && prior->spde.start == SV_START_STATIONARY)
        return sv_fail(error, "the stationary start needs white noise, one tau and no advection; take "
                              "--start spin-up or free");
    for (int i = 0; i < SV_COUNT(deciding); i++) {
        const sv_variable *variable = sv_header_find(&stage->out, sv_theta_names[deciding[i]]);
        exact &= !variable || !variable->per_step;
    }
    if (prior->spde.start == SV_START_AUTO)
        prior->spde.start = exact ? SV_START_STATIONARY : SV_START_SPIN_UP;
    return status;
}

int sv_prior_open(sv_prior *prior, sv_stage *stage, sv_error *error)
{
    sv_domain domain;
    sv_spde spde;
    if (stage->out.time.count == 0)
        return sv_fail(error, "the stream has no time step");
    if (sv_spde_read(&stage->out, &spde, error) || !sv_stage_frame(stage, stage->first, error) ||
        sv_stage_domain(stage, &domain, &prior->pool, error))
        return -1;
    if (sv_header_find(&stage->out, PART[D].name) || sv_header_find(&stage->out, PART[E].name)) {
        prior->domain = domain;
        prior->spde = spde;
        if (spde.noise_memory > 0 && spde.start == SV_START_STATIONARY)
            return sv_fail(error,
                           "noise with a memory has no stationary start; set spde_start to spin-up or free");
        return open_ready_made(prior, stage, error);
    }
    prior->fixed = sv_theta_is_static(&stage->out);
    return sv_prior_init(prior, &domain, &spde, error) ? -1 : settle_start(prior, stage, error);
}

static int read_stencil(const sv_domain *domain, sv_stage *stage, long t, const char *name, sv_stencil s,
                        sv_error *error)
{
    if (sv_stage_peek(stage, t, name, s.planes, error))
        return -1;
    sv_stencil_trim(domain, s);
    for (size_t i = 0; i < sv_stencil_size(domain, s.pattern); i++)
        if (!isfinite(s.planes[i]))
            return sv_fail(error, "%s is %g at step %ld, cell x=%zu, y=%zu; " REBUILD, name, s.planes[i], t,
                           i % domain->nx, i / domain->nx % domain->ny);
    return 0;
}

int sv_prior_read(const sv_prior *prior, sv_stage *stage, long t, sv_transition *step, sv_error *error)
{
    const sv_domain *domain = &prior->domain;
    if (prior->ready_made) {
        if (read_stencil(domain, stage, t, PART[D].name, step->d, error) ||
            read_stencil(domain, stage, t, PART[E].name, step->e, error))
            return -1;
        sv_transition_couple(prior, step);
        return 0;
    }
    double *theta = malloc(SV_THETA_COUNT * sv_domain_cells(domain) * sizeof *theta);
    if (!theta)
        return sv_fail_memory(error);
    bool failed = sv_theta_get(stage, t, domain, theta, error) ||
                  (!prior->learned && sv_theta_check_growth(domain, &prior->spde, theta, error)) ||
                  sv_transition_build(prior, theta, step, error);
    free(theta);
    return failed ? -1 : 0;
}

static int declare(sv_stage *stage, const part *p, const sv_pattern *pattern, bool per_step, sv_error *error)
{
    double xy[SV_MOST_POINTS][2];
    for (int i = 0; i < pattern->count; i++) {
        xy[i][0] = pattern->offsets[i].x;
        xy[i][1] = pattern->offsets[i].y;
    }
    sv_header *out = &stage->out;
    if (sv_header_set_dimension(out, p->point, pattern->count, error) ||
        sv_header_set_dimension(out, "xy", 2, error) ||
        sv_header_declare(out, p->name, SV_FLOAT64, stencil_axes(p, per_step).text, "", p->title, error) ||
        sv_header_declare(out, p->offsets, SV_FLOAT32, offset_axes(p).text, "", "offsets in cells", error))
        return -1;
    return sv_stage_put(stage, 0, p->offsets, xy[0], error);
}

static int put(sv_stage *stage, const sv_prior *prior, long t, sv_transition *step, sv_error *error)
{
    if (sv_prior_read(prior, stage, t, step, error) ||
        sv_stage_put_field(stage, t, &prior->domain, PART[D].name, step->d.planes, error))
        return -1;
    return sv_stage_put_field(stage, t, &prior->domain, PART[E].name, step->e.planes, error);
}

int sv_precision_write(sv_stage *stage, const sv_prior *prior, sv_error *error)
{
    sv_pool pool = {0};
    sv_transition step = sv_transition_new(prior, &pool);
    bool failed = (pool.failed && sv_fail_memory(error)) || sv_spde_write(&stage->out, &prior->spde, error) ||
                  sv_header_set(&stage->out, "precision_grid", grid_size(&prior->domain).text, error) ||
                  declare(stage, &PART[D], prior->d, !prior->fixed, error) ||
                  declare(stage, &PART[E], prior->e, !prior->fixed, error) ||
                  (prior->fixed && put(stage, prior, 0, &step, error)) || sv_stage_begin(stage, error);
    for (long t = 0; !failed && !prior->fixed && t < stage->out.time.count; t++)
        failed = put(stage, prior, t, &step, error) || sv_stage_emit(stage, t + 1, t + 1, error);
    sv_pool_free(&pool);
    return failed ? -1 : sv_stage_finish(stage, error);
}
