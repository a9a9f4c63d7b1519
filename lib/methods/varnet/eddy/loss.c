#include "methods/varnet/eddy/loss.h"

#include <math.h>
#include <string.h>

#include "nn/ops.h"

/* An error beyond so many units counts in proportion, and not by its square. */
static const double WILD = 4;
static const double CRPS_WEIGHT = 0.3, PAIR_WEIGHT = 0.2;
/* No two errors are more alike than this, nor is one further out in its sd. */
static const double MOST_CORRELATION = 0.95, MOST_SDS = 3;

typedef struct {
    sv_volume days;
    const sv_real *correction, *law;
    sv_real *to_correction, *to_law; /* the gradients */
} fields;

/* What step 1 leaves of a sample, and what step 2 says of that. */
typedef struct {
    sv_around around;
    size_t voxel; /* where its law starts */
    double error, sd, total_sd;
} outcome;

static outcome outcome_of(const fields *f, const sv_spot *sample)
{
    outcome o = {sv_volume_around(f->days, sample->at), .error = sample->error};
    for (int k = 0; k < SV_AROUND; k++)
        o.error -= o.around.weights[k] * f->correction[o.around.nodes[k]];
    const size_t day = (size_t)(sample->at[SV_TIME] + 0.5F), row = (size_t)(sample->at[SV_NORTH] + 0.5F);
    o.voxel =
        ((day / 2 * f->days.n[SV_NORTH] + row) * f->days.n[SV_EAST] + (size_t)(sample->at[SV_EAST] + 0.5F)) *
        SV_LAW;
    o.sd = exp(f->law[o.voxel + SV_LAW_SD]);
    o.total_sd = sqrt(o.sd * o.sd + sample->noise * sample->noise);
    return o;
}

/* Step 2's terms take the error as it is, and leave step 1 alone. */
static double score_one(const fields *f, const outcome *o, double scale)
{
    const double clipped = fmin(fmax(o->error, -WILD), WILD), z = o->error / o->total_sd;
    for (int k = 0; k < SV_AROUND; k++)
        f->to_correction[o->around.nodes[k]] -= (sv_real)(scale * clipped * o->around.weights[k]);
    const double by_sd = sqrt(2 / M_PI) * exp(-z * z / 2) - 1 / sqrt(M_PI);
    f->to_law[o->voxel + SV_LAW_SD] += (sv_real)(scale * CRPS_WEIGHT * by_sd * o->sd * o->sd / o->total_sd);
    return clipped * (o->error - clipped / 2) +
           CRPS_WEIGHT * (o->error * erf(z / M_SQRT2) + o->total_sd * by_sd);
}

/* `apart` leads from the first to the second, whose law is taken to be the first's. */
static double score_pair(const fields *f, const outcome both[2], const double apart[SV_AXES], double scale)
{
    const sv_real *law = f->law + both->voxel;
    const double a = law[SV_LAW_STRETCH], b = law[SV_LAW_SHEAR], s = sqrt(1 + a * a + b * b),
                 t = apart[SV_TIME];
    const double x = apart[SV_EAST] - law[SV_LAW_EAST] * t, y = apart[SV_NORTH] - law[SV_LAW_NORTH] * t;
    const double k2 = pow(SV_E_FOLDING / SV_USUAL_RANGE, 2) * exp(-2.0 * law[SV_LAW_RANGE]);
    const double r = sqrt(k2 * ((s - a) * x * x - 2 * b * x * y + (s + a) * y * y));
    const double age = fabs(t) / SV_USUAL_TIME * exp(-law[SV_LAW_TIME]);
    double z[2], share = MOST_CORRELATION * exp(-r - age);
    for (int k = 0; k < 2; k++) {
        z[k] = fmin(fmax(both[k].error / both[k].total_sd, -MOST_SDS), MOST_SDS);
        share *= both[k].sd / both[k].total_sd;
    }
    const double rho = (1 + r) * share, rest = 1 - rho * rho, squares = z[0] * z[0] + z[1] * z[1];
    const double form = squares - 2 * rho * z[0] * z[1];

    /* By way of rho and of r². */
    const double by_rho = scale * PAIR_WEIGHT * (rho * form / rest - rho - z[0] * z[1]) / rest;
    const double by_r2 = -by_rho * share / 2, by_form = by_r2 * k2, length = (x * x + y * y) / s;
    const double gradient[SV_LAW] = {[SV_LAW_RANGE] = -2 * by_r2 * r * r,
                                     [SV_LAW_TIME] = by_rho * rho * age,
                                     [SV_LAW_EAST] = -2 * t * by_form * ((s - a) * x - b * y),
                                     [SV_LAW_NORTH] = -2 * t * by_form * ((s + a) * y - b * x),
                                     [SV_LAW_STRETCH] = by_form * (a * length - x * x + y * y),
                                     [SV_LAW_SHEAR] = by_form * (b * length - 2 * x * y)};
    for (int k = 0; k < SV_LAW; k++)
        f->to_law[both->voxel + k] += (sv_real)gradient[k];
    return PAIR_WEIGHT * (form / rest - squares + log(rest)) / 2;
}

static int run(const sv_call *call, sv_error *error)
{
    sv_lesson *lesson = call->context;
    const int *n = call->node->shape.n;
    const fields f = {{{n[SV_X], n[SV_Y], n[SV_IMAGE]}}, call->in[0], call->in[1], call->out, call->twin_out};
    (void)error;
    memset(f.to_correction, 0, sv_shape_size(call->node->shape) * sizeof(sv_real));
    memset(f.to_law, 0, sv_shape_size(call->node->twin->shape) * sizeof(sv_real));
    lesson->loss = lesson->squares = lesson->squares_before = 0;
    for (long i = 0; i < lesson->count; i++) {
        const sv_spot *sample = &lesson->samples[i];
        outcome both[2] = {outcome_of(&f, sample)};
        lesson->loss += score_one(&f, both, lesson->scale);
        lesson->squares += both->error * both->error;
        lesson->squares_before += sample->error * sample->error;
        if (i % lesson->stride || i + lesson->partner >= lesson->count)
            continue;
        double apart[SV_AXES];
        for (int axis = 0; axis < SV_AXES; axis++)
            apart[axis] = sample[lesson->partner].at[axis] - sample->at[axis];
        both[1] = outcome_of(&f, sample + lesson->partner);
        lesson->loss += score_pair(&f, both, apart, lesson->scale);
    }
    return 0;
}

sv_node *sv_eddy_loss(const sv_eddy_network *n)
{
    static const sv_op op = {.name = "gradient of the loss", .run = run};
    sv_node *in[] = {n->correction, n->law};
    sv_node *to_correction = sv_apply(n->law->graph, &op, in[0]->shape, 2, in, NULL, 0);
    sv_node *to_law = sv_twin(to_correction, in[1]->shape);
    sv_node *first = sv_sum(sv_multiply(in[0], to_correction));
    return sv_add(first, sv_sum(sv_multiply(in[1], to_law)));
}
