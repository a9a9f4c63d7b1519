#include "methods/qg/metric.h"

#include "methods/qg/dynamics.h"

void sv_qg_precondition(const sv_qg_problem *p, const double stiffness[SV_QG_FIELDS], sv_real *metric)
{
    /* The curvature of ½ |r|² in a mode of the height's tendency; and the tendency, squared, that a stream
     * function of k = 1 gives to eddies of the usual slope. */
    const sv_qg_modes *r = &p->residual;
    const sv_block *block = p->mesh.block;
    size_t fastest = r->count - r->count / (size_t)r->counts[SV_TIME];
    double dynamics = pow(r->amplitudes[fastest] / sv_qg_tendency_weight(p, 0) * (double)p->mesh.size, 2);
    double carried = pow(sv_qg_geostrophy(block->latitudes[block->ny / 2]) * p->sd / p->length, 2) / 4;
    /* Observations and flow are uneven, and L-BFGS recovers sooner from too little curvature than from too
     * much. Hence the divisors. */
    double observed = p->misfit.precision / 10;
    dynamics = p->form == SV_QG_KINEMATIC ? 0 : dynamics;
    for (int which = 0; which < SV_QG_FIELDS; which++) {
        const sv_qg_modes *m = &p->fields[which];
        size_t plane = m->count / (size_t)m->counts[SV_TIME];
        for (size_t i = 0; i < plane; i++) {
            double advected = dynamics * carried * sv_qg_squared_wavenumber(m, i);
            double sloped = p->misfit.slope_precision / 20 * sv_qg_squared_wavenumber(m, i);
            for (int k = 0; k < m->counts[SV_TIME]; k++) {
                double omega = sv_qg_wavenumber(m, SV_TIME, k), amplitude = m->amplitudes[k * plane + i];
                const double curvatures[] = {(observed + sloped) / 2 + dynamics * (omega * omega + 0.01) / 6,
                                             observed + sloped, advected / 2, advected / 20 + sloped};
                metric[p->first[which] + k * plane + i] =
                    (sv_real)(1 / (1 + amplitude * amplitude * curvatures[which] * stiffness[which]));
            }
        }
    }
    for (size_t i = p->first[SV_QG_FIELDS]; i < p->count; i++)
        metric[i] = (sv_real)(1 / (1 + SV_QG_OFFSET_SD * SV_QG_OFFSET_SD * observed));
}
