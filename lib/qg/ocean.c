#include "qg/ocean.h"

#include <math.h>

#include "grid/place.h"
#include "qg/model.h"

static const double DAY = 86400;

/* f / g at 38°N, in s/m. */
static const double HEIGHT_PER_PSI = 8.98e-5 / 9.81;

/* Of the first eddies, in metres: near the balanced state, so that a short spin-up is of use too. */
static const double FIRST_HEIGHT = 0.08;

/* The temperature at rest: in °C in the middle row, and its rise in K for each metre northward. */
static const double MIDDLE_SST = 18, SST_GRADIENT = -1.2e-5;

/* A domain of fewer deformation radii than this holds too few eddies to stay turbulent. */
static const double LEAST_RADII = 21;

/* With a jet, the domain also holds several meanders, and quiet water between the jet and its next image. */
static const double LEAST_RADII_WITH_JET = 42;

const char *const sv_ocean_preset_names[] = {"eddies", "jet", NULL};

sv_ocean sv_ocean_defaults(sv_ocean_preset preset)
{
    sv_ocean ocean = {.size = {128, 128},
                      .steps = 365,
                      .spin_up = 700,
                      .substeps = 36,
                      .box = SV_GULF_STREAM_BOX,
                      .date = SV_FIRST_DATE,
                      .cell = 10,
                      .radius = 30,
                      .depth_ratio = 0.25,
                      .shear = 0.10,
                      .beta = 1.5e-11,
                      .drag_days = 12,
                      .jet_width = 40,
                      .jet_days = 120,
                      .sst_days = 30};
    if (preset == SV_OCEAN_JET) {
        ocean.spin_up = 200;
        ocean.substeps = 72;
        ocean.shear = 0;
        ocean.beta = 2e-11;
        ocean.drag_days = 30;
        ocean.jet_height = 0.9;
    }
    return ocean;
}

/* The least of 4, 5 or 6 times a power of two that holds `cells` and enough eddies: FFTW is fast on these. */
static int domain_side(const sv_ocean *ocean, int cells)
{
    double radii = ocean->jet_height > 0 ? LEAST_RADII_WITH_JET : LEAST_RADII;
    double least = fmax(cells, radii * ocean->radius / ocean->cell);
    for (int power = 2;; power *= 2)
        for (int factor = 4; factor <= 6; factor++)
            if (factor * power >= least)
                return factor * power;
}

static int declare(sv_header *out, const sv_ocean *ocean, sv_error *error)
{
    sv_axis x, y, time = {ocean->steps, 0, 1, NULL};
    out->geographic = true;
    out->calendar = SV_CALENDAR_STANDARD;
    if (sv_place_cells(ocean->box, ocean->size[0], ocean->size[1], &x, &y, error) ||
        sv_place_date(ocean->date, &time.first, error) || sv_header_set_axes(out, &x, &y, &time, error))
        return -1;
    return -(sv_header_declare(out, "truth", SV_FLOAT32, "time,y,x", "m", "simulated sea level", error) ||
             (ocean->sst && sv_header_declare(out, "covariate", SV_FLOAT32, "time,y,x", "degree_C",
                                              "simulated sea surface temperature", error)));
}

/* The jet's fall in height is not periodic. So it is split into a uniform slope, which the model takes as a
 * shear, and a periodic rest. This is the slope's height at a row, in a domain of `rows`. */
static double slope_height(const sv_ocean *ocean, int rows, long row)
{
    return -ocean->jet_height * ((double)row - (ocean->size[1] - 1) / 2.0) / rows;
}

/* `psi` has room for a column. */
static void start_jet(sv_qg *model, const sv_ocean *ocean, int rows, double *psi)
{
    for (int row = 0; row < rows; row++) {
        double north = remainder(row - (ocean->size[1] - 1) / 2.0, rows);
        double fall = tanh(north * ocean->cell / ocean->jet_width) / 2 - north / rows;
        psi[row] = -ocean->jet_height * fall / HEIGHT_PER_PSI;
    }
    sv_qg_maintain(model, psi, 1 / (DAY * ocean->jet_days));
}

/* Packs the heights of the stream's cells at the start of `psi`; false if one is not finite. */
static bool take_heights(const sv_ocean *ocean, const sv_qg_physics *physics, double *psi)
{
    bool finite = true;
    double *height = psi;
    for (long y = 0; y < ocean->size[1]; y++)
        for (long x = 0; x < ocean->size[0]; x++, height++) {
            *height = HEIGHT_PER_PSI * psi[y * physics->nx + x];
            if (ocean->jet_height > 0)
                *height += slope_height(ocean, physics->ny, y);
            finite &= isfinite(*height) != 0;
        }
    return finite;
}

/* `field` has room for the model's domain. */
static int put_temperature(sv_stage *stage, long t, const sv_ocean *ocean, sv_qg *model,
                           const sv_qg_physics *physics, double *field, sv_error *error)
{
    double *temperature = field;
    sv_qg_get_tracer(model, field);
    for (long y = 0; y < ocean->size[1]; y++) {
        double north = ((double)y - (ocean->size[1] - 1) / 2.0) * physics->cell;
        for (long x = 0; x < ocean->size[0]; x++)
            *temperature++ = MIDDLE_SST + SST_GRADIENT * (north + field[y * physics->nx + x]);
    }
    return sv_stage_put(stage, t, "covariate", field, error);
}

static int run(sv_stage *stage, const sv_ocean *ocean, sv_qg *model, const sv_qg_physics *physics,
               double *field, sv_team *team, sv_error *error)
{
    sv_progress *progress = stage->progress;
    stage->progress = NULL; /* the days of spin-up count too */
    sv_qg_stir(model, ocean->seed, FIRST_HEIGHT / HEIGHT_PER_PSI);
    if (ocean->jet_height > 0)
        start_jet(model, ocean, physics->ny, field);
    for (long t = -ocean->spin_up; t < ocean->steps; t++) {
        sv_qg_advance(model, ocean->substeps, team);
        sv_qg_get(model, 0, field);
        if (!take_heights(ocean, physics, field))
            return sv_fail(error, "the flow outran the model's time step after %ld days; raise --substeps",
                           t + ocean->spin_up + 1);
        if (t >= 0 && (sv_stage_put(stage, t, "truth", field, error) ||
                       (ocean->sst && put_temperature(stage, t, ocean, model, physics, field, error)) ||
                       sv_stage_emit(stage, t + 1, t + 1, error)))
            return -1;
        sv_progress_show(progress, (double)(t + ocean->spin_up + 1) / (ocean->spin_up + ocean->steps));
    }
    return sv_stage_finish(stage, error);
}

int sv_ocean_simulate(sv_stage *stage, const sv_ocean *ocean, sv_team *team, sv_error *error)
{
    int rows = domain_side(ocean, ocean->size[1]);
    double jet_shear = ocean->jet_height / (HEIGHT_PER_PSI * 1000 * ocean->cell * rows);
    const sv_qg_physics physics = {.nx = domain_side(ocean, ocean->size[0]),
                                   .ny = rows,
                                   .cell = 1000 * ocean->cell,
                                   .time_step = DAY / ocean->substeps,
                                   .radius = 1000 * ocean->radius,
                                   .depth_ratio = ocean->depth_ratio,
                                   .shear = ocean->shear + jet_shear,
                                   .beta = ocean->beta,
                                   .drag = 1 / (DAY * ocean->drag_days),
                                   .tracer_rate = ocean->sst ? 1 / (DAY * ocean->sst_days) : 0,
                                   .filtered = true};
    sv_qg *model = declare(&stage->out, ocean, error) ? NULL : sv_qg_new(&physics, error);
    if (!model)
        return -1;
    sv_pool pool = {0};
    double *field = SV_NEW(&pool, double, (long)physics.nx *physics.ny);
    int status = field ? sv_stage_begin(stage, error) : sv_fail_memory(error);
    if (!status)
        status = run(stage, ocean, model, &physics, field, team, error);
    sv_pool_free(&pool);
    sv_qg_free(model);
    return status;
}
