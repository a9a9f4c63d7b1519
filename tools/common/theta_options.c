#include "common/theta_options.h"

#include <math.h>
#include <string.h>

void theta_options_init(theta_options *options)
{
    static const char *const alphas[] = {"2", "4", NULL}, *const noise_alphas[] = {"0", "2", "4", NULL};
    *options = (theta_options){.choice = sv_choice_none(), .alpha = -1, .noise_alpha = -1};
    sv_choice *c = &options->choice;
    const sv_option table[] = {
        SV_CHOICE("--preset", &c->preset, sv_preset_names,
                  "a prior of the paper, which the other options amend"),
        SV_CHOICE("--alpha", &options->alpha, alphas, "twice the power of the operator [4]"),
        SV_REAL("--kappa", &c->theta[SV_THETA_KAPPA], "K", 1e-30, 1e30, "damping, about 1 / range [0.33]"),
        SV_REAL("--tau", &c->theta[SV_THETA_TAU], "T", 1e-30, 1e30, "amplitude of the noise [1]"),
        SV_REAL("--gamma", &c->theta[SV_THETA_GAMMA], "G", 1e-30, 1e30, "diffusion in every direction [1]"),
        SV_REAL("--beta", &c->theta[SV_THETA_BETA], "B", 0, 1e30, "further diffusion along v [0]"),
        SV_REALS("--v", &c->theta[SV_THETA_V1], "V1,V2", "the direction of that diffusion"),
        SV_REALS("--m", &c->theta[SV_THETA_M1], "M1,M2", "advection [0,0]"),
        SV_CHOICE("--scheme", &c->scheme, sv_scheme_names, "differences for advection [centred]"),
        SV_CHOICE("--edges", &c->edges, sv_edges_names, "of the grid [closed]"),
        SV_CHOICE("--shores", &c->shores, sv_shores_names, "coasts and closed edges [reflecting]"),
        SV_CHOICE("--start", &c->start, sv_start_names, "[stationary where that is exact, else spin-up]"),
        SV_INTEGER("--spin-up", &c->spin_up, "N", 0, SV_MOST_SPIN_UP, "hidden steps before the first [10]"),
        SV_CHOICE("--noise-alpha", &options->noise_alpha, noise_alphas,
                  "smoothness of the noise; 0 is white [0]"),
        SV_REAL("--noise-kappa", &c->noise_kappa, "K", 1e-30, 1e30, "about 1 / range of coloured noise [1]"),
        SV_REAL("--noise-memory", &c->noise_memory, "R", 0, SV_MOST_NOISE_MEMORY,
                "its correlation from one step to the next [0]"),
        {0},
    };
    _Static_assert(sizeof table == sizeof options->table, "the table fills its room");
    memcpy(options->table, table, sizeof table);
}

sv_choice theta_options_choice(const theta_options *options)
{
    sv_choice choice = options->choice;
    choice.alpha = options->alpha < 0 ? -1 : 2 * options->alpha + 2;
    choice.noise_alpha = options->noise_alpha < 0 ? -1 : 2 * options->noise_alpha;
    return choice;
}
