#include "spde/choice.h"

#include <math.h>

/* The paper's four example priors and its Gaussian experiment: alpha = 4, kappa = 0.33, tau = gamma = 1. */
const char *const sv_preset_names[] = {
    "isotropic", "global-anisotropy", "local-anisotropy", "advection", "gp", NULL};
static const struct {
    double beta, m;
    bool cellular; /* v = (sin x cos y, -cos x sin y); otherwise the unit vector along the diagonal */
    sv_scheme scheme;
} PRESETS[] = {
    {0, 0, false, SV_SCHEME_CENTRED},   {25, 0, false, SV_SCHEME_CENTRED}, {25, 0, true, SV_SCHEME_CENTRED},
    {25, 0.4, true, SV_SCHEME_UPWIND1}, {25, 0, true, SV_SCHEME_CENTRED},
};
static const double CELLULAR_PERIOD = 50; /* cells */

sv_choice sv_choice_none(void)
{
    return (sv_choice){-1, {NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN}, -1, -1, -1, -1, -1, -1, -1, NAN, NAN,
                       NAN};
}

static double preset_value(int preset, int which, int column, int row)
{
    double x = 2 * M_PI * column / CELLULAR_PERIOD, y = 2 * M_PI * row / CELLULAR_PERIOD;
    switch (which) {
    case SV_THETA_BETA:
        return PRESETS[preset].beta;
    case SV_THETA_M1:
    case SV_THETA_M2:
        return PRESETS[preset].m;
    case SV_THETA_V1:
        return PRESETS[preset].cellular ? sin(x) * cos(y) : M_SQRT1_2;
    case SV_THETA_V2:
        return PRESETS[preset].cellular ? -cos(x) * sin(y) : M_SQRT1_2;
    default:
        return sv_theta_defaults[which];
    }
}

static int put_theta(const sv_choice *choice, sv_stage *stage, sv_pool *pool, sv_error *error)
{
    sv_domain domain;
    if (sv_stage_domain(stage, &domain, pool, error))
        return -1;
    double *field = SV_NEW(pool, double, sv_domain_cells(&domain));
    if (!field)
        return sv_fail_memory(error);
    for (int i = 0; i < SV_THETA_COUNT; i++) {
        bool given = !isnan(choice->theta[i]);
        if (!given && choice->preset < 0 && sv_header_find(&stage->out, sv_theta_names[i]))
            continue;
        for (size_t cell = 0; cell < sv_domain_cells(&domain); cell++)
            field[cell] = given ? choice->theta[i]
                          : choice->preset >= 0
                              ? preset_value(choice->preset, i, cell % domain.nx, cell / domain.nx)
                              : sv_theta_defaults[i];
        if (sv_theta_declare_one(&stage->out, i, false, error) ||
            sv_stage_put_field(stage, 0, &domain, sv_theta_names[i], field, error))
            return -1;
    }
    return 0;
}

static int pick(int chosen, int otherwise)
{
    return chosen >= 0 ? chosen : otherwise;
}

static int choose_settings(const sv_choice *choice, sv_spde *spde, sv_error *error)
{
    if (choice->preset >= 0) {
        spde->alpha = sv_spde_defaults.alpha;
        spde->noise_alpha = sv_spde_defaults.noise_alpha;
        spde->noise_memory = sv_spde_defaults.noise_memory;
        spde->scheme = PRESETS[choice->preset].scheme;
    }
    /* A stationary start may not suit the new values, so it is settled afresh. */
    bool changed = choice->preset >= 0 || choice->noise_alpha > 0 || choice->noise_memory > 0 ||
                   !isnan(choice->theta[SV_THETA_M1]);
    if (spde->start == SV_START_STATIONARY && changed)
        spde->start = SV_START_AUTO;
    spde->alpha = pick(choice->alpha, spde->alpha);
    spde->scheme = pick(choice->scheme, spde->scheme);
    spde->edges = pick(choice->edges, spde->edges);
    spde->shores = pick(choice->shores, spde->shores);
    spde->start = pick(choice->start, choice->spin_up >= 0 ? SV_START_SPIN_UP : spde->start);
    spde->spin_up = pick(choice->spin_up, spde->spin_up);
    spde->noise_alpha = pick(choice->noise_alpha, spde->noise_alpha);
    spde->noise_kappa = isnan(choice->noise_kappa) ? spde->noise_kappa : choice->noise_kappa;
    spde->noise_memory = isnan(choice->noise_memory) ? spde->noise_memory : choice->noise_memory;
    spde->nugget = isnan(choice->nugget) ? spde->nugget : choice->nugget;
    if (choice->spin_up >= 0 && spde->start != SV_START_SPIN_UP)
        return sv_fail_usage(error, "--spin-up goes with --start spin-up, not %s",
                             sv_start_names[spde->start]);
    if (!isnan(choice->noise_kappa) && spde->noise_alpha == 0)
        return sv_fail_usage(error, "--noise-kappa has no effect on white noise; add --noise-alpha 2 or 4");
    return 0;
}

int sv_choice_apply(const sv_choice *choice, sv_stage *stage, sv_prior *prior, sv_error *error)
{
    sv_header *out = &stage->out;
    sv_spde spde;
    if (choice->theta[SV_THETA_BETA] > 0 && isnan(choice->theta[SV_THETA_V1]) && choice->preset < 0 &&
        !sv_header_find(out, sv_theta_names[SV_THETA_V1]) &&
        !sv_header_find(out, sv_theta_names[SV_THETA_V2]))
        return sv_fail_usage(error, "--beta has no effect without a direction; add --v V1,V2");
    sv_header_drop(out, "precision_*");
    if (sv_spde_read(out, &spde, error))
        return -1;
    if (choose_settings(choice, &spde, error) || sv_spde_write(out, &spde, error) ||
        sv_header_set(out, "precision_grid", NULL, error) || put_theta(choice, stage, &prior->pool, error) ||
        sv_prior_open(prior, stage, error))
        return -1;
    return sv_spde_write(out, &prior->spde, error);
}
