#include "methods/fit/form.h"

#include <complex.h>
#include <math.h>
#include <string.h>

static const double MOST_DEPARTURE = 3;
static const double MOST_CONDITION = 2e6; /* of D; the precision's is its square */

static const struct {
    double guess, low, high;
    const char *at_low, *at_high;
} CONSTANTS[SV_FORM_CONSTANTS] = {
    [SV_FORM_SD] = {0, -9, 5, "the field has almost no variance", "the variance is at its upper bound"},
    [SV_FORM_RATE] = {-2.5, -9, 4, "the memory in time is at its upper bound",
                      "the field has no memory in time"},
    [SV_FORM_LENGTH] = {1, -3, 5, NULL, "the range in space is at its upper bound"},
    [SV_FORM_STRETCH] = {0, -15, 15, "the anisotropy is at its bound", "the anisotropy is at its bound"},
    [SV_FORM_SHEAR] = {0, -15, 15, "the anisotropy is at its bound", "the anisotropy is at its bound"},
    [SV_FORM_DRIFT_X] = {0, -10, 10, "the advection is at its bound", "the advection is at its bound"},
    [SV_FORM_DRIFT_Y] = {0, -10, 10, "the advection is at its bound", "the advection is at its bound"},
    [SV_FORM_NOISE_LENGTH] = {0.7, -3, 5, NULL, "the range of the noise is at its upper bound"},
    [SV_FORM_NOISE_MEMORY] = {1, -2, 3, NULL, "the memory of the noise is at its upper bound"},
    [SV_FORM_NUGGET] = {-2.5, -7, 1, NULL, "the observations are all noise"},
    [SV_FORM_OBS_SCALE] = {0, -9, 3, NULL, NULL},
};

void sv_form_guess(const sv_form *form, double *u)
{
    for (int i = 0; i < sv_form_count(form); i++)
        u[i] = i < SV_FORM_CONSTANTS ? CONSTANTS[i].guess : 0;
}

void sv_form_bounds(const sv_form *form, double *low, double *high)
{
    for (int i = 0; i < sv_form_count(form); i++) {
        low[i] = i < SV_FORM_CONSTANTS ? CONSTANTS[i].low : -MOST_DEPARTURE;
        high[i] = i < SV_FORM_CONSTANTS ? CONSTANTS[i].high : MOST_DEPARTURE;
    }
    /* A fast drift would stand for the change from one day to the next, and heap variance against a coast. */
    for (int i = SV_FORM_DRIFT_X; sv_fit_is_brief(form->data) && i <= SV_FORM_DRIFT_Y; i++)
        low[i] = high[i] = 0;
}

static double cell_size(const sv_domain *domain)
{
    return sqrt(domain->dx[domain->ny / 2] * domain->dy[domain->ny / 2]);
}

/* What D and E are linear in, and log tau. */
enum { KAPPA2, H11, H12, H22, M1, M2, LOG_TAU, OUTPUTS, INPUTS = SV_FORM_NUGGET };

/* Complex, so that a tiny imaginary step in an input gives its derivative to full precision. */
static void evaluate(const sv_form *form, const double complex *v, double complex *out)
{
    double h = cell_size(&form->data->domain), dt = form->data->domain.dt;
    double complex kappa = cexp((v[SV_FORM_RATE] - log(dt)) / form->alpha),
                   length = h * cexp(v[SV_FORM_LENGTH]);
    double complex a = v[SV_FORM_STRETCH], b = v[SV_FORM_SHEAR], c = csqrt(1 + a * a + b * b);
    double complex x = v[SV_FORM_DRIFT_X], y = v[SV_FORM_DRIFT_Y];
    out[KAPPA2] = kappa * kappa;
    out[H11] = out[KAPPA2] * length * length * (c + a);
    out[H12] = out[KAPPA2] * length * length * b;
    out[H22] = out[KAPPA2] * length * length * (c - a);
    /* With alpha = 4, m^T H^-1 m stays below 4 kappa^2. */
    double complex speed = h / dt / 2;
    if (form->alpha == 4)
        speed = 2 * out[KAPPA2] * length / csqrt(1 + (c - a) * x * x - 2 * b * x * y + (c + a) * y * y);
    out[M1] = speed * x;
    out[M2] = speed * y;
    /* The variance is about tau^2 / (2 kappa^alpha noise_kappa^(2 noise_alpha) 4 pi range^2). */
    double complex log_noise_length = log(h) + v[SV_FORM_NOISE_LENGTH];
    double complex area =
        h * h + 4 * M_PI * (length * length + form->noise_alpha * cexp(2 * log_noise_length));
    out[LOG_TAU] = log(form->data->scale) + v[SV_FORM_SD] - form->noise_alpha * log_noise_length +
                   (v[SV_FORM_RATE] + clog(2 * area / dt)) / 2;
    /* A memory of the noise raises it by about (1 + held) / (1 - held). */
    double complex held =
        form->remembers * cexp(-cexp(-v[SV_FORM_NOISE_MEMORY])) / (1 + cexp(v[SV_FORM_RATE]));
    out[LOG_TAU] -= clog((1 + held) / (1 - held)) / 2;
}

static void to_theta(const sv_form *form, const double complex *v, size_t stride, double *theta)
{
    double complex out[OUTPUTS];
    evaluate(form, v, out);
    double half = creal(out[H11] - out[H22]) / 2, radius = hypot(half, creal(out[H12]));
    double angle = atan2(creal(out[H12]), half) / 2;
    theta[SV_THETA_KAPPA * stride] = sqrt(creal(out[KAPPA2]));
    theta[SV_THETA_TAU * stride] = exp(creal(out[LOG_TAU]));
    theta[SV_THETA_M1 * stride] = creal(out[M1]);
    theta[SV_THETA_M2 * stride] = creal(out[M2]);
    theta[SV_THETA_GAMMA * stride] = creal(out[H11] + out[H22]) / 2 - radius;
    theta[SV_THETA_BETA * stride] = 2 * radius;
    theta[SV_THETA_V1 * stride] = cos(angle);
    theta[SV_THETA_V2 * stride] = sin(angle);
}

sv_knot_weights sv_form_corners(const sv_form *form, int x, int y)
{
    const sv_domain *domain = &form->data->domain;
    double across = (x + 0.5) / domain->nx * (form->knots_x - 1),
           up = (y + 0.5) / domain->ny * (form->knots_y - 1);
    int first = (int)up * form->knots_x + (int)across;
    double right = across - (int)across, top = up - (int)up;
    bool at_seam = domain->global && (int)across == form->knots_x - 2;
    int next = at_seam ? first - (int)across : first + 1;
    return (sv_knot_weights){{first, next, first + form->knots_x, next + form->knots_x},
                             {(1 - right) * (1 - top), right * (1 - top), (1 - right) * top, right * top}};
}

static int departure(const sv_form *form, int field, int knot)
{
    return SV_FORM_CONSTANTS + field * sv_form_knots(form) + knot;
}

double sv_form_local_sd(const sv_form *form, const double *u, int x, int y)
{
    sv_knot_weights corners = sv_form_corners(form, x, y);
    double sum = 0;
    for (int k = 0; k < 4; k++)
        sum += corners.weight[k] * u[departure(form, SV_FORM_SD, corners.knot[k])];
    return exp(sum);
}

void sv_form_follow_variability(const sv_form *form, double power, double *u)
{
    const sv_domain *domain = &form->data->domain;
    for (int knot = 0; knot < sv_form_knots(form); knot++) {
        size_t x = (size_t)(knot % form->knots_x) * (size_t)(domain->nx - 1) / (size_t)(form->knots_x - 1),
               y = (size_t)(knot / form->knots_x) * (size_t)(domain->ny - 1) / (size_t)(form->knots_y - 1);
        double value = power * log(form->data->local[y * domain->nx + x]);
        u[departure(form, SV_FORM_SD, knot)] = fmax(-MOST_DEPARTURE, fmin(value, MOST_DEPARTURE));
    }
}

static void interpolate(const sv_form *form, const double *u, sv_knot_weights corners, double complex *v)
{
    for (int i = 0; i < INPUTS; i++) {
        v[i] = u[i];
        for (int k = 0; i < SV_FORM_FIELDS && k < 4; k++)
            v[i] += corners.weight[k] * u[departure(form, i, corners.knot[k])];
    }
}

void sv_form_constant_theta(const sv_form *form, const double *u, double *theta)
{
    double complex v[INPUTS];
    for (int i = 0; i < INPUTS; i++)
        v[i] = u[i];
    to_theta(form, v, 1, theta);
}

void sv_form_theta(const sv_form *form, const double *u, sv_box box, double *theta)
{
    size_t cells = (size_t)box.nx * box.ny;
    for (size_t cell = 0; cell < cells; cell++) {
        double complex v[INPUTS];
        interpolate(form, u, sv_form_corners(form, box.x + cell % box.nx, box.y + cell / box.nx), v);
        to_theta(form, v, cells, theta + cell);
    }
}

sv_spde sv_form_spde(const sv_form *form, const double *u)
{
    sv_spde spde = sv_spde_defaults;
    spde.alpha = form->alpha;
    spde.edges = form->data->domain.edges;
    spde.start = SV_START_SPIN_UP;
    spde.noise_alpha = form->noise_alpha;
    spde.noise_kappa = exp(-u[SV_FORM_NOISE_LENGTH]) / cell_size(&form->data->domain);
    spde.noise_memory = form->remembers ? exp(-exp(-u[SV_FORM_NOISE_MEMORY])) : 0;
    spde.spin_up *= form->remembers ? 2 : 1; /* its variance is slower to build up */
    spde.nugget = form->data->scale * exp(u[SV_FORM_NUGGET]);
    spde.obs_scale = exp(u[SV_FORM_OBS_SCALE]);
    return spde;
}

/* The log of the condition number of D over its limit, under the constants, on the narrowest cells. */
static double stiffness(const sv_form *form, const double *u)
{
    const sv_domain *domain = &form->data->domain;
    double theta[SV_THETA_COUNT], c[SV_COEFFICIENT_COUNT],
        dx = fmin(domain->dx[0], domain->dx[domain->ny - 1]);
    sv_form_constant_theta(form, u, theta);
    sv_theta_coefficients(1, theta, c);
    double shortest = cabs(sv_symbol(SV_SCHEME_CENTRED, c, dx, domain->dy[0], M_PI, M_PI));
    double noise = (4 / (dx * dx) + 4 / pow(domain->dy[0], 2)) / pow(sv_form_spde(form, u).noise_kappa, 2);
    return log1p(domain->dt * pow(shortest, form->alpha / 2.0)) + form->noise_alpha / 2.0 * log1p(noise) -
           log(MOST_CONDITION);
}

double sv_form_penalty(const sv_form *form, const double *u, double *gradient)
{
    const double ridge = 1e-3 / sv_form_knots(form), step = 1e-5;
    double excess = fmax(stiffness(form, u), 0), penalty = excess * excess;
    for (int i = SV_FORM_CONSTANTS; i < sv_form_count(form); i++) {
        penalty += ridge * u[i] * u[i];
        gradient[i] += 2 * ridge * u[i];
    }
    for (int i = 0; excess > 0 && i < INPUTS; i++) {
        double moved[SV_FORM_CONSTANTS];
        memcpy(moved, u, sizeof moved);
        moved[i] = u[i] + step;
        double above = stiffness(form, moved);
        moved[i] = u[i] - step;
        gradient[i] += excess * (above - stiffness(form, moved)) / step;
    }
    return penalty;
}

/* Near a bound the likelihood is flat in these logarithms, so a fit that is driven there stops just short. */
const char *sv_form_limit(const sv_form *form, const double *u, int index)
{
    const double near = 0.7;
    if (index == SV_FORM_CONSTANTS)
        return stiffness(form, u) > -0.1 ? "the range in space is the longest that double precision allows"
                                         : NULL;
    if (index == SV_FORM_OBS_SCALE) {
        sv_spde spde = sv_form_spde(form, u);
        bool exact = hypot(spde.nugget, spde.obs_scale * form->data->obs_sd) < 5e-3 * form->data->scale;
        return exact && !form->data->has_truth ? "the noise of the observations is at its lower bound" : NULL;
    }
    return u[index] < CONSTANTS[index].low + near    ? CONSTANTS[index].at_low
           : u[index] > CONSTANTS[index].high - near ? CONSTANTS[index].at_high
                                                     : NULL;
}

int sv_formed_init(sv_formed *formed, const sv_form *form, const double *u, sv_box box, sv_error *error)
{
    sv_prior *prior = &formed->prior;
    sv_spde spde = sv_form_spde(form, u);
    sv_domain part;
    if (sv_domain_crop(&part, &form->data->domain, box, &prior->pool, error))
        return -1;
    spde.edges = part.edges;
    if (sv_prior_init(prior, &part, &spde, error))
        return -1;
    formed->box = box;
    formed->theta = SV_NEW(&prior->pool, double, sv_domain_cells(&part) * SV_THETA_COUNT);
    formed->step = sv_transition_new(prior, &prior->pool);
    formed->bar = sv_transition_new(prior, &prior->pool);
    if (prior->pool.failed)
        return sv_fail_memory(error);
    sv_form_theta(form, u, box, formed->theta);
    return sv_transition_build(prior, formed->theta, &formed->step, error);
}

void sv_formed_free(sv_formed *formed)
{
    sv_prior_free(&formed->prior);
}

int sv_formed_pull(sv_formed *formed, const sv_form *form, const double *u, double *gradient, sv_error *error)
{
    /* Under centred differences the two parts of a velocity have the same cotangent. */
    static const int source[OUTPUTS] = {SV_COEFFICIENT_KAPPA2, SV_COEFFICIENT_H11,     SV_COEFFICIENT_H12,
                                        SV_COEFFICIENT_H22,    SV_COEFFICIENT_M1_PLUS, SV_COEFFICIENT_M2_PLUS,
                                        SV_COEFFICIENT_COUNT};
    const double step = 1e-30;
    sv_prior *prior = &formed->prior;
    sv_box box = formed->box;
    size_t cells = sv_domain_cells(&prior->domain);
    double *planes = SV_NEW(&prior->pool, double, cells *(SV_COEFFICIENT_COUNT + 1));
    if (!planes)
        return sv_fail_memory(error);

    /* From D and E back to the coefficients of A, log tau and the noise's range. */
    sv_prior_bar bar = {planes, planes + SV_COEFFICIENT_COUNT * cells, 0};
    if (sv_transition_adjoint(prior, formed->theta, &formed->step, &formed->bar, &bar, error))
        return -1;
    gradient[SV_FORM_NOISE_LENGTH] -= 2 * pow(prior->spde.noise_kappa, 2) * bar.noise_kappa2;

    /* From those to each cell's inputs by a complex step, and on to the constants and the knots. */
    for (size_t cell = 0; cell < cells; cell++) {
        sv_knot_weights corners = sv_form_corners(form, box.x + cell % box.nx, box.y + cell / box.nx);
        double complex v[INPUTS], out[OUTPUTS];
        interpolate(form, u, corners, v);
        for (int i = 0; prior->domain.sea[cell] && i < INPUTS; i++) {
            v[i] += step * I;
            evaluate(form, v, out);
            v[i] = creal(v[i]);
            double slope = 0;
            for (int o = 0; o < OUTPUTS; o++)
                slope += planes[source[o] * cells + cell] * cimag(out[o]) / step;
            gradient[i] += slope;
            for (int k = 0; i < SV_FORM_FIELDS && k < 4; k++)
                gradient[departure(form, i, corners.knot[k])] += corners.weight[k] * slope;
        }
    }
    return 0;
}
