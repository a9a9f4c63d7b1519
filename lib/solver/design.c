#include "solver/design.h"

#include <string.h>

#include "spde/theta.h"

const char *const sv_method_names[] = {"two-step", "4dvarnet", "spde", "gauss", "fit", NULL};

const sv_design sv_design_cpu = {
    .first = {.window = 15, .iterations = 3, .channels = 48, .stride = 2},
    .second = {.window = 5, .iterations = 2, .channels = 32, .stride = 4},
    .unet_channels = 16,
    .unet_levels = 3,
    .order = 1,
    .scheme = SV_SCHEME_CENTRED,
};

const sv_design sv_design_paper = {
    .update = SV_UPDATE_PLAIN,
    .first = {.window = 9, .iterations = 15, .channels = 96, .stride = 1},
    .second = {.window = 5, .iterations = 5, .channels = 244, .stride = 1},
    .unet_channels = 32,
    .unet_levels = 3,
    .theta_start = SV_FROM_DERIVATIVES,
    .order = 1,
    .scheme = SV_SCHEME_UPWIND1,
};

void sv_design_options(sv_design *design, sv_option options[SV_DESIGN_OPTIONS])
{
    static const char *const updates[] = {"guided", "plain", NULL};
    static const char *const starts[] = {"isotropic", "derivatives", "maps", "stream", "known", NULL};
    static const char *const alphas[] = {"2", "4", NULL};
    sv_solver_size *first = &design->first, *second = &design->second;
    const sv_option table[SV_DESIGN_OPTIONS] = {
        SV_CHOICE("--update", &design->update, updates, "what the LSTMs see; plain is the paper's"),
        SV_INTEGER("--window", &first->window, "N", 1, 99, "step 1: steps in its window, odd"),
        SV_INTEGER("--iterations", &first->iterations, "N", 1, SV_MOST_ITERATIONS,
                   "step 1: iterations of the solver"),
        SV_INTEGER("--channels", &first->channels, "N", 1, 2048, "step 1: channels of the LSTM"),
        SV_INTEGER("--stride", &first->stride, "N", 1, 8, "step 1: cells along a pixel of the networks"),
        SV_INTEGER("--unet-channels", &design->unet_channels, "N", 1, 512, "step 1: channels atop the UNet"),
        SV_INTEGER("--unet-levels", &design->unet_levels, "N", 1, 6, "step 1: levels of the UNet"),
        SV_INTEGER("--spde-window", &second->window, "N", 1, 15, "step 2: steps in its window, odd"),
        SV_INTEGER("--spde-iterations", &second->iterations, "N", 2, SV_MOST_ITERATIONS,
                   "step 2: iterations of the solver"),
        SV_INTEGER("--spde-channels", &second->channels, "N", 1, 2048, "step 2: channels of the LSTM"),
        SV_INTEGER("--spde-stride", &second->stride, "N", 1, 8, "step 2: cells along a pixel of the LSTM"),
        SV_CHOICE("--theta-start", &design->theta_start, starts, "step 2: where theta starts from"),
        SV_CHOICE("--alpha", &design->order, alphas, "step 2: the order of the SPDE"),
        SV_CHOICE("--scheme", &design->scheme, sv_scheme_names, "step 2: the advection scheme"),
        {0},
    };
    memcpy(options, table, sizeof table);
}

int sv_design_check(const sv_design *design, sv_error *error)
{
    if (design->first.window % 2 == 0 || design->second.window % 2 == 0)
        return sv_fail_usage(error, "--window and --spde-window must be odd, so that a window has a centre");
    if (sv_has_step1(design) && sv_steps_mapped(design) > sv_steps_judged(design))
        return sv_fail_usage(error, "--spde-window must not be longer than --window, nor than 9");
    return 0;
}
