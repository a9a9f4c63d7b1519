/* A block of space and time, with its observations as a list. */
#ifndef SV_ASSIM_BLOCKS_BLOCK_H
#define SV_ASSIM_BLOCKS_BLOCK_H

#include <stdint.h>

#include "base/team.h"
#include "grid/barrier.h"

/* A slope is in the units of the observations in a km. */
typedef enum { SV_VALUE, SV_EAST_SLOPE, SV_NORTH_SLOPE } sv_observation_kind;

typedef struct {
    float x, y, t;    /* in cells and steps of the block, whose centres are whole numbers */
    float value, sd;  /* less the prior mean; and its error, which may be 0 */
    int source, pass; /* the mission, from 0, and the pass; 0 and -1 if the stream does not say */
    int step;         /* that it belongs to */
    int cell;         /* likewise, in [ny][nx] */
    float rounding;   /* what `value` lost when the block's level was taken off */
    sv_observation_kind kind;
} sv_observation;

/* Fields are [ny][nx], in the units of the observations unless they say otherwise, and finite on land too. */
typedef struct {
    int nx, ny, steps;
    double dx, dy, dt;       /* km along the middle row, km, and days; a plane grid has rows of 10 km and
                                undated steps a day */
    const double *widths;    /* [ny]: the dx of each row */
    const double *latitudes; /* [ny]: degrees; NULL on a plane grid */
    const unsigned char *sea;
    double metres; /* one unit of the observations, if they are heights */

    const float *mean;          /* the prior mean at the middle step */
    const float *variance;      /* of the field about that mean: smooth, and above 0 */
    const float *mdt;           /* NULL if the stream has none */
    const float *rossby_radius; /* km; likewise */

    long count;
    sv_observation *observations; /* in order of their steps */
    long slope_count;
    sv_observation *slopes; /* likewise, from velocities; they are less the slope of mdt too */

    /* To key random numbers, so that blocks that overlap share them: */
    long first_x, first_y; /* in the stream's grid; x may lie beyond the ends of a grid that wraps */
    long first_step;       /* as by sv_absolute_step */
    long grid_nx;
    bool wraps;

    /* For waters.h; a solver has no use for these. */
    sv_waters waters;
    sv_box mapped;             /* as a water's, in its own cells */
    double level, usual_level; /* the constant in `mean`; and a model's, or NAN */
    const float *pattern;      /* `mean` without it */
    bool own_variance;         /* `variance` is that of the block's observations */

    sv_team *team; /* that a solver may give to sv_team_share */
} sv_block;

static inline size_t sv_block_cells(const sv_block *block)
{
    return (size_t)block->nx * (size_t)block->ny;
}

static inline size_t sv_block_size(const sv_block *block)
{
    return sv_block_cells(block) * (size_t)block->steps;
}

/* A factor on a solver's cells, which follow the deformation `radius` in km. Towards the poles they become
 * much finer than a large grid's rows, and its trimmed blocks save a quarter of their work with longer ones.
 */
double sv_block_coarsening(const sv_block *block, double radius);

/* The values and then the slopes, as one list. */
static inline long sv_block_data(const sv_block *block)
{
    return block->count + block->slope_count;
}

static inline const sv_observation *sv_block_datum(const sv_block *block, long i)
{
    return i < block->count ? &block->observations[i] : &block->slopes[i - block->count];
}

/* H field, and field += Hᵀ value, for an observation of any kind and a field [steps][ny][nx] that is finite
 * on land too. */
double sv_block_observe(const sv_block *block, const float *field, const sv_observation *observation);
void sv_block_scatter(const sv_block *block, const sv_observation *observation, double value, float *field);

/* The standard normal error that a member adds to an observation: the same in every block. */
double sv_block_noise(const sv_block *block, const sv_observation *observation, uint64_t seed, int member);

/* The mean square of the observations within about `radius` km of each cell, into variance [ny][nx]. */
int sv_block_variance(const sv_block *block, double radius, float *variance, sv_error *error);

/* Fills the NaNs of a field [ny][nx] from the values around them. */
int sv_block_fill(const sv_block *block, float *field, sv_error *error);

/* means = sums / counts [ny][nx], both under a Gaussian whose sd is `radius` km. Where the counts are few, it
 * tends to the mean of the whole block. Both are overwritten. */
#define SV_BLOCK_DOUBT 0.03
int sv_block_average(const sv_block *block, double radius, double *sums, double *counts, float *means,
                     sv_error *error);

#endif
