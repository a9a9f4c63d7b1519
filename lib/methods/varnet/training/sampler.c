#include "methods/varnet/training/sampler.h"

#include <math.h>
#include <string.h>

enum { ATTEMPTS = 200 };
static const double MOST_GAIN = 1.5;

typedef struct {
    const sv_patch_sampler *sampler;
    const sv_source *source;
    sv_sample sample;
    sv_patch *patch;
    sv_random random;
    sv_range period;
    size_t count; /* values in a field of the patch */
} drawing;

static bool chance(drawing *d, double share)
{
    return sv_random_next(&d->random) < share;
}

/* Step 2's likelihood needs the truth at each of its steps. */
static long random_centre(drawing *d)
{
    const sv_varnet *model = d->source->model;
    long margin = d->sample.step == 1 && model->coverage == 1 ? model->config.second.window / 2 : 0;
    return d->period.first + margin +
           sv_random_below(&d->random, d->period.last - d->period.first + 1 - 2 * margin);
}

/* The tracks and the errors of another time, on this time's truth. */
static int observe_afresh(drawing *d, long centre, sv_error *error)
{
    sv_patch *patch = d->patch;
    long half = patch->steps / 2, room = d->period.last - d->period.first + 1 - 2 * half;
    long other = room > 0 ? d->period.first + half + sv_random_below(&d->random, room) : centre;
    double *other_truth = patch->estimate;
    if (sv_source_observations(d->source, other, d->period, patch, error) ||
        sv_source_field(d->source, "truth", other, d->period, patch, other_truth, error))
        return -1;
    for (size_t i = 0; i < d->count; i++)
        patch->obs[i] += patch->truth[i] - other_truth[i];
    return 0;
}

static void withhold(drawing *d, long centre)
{
    sv_patch *patch = d->patch;
    for (int t = 0; t < patch->steps; t++) {
        long step = centre + t - patch->steps / 2;
        bool chosen = chance(d, t == patch->steps / 2 ? 1 : SV_WITHHELD_SHARE) && step >= d->period.first &&
                      step <= d->period.last;
        sv_withhold_side(&d->random, chosen, patch->box, patch->obs + t * patch->cells,
                         patch->truth + t * patch->cells);
    }
    memcpy(patch->truth_sd, patch->obs_sd, d->count * sizeof *patch->truth_sd);
}

/* A map of qg is made once, so its observations cannot be drawn afresh: only a whole fold can be withheld. */
static int load_dynamic(drawing *d, long centre, sv_error *error)
{
    sv_patch *patch = d->patch;
    sv_dynamics *dynamics = d->sampler->dynamics;
    sv_block_maps *maps = &dynamics->maps[sv_random_below(&d->random, dynamics->count)];
    if (sv_source_observations(d->source, centre, maps->range, patch, error))
        return -1;
    sv_source_dynamic(d->source, maps, centre, patch);
    if (d->sampler->has_truth)
        return 0;
    for (size_t i = 0; i < d->count; i += patch->cells) {
        long t = centre + (long)(i / patch->cells) - patch->steps / 2;
        sv_withhold(d->source->series, maps->fold, t, patch->box, patch->obs + i, patch->truth + i);
    }
    memcpy(patch->truth_sd, patch->obs_sd, d->count * sizeof *patch->truth_sd);
    return 0;
}

static int load(drawing *d, sv_error *error)
{
    sv_patch *patch = d->patch;
    const sv_varnet *model = d->source->model;
    sv_range known = d->sample.validation ? (sv_range){0, d->source->stage->in.time.count - 1} : d->period;
    long centre = random_centre(d);
    if (sv_patch_place(patch, &d->source->domain,
                       sv_random_box(&d->source->domain, d->sampler->crop, &d->random), error) ||
        (sv_reads_theta(&model->config) && sv_source_theta(d->source, centre, d->period, patch, error)))
        return -1;
    if (d->sampler->has_truth &&
        sv_source_field(d->source, "truth", centre, d->period, patch, patch->truth, error))
        return -1;
    if (model->qg.solver)
        return load_dynamic(d, centre, error);
    if (d->sampler->has_truth && model->coverage == 1 && !d->sample.validation)
        return observe_afresh(d, centre, error);
    if (sv_source_observations(d->source, centre, known, patch, error))
        return -1;
    if (!d->sampler->has_truth)
        withhold(d, centre);
    return 0;
}

/* For step 2's likelihood, a cell with a gap in the truth is land. */
static void close_gaps(sv_patch *patch, int steps)
{
    const double *truth = patch->truth + (size_t)(patch->steps - steps) / 2 * patch->cells;
    for (size_t i = 0; i < steps * patch->cells; i++)
        if (isnan(truth[i]))
            patch->domain.sea[i % patch->cells] = 0;
    sv_domain_fill_land(&patch->domain, (size_t)patch->steps, NAN, patch->truth);
    sv_domain_fill_land(&patch->domain, (size_t)patch->steps, NAN, patch->obs);
}

static bool has_target(const sv_patch *patch)
{
    const double *centre = patch->truth + (size_t)(patch->steps / 2) * patch->cells;
    for (size_t cell = 0; cell < patch->cells; cell++)
        if (!isnan(centre[cell]))
            return true;
    return false;
}

static void apply_symmetries(drawing *d)
{
    sv_patch *patch = d->patch;
    bool all = d->sampler->augment == SV_AUGMENT_ALL, x = chance(d, 0.5), y = chance(d, 0.5);
    int axes = sv_geostrophic_image(x, y);
    if (all)
        axes = (axes & ~SV_MIRROR_TIME) | (chance(d, 0.5) ? SV_MIRROR_TIME : 0);
    double gain = all && d->sample.step == 0 ? pow(MOST_GAIN, 2 * sv_random_next(&d->random) - 1) : 1;
    gain *= sv_patch_mirror(patch, axes);
    for (size_t i = 0; i < d->count; i++) {
        /* The errors of the observations keep their size, where they are known. */
        double error = patch->obs[i] - patch->truth[i];
        patch->truth[i] *= gain;
        patch->dynamic[i] *= gain;
        patch->obs[i] = isnan(error) ? gain * patch->obs[i] : patch->truth[i] + error;
    }
}

static void truncate_window(drawing *d)
{
    size_t first = (size_t)(1 + sv_random_below(&d->random, SV_MAX(d->patch->steps - 2, 1)));
    for (size_t i = first * d->patch->cells; i < d->count; i++)
        d->patch->obs[i] = NAN;
    d->patch->causal = true;
}

uint64_t sv_sample_key(const sv_patch_sampler *sampler, sv_sample sample)
{
    return sv_random_key(sampler->seed, sample.validation ? "validation" : "training", sample.step,
                         sample.number);
}

int sv_patch_sampler_draw(const sv_patch_sampler *sampler, sv_sample sample, sv_patch *patch, sv_error *error)
{
    const sv_varnet *model = sampler->source->model;
    drawing d = {sampler, sampler->source, sample, patch,
                 .random = {sv_sample_key(sampler, sample), 1UL << 40}};
    d.period = sample.validation ? sampler->valid : sampler->train;
    d.count = patch->steps * patch->cells;

    /* Draw until the central step has something to learn from. */
    for (int attempt = 0; attempt == 0 || (attempt < ATTEMPTS && !has_target(patch)); attempt++) {
        if (load(&d, error))
            return -1;
        if (sample.step == 1 && model->coverage == 1)
            close_gaps(patch, model->config.second.window);
    }
    /* A theta that belongs to places is not symmetric. */
    bool placed = sample.step == 1 && model->config.theta_start >= SV_FROM_MAPS;
    if (!sample.validation && sampler->augment != SV_AUGMENT_NONE && !placed)
        apply_symmetries(&d);
    if (!sample.validation && !model->qg.solver && chance(&d, sampler->truncated))
        truncate_window(&d);
    return 0;
}

double sv_patch_sampler_cover(const sv_patch_sampler *sampler, sv_range period)
{
    double sea = (double)sv_domain_sea_cells(&sampler->source->domain);
    return (double)(period.last - period.first + 1) * fmax(1, sea / sampler->crop.nx / sampler->crop.ny);
}
