/* Reads blocks from a job's series. */
#ifndef SV_ASSIM_BLOCKS_READER_H
#define SV_ASSIM_BLOCKS_READER_H

#include "assim/blocks.h"
#include "assim/climate.h"

/* Its arrays belong to the pool that it is made with. */
typedef struct {
    sv_series *series;
    const sv_block_solver *solver;
    sv_domain domain;
    double km, days; /* the domain's unit of length, and a step */
    double metres;
    const double *mdt, *rossby_radius; /* [ny][nx], or NULL */

    /* What a model knows. Without one, the mean is NAN and each block takes both from its observations. */
    sv_climate climate;
    const double *variance;  /* [ny][nx], or NULL */
    double overall_variance; /* for a block that has neither; NAN if unknown */
    bool ignores_land;
} sv_block_reader;

/* The sd of the Gaussian under which variances are averaged, in km. */
#define SV_VARIANCE_RADIUS 100.0

/* One unit of obs in metres, if it can be a height on a dated globe; or else 0. */
double sv_block_metres(const sv_header *in);

/* Refuses a stream that the solver cannot map, under that name. */
int sv_block_reader_init(sv_block_reader *reader, sv_series *series, const sv_block_solver *solver,
                         const char *name, sv_pool *pool, sv_error *error);

/* The same for a job's own method. */
int sv_block_reader_open(sv_block_reader *reader, sv_job *job, sv_error *error);

/* Cuts the grid and `steps` as the solver asks. */
void sv_block_layouts(const sv_block_reader *reader, sv_range steps, sv_layout layouts[SV_AXES],
                      sv_pool *pool);

/* Pieces of time for a lead: each has one target, and goes on for `reach` steps after it. */
sv_layout sv_block_forecasts(const sv_block_reader *reader, int lead, int reach, sv_pool *pool);

/* The block's grid and static fields alone, and no observation. Its arrays belong to `pool`. */
int sv_block_outline(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], sv_block *block,
                     sv_pool *pool, sv_error *error);

/* A block with the observations up to step `last`, but for those of `fold` unless that is -1. `level` is set
 * to the constant in its prior mean: NAN if neither an observation nor a model tells it. */
int sv_block_read(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], long last, int fold,
                  sv_block *block, double *level, sv_pool *pool, sv_error *error);

/* The same from a stage, which it makes hold the block's steps, for a map with that lead or -1. With neither
 * an observation nor a model, the block takes its prior from the first observations of all. */
int sv_block_read_to_map(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], int lead,
                         sv_block *block, double *level, sv_pool *pool, sv_error *error);

/* field [steps][ny][nx] += sign times the block's prior mean. */
void sv_block_add_mean(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], double level,
                       double sign, float *field);

/* plane [ny][nx] += the mean of the stream's background over the pieces, if it has one; then land is filled
 * from the sea. */
int sv_block_add_background(const sv_block_reader *reader, const sv_piece pieces[SV_AXES],
                            const sv_block *block, float *plane, sv_error *error);

/* The anomaly [steps][ny][nx] of a variable; NaN where it has none.
 */
float *sv_block_anomaly(const sv_block_reader *reader, const sv_piece pieces[SV_AXES], double level,
                        const char *name, sv_pool *pool, sv_error *error);

#endif
