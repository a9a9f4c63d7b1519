#include "methods/qg/solve.h"

#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "base/random.h"
#include "methods/qg/metric.h"
#include "methods/qg/settings.h"
#include "optim/large_lbfgs.h"

/* A descent takes at most a share of --qg-iterations. At the usual number of those, it stops when an
 * iteration gains less than the `tolerance`, which is a share of the cost. */
typedef struct {
    double share, tolerance;
    bool quadratic;
} descent;
static const double USUAL_ITERATIONS = 100;

typedef struct {
    descent kinematic; /* without dynamics */
    descent steady;    /* with them */
    descent following; /* with a variance that follows the flow */
    descent member;
    double harder; /* a member takes at least this share of the iterations of the map's last descent */
    double stiffness[SV_QG_FIELDS];
} plan;

/* A coarse mesh takes the first two descents. These figures were chosen on withheld passes. */
static const plan COARSE_TO_FINE = {
    .kinematic = {.share = 0.08},
    .steady = {.share = 0.6, .tolerance = 1e-3},
    .following = {.share = 0.4, .tolerance = 1.2e-3},
    .member = {.share = 0.11, .quadratic = true},
    .harder = 0.4,
    .stiffness = {0.7, 0.4, 2, 0.3},
};
static const plan FINE_ONLY = {
    .kinematic = {.share = 0.15},
    .steady = {.share = 0.45},
    .following = {.share = 0.4},
    .member = {.share = 0.4},
    .stiffness = {1, 1, 1, 1},
};

typedef struct {
    sv_qg_problem problem;
    const plan *plan;
    double iterations; /* --qg-iterations */
    int taken;         /* by the last descent */
    sv_real *v, *metric;
    const sv_real *emphasis; /* of the members */
} solver;

static int descend(solver *s, descent d, sv_error *error)
{
    const sv_large_lbfgs search = {s->problem.count,
                                   sv_qg_cost,
                                   &s->problem,
                                   s->metric,
                                   (int)ceil(d.share * s->iterations),
                                   d.tolerance * pow(USUAL_ITERATIONS / s->iterations, 2),
                                   d.quadratic};
    s->taken = sv_large_lbfgs_minimise(&search, s->v, error);
    return -(s->taken < 0);
}

static int equip(solver *s, const double *values, sv_error *error)
{
    sv_qg_problem *p = &s->problem;
    s->plan = values[SV_QG_COARSE] > 1 ? &COARSE_TO_FINE : &FINE_ONLY;
    s->iterations = values[SV_QG_ITERATIONS];
    s->v = SV_NEW(&p->pool, sv_real, p->count);
    s->metric = SV_NEW(&p->pool, sv_real, p->count);
    return p->pool.failed ? sv_fail_memory(error) : 0;
}

static void add_dynamics(solver *s)
{
    s->problem.form = SV_QG_NONLINEAR;
    sv_qg_precondition(&s->problem, s->plan->stiffness, s->metric);
}

/* The cost has many minima, so the dynamics start from a map that fits the observations. */
static int settle(solver *s, sv_error *error)
{
    sv_qg_precondition(&s->problem, s->plan->stiffness, s->metric);
    if (descend(s, s->plan->kinematic, error))
        return -1;
    add_dynamics(s);
    return descend(s, s->plan->steady, error);
}

static int settle_coarsely(solver *s, const double *values, sv_error *error)
{
    solver coarse = {0};
    const bool failed = sv_qg_problem_coarsen(&coarse.problem, &s->problem, values, error) ||
                        equip(&coarse, values, error) || settle(&coarse, error);
    if (!failed) {
        sv_qg_problem_transfer(&coarse.problem, coarse.v, &s->problem, s->v);
        sv_qg_topography(&s->problem, s->v);
        add_dynamics(s);
    }
    sv_pool_free(&coarse.problem.pool);
    return -failed;
}

static int find_map(solver *s, const double *values, const sv_block *block, sv_error *error)
{
    if (sv_qg_problem_init(&s->problem, values, block, error) || equip(s, values, error))
        return -1;
    return -((s->plan == &COARSE_TO_FINE ? settle_coarsely(s, values, error) : settle(s, error)) ||
             sv_qg_follow_flow(&s->problem, error) || descend(s, s->plan->following, error));
}

static int put_height(const solver *s, float *field, sv_error *error)
{
    const sv_qg_problem *p = &s->problem;
    sv_qg_height(p, s->v);
    for (size_t i = 0; s->emphasis && i < p->mesh.size; i++)
        p->field[i] *= s->emphasis[i];
    return sv_qg_to_block(&p->mesh, p->field, 1 / p->mesh.block->metres, field, error);
}

int sv_qg_solve(const double *values, const sv_block *block, float *field, sv_error *error)
{
    solver s = {0};
    bool failed = find_map(&s, values, block, error) || put_height(&s, field, error);
    sv_pool_free(&s.problem.pool);
    return -failed;
}

static int draw_noise(const sv_qg_problem *p, uint64_t seed, int member, sv_error *error)
{
    for (int which = 0; which < SV_QG_FIELDS; which++)
        if (sv_qg_white(&p->fields[which], sv_random_key(seed, "prior", member, which),
                        p->prior_noise + p->first[which], error))
            return -1;
    for (int mission = 0; mission < p->misfit.missions; mission++)
        p->prior_noise[p->first[SV_QG_FIELDS] + mission] =
            (sv_real)sv_random_normal(sv_random_key(seed, "offset", member, 0), (uint64_t)mission);
    sv_qg_misfit_draw(&p->misfit, seed, member);
    return sv_qg_white(&p->residual, sv_random_key(seed, "residual", member, 0), p->residual_noise, error);
}

/* Where the map was hard to find, so are the members. */
static descent member_descent(const solver *s)
{
    descent member = s->plan->member;
    member.share = fmax(member.share, s->plan->harder * s->taken / s->iterations);
    return member;
}

typedef struct {
    const double *values;
    solver *map;
    descent member;
    sv_members members;
    float *perturbations;
    atomic_int next;
} ensemble;

static int draw_members(ensemble *e, solver *s, sv_error *error)
{
    s->problem.form = SV_QG_LINEARISED;
    for (int k; (k = e->next++) < e->members.count;) {
        memset(s->v, 0, s->problem.count * sizeof *s->v);
        if (draw_noise(&s->problem, e->members.seed, e->members.first + k, error) ||
            descend(s, e->member, error) ||
            put_height(s, e->perturbations + k * sv_block_size(s->problem.mesh.block), error))
            return -1;
    }
    return 0;
}

/* A thread that helps has a problem of its own, about the same flow. */
static int take_part(void *context, long index, int worker, sv_error *error)
{
    ensemble *e = context;
    const sv_qg_problem *map = &e->map->problem;
    (void)worker;
    if (index == 0)
        return draw_members(e, e->map, error);
    if (e->next >= e->members.count)
        return 0;
    solver s = {.emphasis = e->map->emphasis};
    bool failed =
        sv_qg_problem_init(&s.problem, e->values, map->mesh.block, error) || equip(&s, e->values, error);
    s.metric = e->map->metric;
    sv_qg_borrow_flow(&s.problem, map);
    failed = failed || draw_members(e, &s, error);
    sv_pool_free(&s.problem.pool);
    return -failed;
}

int sv_qg_draw(const double *values, const sv_block *block, const float *field, sv_members members,
               float *perturbations, sv_error *error)
{
    solver s = {0};
    bool failed = find_map(&s, values, block, error) ||
                  !(s.emphasis = sv_qg_emphasis(&s.problem, values[SV_QG_CONTRAST], error));
    (void)field;
    if (!failed) {
        ensemble e = {values, &s, member_descent(&s), members, .perturbations = perturbations};
        failed = sv_team_share(block->team, sv_team_size(block->team), take_part, &e, error);
    }
    sv_pool_free(&s.problem.pool);
    return -failed;
}
