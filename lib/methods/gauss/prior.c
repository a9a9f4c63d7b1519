#include "methods/gauss/prior.h"

#define OF(field) offsetof(sv_gauss, field)
const sv_stored_number sv_gauss_numbers[] = {
    {"gauss_scale_x", OF(scales[SV_EAST]), 1e-30},
    {"gauss_scale_y", OF(scales[SV_NORTH]), 1e-30},
    {"gauss_scale_t", OF(scales[SV_TIME]), 1e-30},
    {"gauss_signal", OF(signal), 1e-30},
    {"gauss_noise", OF(noise), 0},
    {"gauss_mean", OF(climate.mean), -INFINITY},
    {0},
};

bool sv_gauss_is_known(const sv_gauss *p)
{
    return !isnan(p->scales[SV_EAST] + p->scales[SV_NORTH] + p->scales[SV_TIME] + p->signal + p->noise +
                  p->climate.mean);
}
