#include "spde/variables.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "stream/cache.h"

static int read_real(const sv_header *header, const char *name, double low, double high, double *value,
                     sv_error *error)
{
    if (sv_header_get_real(header, name, value, error))
        return -1;
    if (*value >= low && *value <= high)
        return 0;
    return sv_fail(error, "attribute %s is %g; it must be within %g..%g", name, *value, low, high);
}

int sv_spde_read(const sv_header *header, sv_spde *spde, sv_error *error)
{
    static const char *const alphas[] = {"2", "4", NULL}, *const noise_alphas[] = {"0", "2", "4", NULL};
    *spde = sv_spde_defaults;
    int alpha = spde->alpha / 2 - 1, noise_alpha = spde->noise_alpha / 2;
    int scheme = spde->scheme, edges = spde->edges, shores = spde->shores, start = spde->start;
    double spin_up = spde->spin_up;
    if (sv_header_get_choice(header, "spde_alpha", alphas, &alpha, error) ||
        sv_header_get_choice(header, "spde_noise_alpha", noise_alphas, &noise_alpha, error) ||
        sv_header_get_choice(header, "spde_scheme", sv_scheme_names, &scheme, error) ||
        sv_header_get_choice(header, "spde_edges", sv_edges_names, &edges, error) ||
        sv_header_get_choice(header, "spde_shores", sv_shores_names, &shores, error) ||
        sv_header_get_choice(header, "spde_start", sv_start_names, &start, error) ||
        read_real(header, "spde_spin_up", 0, SV_MOST_SPIN_UP, &spin_up, error) ||
        read_real(header, "spde_noise_kappa", 1e-30, 1e30, &spde->noise_kappa, error) ||
        read_real(header, "spde_noise_memory", 0, SV_MOST_NOISE_MEMORY, &spde->noise_memory, error) ||
        read_real(header, "spde_obs_scale", 0, 1e30, &spde->obs_scale, error) ||
        read_real(header, "spde_nugget", 0, 1e30, &spde->nugget, error))
        return -1;
    spde->alpha = 2 * alpha + 2;
    spde->noise_alpha = 2 * noise_alpha;
    spde->scheme = scheme;
    spde->edges = edges;
    spde->shores = shores;
    spde->start = start;
    spde->spin_up = (int)spin_up;
    return 0;
}

static int write_real(sv_header *header, const char *name, bool matters, double value, sv_error *error)
{
    return matters ? sv_header_set_real(header, name, value, error)
                   : sv_header_set(header, name, NULL, error);
}

int sv_spde_write(sv_header *header, const sv_spde *spde, sv_error *error)
{
    const char *start = spde->start == SV_START_AUTO ? NULL : sv_start_names[spde->start];
    bool spins = spde->start == SV_START_AUTO || spde->start == SV_START_SPIN_UP;
    bool failed =
        sv_header_set_real(header, "spde_alpha", spde->alpha, error) ||
        sv_header_set(header, "spde_scheme", sv_scheme_names[spde->scheme], error) ||
        sv_header_set(header, "spde_edges", sv_edges_names[spde->edges], error) ||
        sv_header_set(header, "spde_shores", spde->shores ? sv_shores_names[spde->shores] : NULL, error) ||
        sv_header_set(header, "spde_start", start, error) ||
        write_real(header, "spde_spin_up", spins, spde->spin_up, error) ||
        write_real(header, "spde_noise_alpha", spde->noise_alpha > 0, spde->noise_alpha, error) ||
        write_real(header, "spde_noise_kappa", spde->noise_alpha > 0, spde->noise_kappa, error) ||
        write_real(header, "spde_noise_memory", spde->noise_memory > 0, spde->noise_memory, error) ||
        write_real(header, "spde_obs_scale", spde->obs_scale != 1, spde->obs_scale, error) ||
        write_real(header, "spde_nugget", spde->nugget > 0, spde->nugget, error);
    return failed ? -1 : 0;
}

/* One field, or `fallback` everywhere if the stream lacks it. */
static int peek_field(sv_stage *stage, long t, const char *name, double fallback, double *values,
                      sv_error *error)
{
    const sv_variable *variable = sv_header_find(&stage->out, name);
    if (variable && strcmp(variable->axes, "time,y,x") != 0 && strcmp(variable->axes, "y,x") != 0)
        return sv_fail(error, "variable %s has axes (%s); it must have (time,y,x) or (y,x)", name,
                       variable->axes);
    for (size_t cell = 0; !variable && cell < sv_header_cells(&stage->out); cell++)
        values[cell] = fallback;
    return variable ? sv_stage_peek(stage, t, name, values, error) : 0;
}

int sv_stage_domain(sv_stage *stage, sv_domain *domain, sv_pool *pool, sv_error *error)
{
    const sv_header *header = &stage->out;
    const sv_variable *mask = sv_header_find(header, "mask");
    size_t cells = sv_header_cells(header);
    double dt = header->calendar == SV_CALENDAR_NONE ? header->time.step : 1;
    int edges = SV_EDGES_CLOSED;
    if (mask && mask->per_step)
        return sv_fail(error, "variable mask changes with time; land must be static, with axes (y,x)");
    if (sv_axis_unevenness(&header->time) > 0.15) /* months differ by less */
        return sv_fail(error, "the steps are unevenly spaced in time; make even ones with nc-import --step");
    if (sv_memory_check(1000.0 * (double)cells, "the grid", "take a smaller one", error) ||
        sv_header_get_choice(header, "spde_edges", sv_edges_names, &edges, error) ||
        sv_domain_init(domain, &header->x, &header->y, header->geographic, dt, pool, error))
        return -1;
    domain->edges = edges;
    if (!mask)
        return 0;
    double *values = malloc(cells * sizeof *values);
    int status = values ? peek_field(stage, 0, "mask", 1, values, error) : sv_fail_memory(error);
    for (size_t cell = 0; !status && cell < cells; cell++)
        domain->sea[cell] = values[cell] > 0;
    free(values);
    return status;
}

int sv_require_whole_grid(const sv_stage *stage, sv_error *error)
{
    if (sv_shard_tile_count(&stage->shard) == 1)
        return 0;
    return sv_fail_usage(error,
                         "exact solves and prior draws take the whole grid at once; leave out --shard-tiles");
}

int sv_stage_field(sv_stage *stage, long t, const sv_domain *domain, const char *name, double *values,
                   sv_error *error)
{
    sv_box box = sv_stage_box(stage);
    if (sv_shard_tile_count(&stage->shard) > 1 ? sv_stage_get_box(stage, t, name, box, values, error)
                                               : peek_field(stage, t, name, 0, values, error))
        return -1;
    sv_domain_fill_land(domain, 1, 0, values);
    for (size_t cell = 0; cell < sv_domain_cells(domain); cell++)
        if (!isfinite(values[cell]))
            return sv_fail(
                error, "%s is %g at step %ld, cell x=%zu, y=%zu; fill it, or mark the cell as land in mask",
                name, values[cell], t, box.x + cell % domain->nx, box.y + cell / domain->nx);
    return 0;
}

int sv_stage_put_field(sv_stage *stage, long t, const sv_domain *domain, const char *name,
                       const double *values, sv_error *error)
{
    sv_array *array = sv_stage_reserve(stage, t, name, error);
    if (!array)
        return -1;
    size_t cells = sv_domain_cells(domain);
    sv_array_set(array, 0, array->count, values);
    for (size_t cell = 0; cell < cells; cell++)
        for (size_t at = cell; !domain->sea[cell] && at < array->count; at += cells)
            sv_array_set(array, at, 1, &(double){NAN});
    return 0;
}

int sv_theta_declare_one(sv_header *out, int which, bool per_step, sv_error *error)
{
    static const char *const titles[SV_THETA_COUNT] = {
        "damping kappa",       "noise amplitude tau",   "advection along x",  "advection along y",
        "isotropic diffusion", "anisotropic diffusion", "anisotropy along x", "anisotropy along y"};
    sv_header_drop(out, "precision_*");
    if (sv_header_set(out, "precision_grid", NULL, error))
        return -1;
    return sv_header_declare(out, sv_theta_names[which], per_step ? SV_FLOAT32 : SV_FLOAT64,
                             per_step ? "time,y,x" : "y,x", "", titles[which], error);
}

int sv_theta_declare(sv_header *out, const sv_spde *spde, bool per_step, sv_error *error)
{
    for (int i = 0; i < SV_THETA_COUNT; i++)
        if (sv_theta_declare_one(out, i, per_step, error))
            return -1;
    return sv_spde_write(out, spde, error);
}

int sv_theta_put(sv_stage *stage, long t, const sv_domain *domain, const double *theta, sv_error *error)
{
    for (int i = 0; i < SV_THETA_COUNT; i++)
        if (sv_stage_put_field(stage, t, domain, sv_theta_names[i], theta + i * sv_domain_cells(domain),
                               error))
            return -1;
    return 0;
}

int sv_theta_get(sv_stage *stage, long t, const sv_domain *domain, double *theta, sv_error *error)
{
    if (!sv_header_find(&stage->out, sv_theta_names[SV_THETA_KAPPA]))
        return sv_fail(error, "the stream has no variable theta_kappa, so it has no prior; give it one with "
                              "spde-precision --kappa K, or learn one with train");
    for (int i = 0; i < SV_THETA_COUNT; i++) {
        double *field = theta + i * sv_domain_cells(domain);
        if (peek_field(stage, t, sv_theta_names[i], sv_theta_defaults[i], field, error))
            return -1;
        sv_domain_fill_land(domain, 1, sv_theta_defaults[i], field);
    }
    if (!sv_theta_check(domain, theta, error))
        return 0;
    return sv_theta_is_static(&stage->out) ? -1 : sv_fail_within(error, "step %ld", t);
}

bool sv_theta_is_static(const sv_header *header)
{
    for (int i = 0; i < SV_THETA_COUNT; i++) {
        const sv_variable *variable = sv_header_find(header, sv_theta_names[i]);
        if (variable && variable->per_step)
            return false;
    }
    return true;
}
