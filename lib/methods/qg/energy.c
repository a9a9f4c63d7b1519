/* Variances that follow the energy of the flow. */
#include <math.h>

#include "methods/qg/problem.h"

/* The flow's energy is averaged over so many km and days, above a floor of this share of its mean. */
static const double ENERGY_LENGTH = 30, ENERGY_TIME = 3, ENERGY_FLOOR = 0.3, CLIMATE_LENGTH = 100;
static const double MEMBERS_FLOOR = 0.05;

/* |∇η|² [steps][ny][nx], in the problem's `field`. Returns its mean. */
static double flow_energy(const sv_qg_problem *p)
{
    const sv_qg_mesh *mesh = &p->mesh;
    double sum = 0;
    const long nx = mesh->nx, ny = mesh->ny;
    for (long row = 0; row < mesh->steps * ny; row++) {
        /* The outermost nodes take the slopes of their neighbours. */
        const long y = row % ny, inner = SV_MIN(SV_MAX(y, 1), ny - 2);
        const sv_real *eddies = p->eddies + (row - y + inner) * nx, *mean = p->mean + inner * nx;
        const sv_real along = p->stencil.curvature_x[y], across = p->stencil.curvature_y;
        sv_real *restrict energy = p->field + row * nx;
        for (long x = 1; x < nx - 1; x++) {
            const sv_real east = eddies[x + 1] + mean[x + 1] - eddies[x - 1] - mean[x - 1];
            const sv_real north = eddies[x + nx] + mean[x + nx] - eddies[x - nx] - mean[x - nx];
            energy[x] = east * east * along + north * north * across;
        }
        energy[0] = energy[1];
        energy[nx - 1] = energy[nx - 2];
        for (long x = 0; x < nx; x++)
            sum += energy[x];
    }
    return sum / (double)mesh->size;
}

int sv_qg_follow_flow(sv_qg_problem *p, sv_error *error)
{
    const sv_qg_mesh *mesh = &p->mesh;
    sv_qg_modes *eddies = &p->fields[SV_QG_EDDY_FIELD];
    sv_real *eddy_map = SV_NEW(&p->pool, sv_real, mesh->size),
            *weights = SV_NEW(&p->pool, sv_real, mesh->size);
    sv_real *energy = p->field, *usual = SV_NEW(&p->pool, sv_real, mesh->cells);
    if (p->pool.failed)
        return sv_fail_memory(error);
    /* The energy at each time, and what is usual at each place. */
    double least = ENERGY_FLOOR * flow_energy(p);
    if (!(least > 0))
        return 0;
    for (const sv_real *plane = energy; plane < energy + mesh->size; plane += mesh->cells)
        for (size_t cell = 0; cell < mesh->cells; cell++)
            usual[cell] += plane[cell] / (sv_real)mesh->steps;
    if (sv_qg_smooth(mesh, mesh->steps, ENERGY_LENGTH, ENERGY_TIME, energy, error) ||
        sv_qg_smooth(mesh, 1, CLIMATE_LENGTH, 0, usual, error))
        return -1;
    /* The eddies' sd goes as the fourth root of their ratio, and the residual's as the eighth. */
    for (size_t first = 0; first < mesh->size; first += mesh->cells)
        for (size_t cell = 0, i = first; cell < mesh->cells; cell++, i++) {
            double factor = sqrt(sqrt((energy[i] + least) / (usual[cell] + least)));
            eddy_map[i] = (sv_real)(eddies->map[cell] * factor);
            weights[i] = (sv_real)(p->residual.map[cell] / sqrt(factor));
        }
    eddies->map = eddy_map;
    p->residual.map = weights;
    eddies->map_varies = p->residual.map_varies = true;
    return 0;
}

void sv_qg_borrow_flow(sv_qg_problem *p, const sv_qg_problem *lender)
{
    p->psi = lender->psi;
    p->q = lender->q;
    p->fields[SV_QG_EDDY_FIELD].map = lender->fields[SV_QG_EDDY_FIELD].map;
    p->residual.map = lender->residual.map;
    p->fields[SV_QG_EDDY_FIELD].map_varies = p->residual.map_varies = lender->residual.map_varies;
}

const sv_real *sv_qg_emphasis(sv_qg_problem *p, double power, sv_error *error)
{
    const sv_qg_mesh *mesh = &p->mesh;
    sv_real *factors = SV_NEW(&p->pool, sv_real, mesh->size);
    double least = fmax(MEMBERS_FLOOR * flow_energy(p), 1e-30), squares = 0;
    if (factors ? sv_qg_smooth(mesh, mesh->steps, ENERGY_LENGTH, ENERGY_TIME, p->field, error)
                : sv_fail_memory(error))
        return NULL;
    for (size_t i = 0; i < mesh->size; i++) {
        factors[i] = (sv_real)pow(1 + p->field[i] / least, power);
        squares += factors[i] * factors[i];
    }
    for (size_t i = 0; i < mesh->size; i++)
        factors[i] /= (sv_real)sqrt(squares / (double)mesh->size);
    return factors;
}
